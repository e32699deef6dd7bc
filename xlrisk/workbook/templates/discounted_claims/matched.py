"""The mixture of two Erlang laws on three moments, against the true distribution."""

from xlrisk.workbook.kit import LEVEL, PERCENT, SCIENTIFIC, TEXT, Axis, Book, Column, Page, Pane
from xlrisk.workbook.templates.discounted_claims.capital import MONEY, MONEY_AXIS, RATE_FORMAT

_BANDS = 30
_GAP = "+0.00%;-0.00%;0.00%"


def _if_matched(formula: str) -> str:
    # Heavy tails have no third moment. That is no fault in the other pages' results, so it must not raise the banner.
    return f'=IF(LEFT(matched,4)="None",NA(),{formula})'


def matched_page(book: Book) -> None:
    page = book.page(
        "Matched",
        "A two-Erlang law against the true distribution",
        "A mixture of two Erlang laws with the same first three moments is a simple stand-in for the present value, "
        "for use in another model. How good is it? The other sheets do not rest on it.",
    )
    match = "XR_MATCH_MOMENTS(present_value)"
    page.heading("The matched law")
    page.long_result("Model text", "matched", f'=IF(LEFT({match},4)="#XR!","None."&MID({match},5,255),{match})')
    left, right = page.split()
    _quantiles(left)
    _moments(left)
    levels, gaps = Axis("Level", RATE_FORMAT), Axis(format=PERCENT)
    right.chart("column", "Error of the matched VaR", "match_levels", {"Off by": "match_gaps"}, levels, gaps, rows=15)
    _bands(page)


def _quantiles(pane: Pane) -> None:
    pane.heading("VaR")
    pane.table(
        Column("Level", [0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999], RATE_FORMAT, name="match_levels", rule=LEVEL),
        Column("True", "=XR_VAR(present_value,[@match_levels])", MONEY, name="true_var", span=2),
        Column("Matched", _if_matched("XR_VAR(matched,[@match_levels])"), MONEY, name="matched_var", span=2),
        Column("Off by", _if_matched('IF([@true_var]=0,"",[@matched_var]/[@true_var]-1)'), _GAP, name="match_gaps"),
    )


def _moments(pane: Pane) -> None:
    pane.heading("Raw moments")
    pane.table(
        Column("Order", [1, 2, 3], TEXT, name="_order"),
        Column("True", _if_matched("XR_MOMENT(present_value,[@_order])"), "0.000000E+00", name="_true", span=2),
        Column("Matched", _if_matched("XR_MOMENT(matched,[@_order])"), "0.000000E+00", name="_matched", span=2),
        Column("Off by", _if_matched("ABS([@_matched]/[@_true]-1)"), SCIENTIFIC),
    )


def _bands(page: Page) -> None:
    left, right = page.split()
    left.heading("Chance of each band of amounts")
    lowest, highest = (f"XR_VAR(present_value,{level})" for level in (0.0001, 0.999))
    left.result("Lowest amount", "_lowest", f"={lowest}", MONEY)
    left.result("Width of a band", "_width", f"=(MAX({highest},best_estimate)-_lowest)/{_BANDS}", MONEY)

    def chance(model: str) -> str:
        return f"XR_CDF({model},[@_top])-XR_CDF({model},_lowest+([@]-1)*_width)"

    bands = left.table(
        Column("Up to", "=_lowest+[@]*_width", MONEY, name="_top", span=2),
        Column("True", f"={chance('present_value')}", "0.00%", span=2),
        Column("Matched", _if_matched(chance("matched")), "0.00%", span=2),
        rows=_BANDS,
    )
    amount = Axis("Present value", MONEY_AXIS.format)
    for title, up in (("Chance of each band", Axis(format="0%")), ("On a log scale", Axis(format="0.0##%", log=True))):
        right.chart("scatter", title, bands.columns[0], bands.series(), amount, up, rows=16)
