"""The claims: pasted and fitted, or chosen, with a check of the fit."""

import numpy as np

from xlrisk.fitting.goodness import QQ_POINTS
from xlrisk.workbook.addresses import LAST_ROW
from xlrisk.workbook.kit import (
    AMOUNT,
    ANY_TEXT,
    GENERAL,
    NOT_NEGATIVE,
    POSITIVE,
    TEXT,
    WHOLE,
    Axis,
    Book,
    Column,
    Pane,
    one_of,
)
from xlrisk.workbook.templates.common import add_data_sheet

_FAMILIES = ("erlang_mixture", "gpd", "pareto", "lognormal", "weibull", "gamma", "hyperexponential", "exponential")
_SAMPLE_ROWS = 500
_ROOM_FOR_GAPS = 30
_DATA = f"INDEX(_data,1,1):INDEX(_data,MIN(COUNTA(_data)+{_ROOM_FOR_GAPS},{LAST_ROW}),1)"
_STATISTICS = (
    ("Log-likelihood", "log_likelihood", AMOUNT, ""),
    ("AIC", "aic", AMOUNT, "Lower is better"),
    ("BIC", "bic", AMOUNT, "Lower is better"),
    ("Kolmogorov-Smirnov", "ks_statistic", "0.0000", "Widest gap in probability"),
    ("Its p-value", "ks_p_value", "0.000", "Under 0.05 is a poor fit"),
    ("Claims read", "claim_count", WHOLE, "Check it against your data"),
)
_FIRST_POINT = 9  # a row of XR_FIT_CHECK


def add_pages(book: Book) -> None:
    page = book.page(
        "Claims",
        "The size of a claim",
        "To fit a law, clear the Data sheet and paste your claims into its first column, in today's money. Or choose "
        "a law, such as lognormal(mean=2, cv=3). Ruin depends on the largest claims, and a fit knows little beyond "
        "the largest that it saw: compare a mixture, whose far tail is light, with gpd.",
    )
    left, right = page.split()
    left.heading("Fitted or chosen")
    left.input("Use the law", "claim_source", "fitted", one_of("fitted", "chosen"), span=2)
    left.input("Family to fit", "family", _FAMILIES[0], one_of(*_FAMILIES), span=2)
    left.input("Recorded from", "truncation", None, NOT_NEGATIVE, GENERAL, note="Blank if all were recorded")
    left.input("Capped at", "limit", None, POSITIVE, GENERAL, note="Blank if none was capped")
    left.input("Chosen law", "chosen_claims", "gpd(xi=0.4, scale=1)", ANY_TEXT, TEXT, span=4)
    left.note("A fit is from the ground up. If small claims went unrecorded, count them too in the claims a year.")
    left.heading("How the law fits the data")
    for row, (label, name, format, note) in enumerate(_STATISTICS, 1):
        left.result(label, name, f'=IF(_has_data,INDEX(_fit_check,{row},2),"")', format, note=note or " ")
    left.result("Mean claim", "mean_claim", "=XR_MOMENT(claims,1)", note="Of the law")
    _data(book)
    _quantiles(book, right)
    page.heading("The law")
    fitted = f'=IF(claim_source="chosen",XR_MODEL(chosen_claims),XR_FIT({_DATA},family,_fit_options))'
    page.long_result("Claims", "claims", fitted, rows=3)


def _quantiles(book: Book, chart: Pane) -> None:
    workings = book.workings("Fit")
    workings.result("Any data", "_has_data", "=COUNTA(_data)>0", GENERAL)
    options = '="truncation="&N(truncation)&IF(N(limit)>0,"; limit="&limit,"")'
    workings.result("Options", "_fit_options", options, TEXT)
    check = f'=IF(_has_data,XR_FIT_CHECK({_DATA},claims,_fit_options),"")'
    workings.array(check, _FIRST_POINT - 1 + QQ_POINTS, 2, name="_fit_check")
    workings.skip()
    point = f"=IF([@]<=N(claim_count),INDEX(_fit_check,{_FIRST_POINT - 1}+[@],{{}}),NA())"
    workings.table(
        Column("Law", point.format(1), name="_law_quantiles"),
        Column("Data", point.format(2), name="_data_quantiles"),
        rows=QQ_POINTS,
    )
    chart.chart(
        "points",
        "Quantiles of the data against those of the law",
        "_law_quantiles",
        {"Data": "_data_quantiles", "A perfect fit": "_law_quantiles"},
        Axis("Law", GENERAL, log=True),
        Axis("Data", GENERAL, log=True),
        rows=17,
        dashed=[1],
    )


def _sample() -> list[float]:
    """Draws from the law of Barges 3.6.1, by the legacy generator, whose stream numpy never changes."""
    survivals = 1 - np.random.RandomState(12).random_sample(_SAMPLE_ROWS)
    return np.round(2.5 * (survivals**-0.4 - 1), 4).tolist()


def _data(book: Book) -> None:
    claims = _sample()
    is_pasted = f"AND(INDEX(_data,3,1)<>{claims[1]},INDEX(_data,4,1)<>{claims[2]})"
    add_data_sheet(book, ["Claim"], [[claim] for claim in claims], columns=1, width=16, is_pasted=is_pasted)
    book.check(f"COUNTA({_DATA})=COUNTA(_data)", "Data: some cells lie far below the rest. Close the gap.")
