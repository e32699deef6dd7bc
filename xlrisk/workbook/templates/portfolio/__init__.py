"""The portfolio template: any lines, under any copula, net of reinsurance."""

from xlrisk import limits
from xlrisk.workbook.kit import TEXT, WHOLE, Book, Column, Pane, whole
from xlrisk.workbook.templates import allocation_pages as shared
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.allocation_pages import LINES, MEASURE, MONEY, WIDTHS
from xlrisk.workbook.templates.portfolio import dependence, lines


def _table(level: str, principle: str) -> str:
    return f"XR_ALLOCATION_TABLE(portfolio,{level},{principle},options)"


@template(sample={"means[1]": 150, "correlations[3,1]": 0.4})
def portfolio(book: Book) -> None:
    """Capital and its allocation for up to 20 lines of any distribution, with a copula and reinsurance."""
    page = book.page(
        "Capital",
        "Capital of a portfolio",
        "How much capital do the lines need together, how much of it does each one cause, and what do diversification "
        "and reinsurance save? Describe the lines on the Lines sheet and how they move together on Dependence. Results "
        "are net of reinsurance.",
        widths=WIDTHS,
    )
    shared.add_cards(page, "XR_VAR(portfolio,level,options)", "XR_TVAR(portfolio,level,options)")
    left, right = page.split(8)
    shared.add_allocation(book, left, _table)
    shared.add_choices(right, 0.99)
    right.input("Scenarios", "scenario_count", 2**17, whole(1000, limits.SCENARIOS), WHOLE, note="If it must simulate")
    right.input("Seed", "seed", 2010, whole(0, 2**32 - 1), "0", note="Another shows the sampling error")
    shared.add_allocation_chart(right, 19)
    left, right = page.split(8)
    left.heading("Method and accuracy")
    left.method("XR_ALLOCATE(portfolio,level,principle,options)", simulated=True)
    _reinsurance(right)
    lines.add_page(book)
    dependence.add_page(book)
    shared.add_comparison(book, _table)
    _model(book)
    workings = book.workings(widths=LINES + 1)
    dependence.add_matrix(workings)
    shared.add_ranking(workings)


def _reinsurance(pane: Pane) -> None:
    gross = [
        "=SUM(gross_means)",
        "=XR_VAR(gross_portfolio,level,options)",
        "=XR_TVAR(gross_portfolio,level,options)",
        '=INDEX(gross_figures,IF(principle="var",2,3))-SUM(gross_means)',
    ]
    pane.heading("What the reinsurance does")
    pane.table(
        Column("", ["Expected loss", "VaR", "TVaR", f'="Capital, on the "&{MEASURE}'], TEXT, span=3),
        Column("Gross", gross, MONEY, name="gross_figures"),
        Column("Net", ["=expected_loss", "=value_at_risk", "=tvar", "=capital"], MONEY, name="_net"),
        Column("Relief", "=[@gross_figures]-[@_net]", MONEY, name="relief"),
    )
    pane.note("The reinsurance premium is not included.")


def _model(book: Book) -> None:
    page = book.page(
        "Model", "The model as text", "Every result is a question put to this text, built from the inputs.", widths=20
    )
    lines.add_texts(page)
    page.heading("Portfolio")
    for label, name, models in (("Net", "portfolio", "net_models"), ("Gross", "gross_portfolio", "gross_models")):
        page.long_result(label, name, f'=XR_PORTFOLIO({models},IF(line_count=1,"",copula_model),_labels)', rows=5)
    page.long_result("Lines in use", "line_count", "=SUMPRODUCT(--(LEN(gross_models)>0))", rows=1)
    options = '=IF(scenario_count="","","scenarios="&scenario_count&"; ")&"seed="&N(seed)'
    page.long_result("Options", "options", options, rows=1)
    dependence.add_texts(page)
