"""The correlation matrix, and the copulas that are compared on it."""

from xlrisk.workbook.kit import PERCENT, POSITIVE, TEXT, Book, Column, Page, Pane, between, one_of, style
from xlrisk.workbook.templates.allocation_pages import LINES, MEASURE, MONEY, MONEY_AXIS

_NUMBERS = list(range(1, LINES + 1))
_CORRELATION = between(-1, 1)
_SAMPLE = {(2, 1): 0.3, (3, 1): 0.4, (5, 2): 0.5, (6, 2): 0.5, (6, 3): 0.0, (6, 4): 0.4}

# Each copula's formula, and how it treats large losses.
_COPULAS = {
    "independent": ('XR_MODEL("independent")', "Unrelated"),
    "frank": ('XR_MODEL("frank","tau",common_tau)', "Unrelated in the limit"),
    "gaussian": ('XR_MODEL("gaussian","correlation",_matrix)', "Unrelated in the limit"),
    "student": ('XR_MODEL("student","df",degrees_of_freedom,"correlation",_matrix)', "Tend to coincide"),
    "gumbel": ('XR_MODEL("gumbel","tau",common_tau)', "Tend to coincide"),
    "survival clayton": ('XR_MODEL("survival","of",XR_MODEL("clayton","tau",common_tau))', "Tend to coincide"),
    "comonotonic": ('XR_MODEL("comonotonic")', "Always coincide"),
}


def add_page(book: Book) -> None:
    page = book.page(
        "Dependence",
        "Dependence between the lines",
        "Correlations say how much the lines move together. The copula says whether they do so in the worst years, "
        "which the same correlations leave open.",
        widths=[7.0] * (LINES + 3),
    )
    left, right = page.split(13)
    left.heading("Copula")
    left.input("Copula in use", "copula", "student", one_of(*_COPULAS), span=3)
    left.input("Student's degrees of freedom", "degrees_of_freedom", 6, POSITIVE, span=3)
    left.input("Correlation of pairs left blank", "default_correlation", 0.2, _CORRELATION, "0.00", span=3)
    mean = "(SUM(_matrix)-line_count)/(line_count*(line_count-1)/2)"
    tau = f"=IF(line_count<2,0,ROUND(2/PI()*ASIN({mean}),6))"
    left.result("Kendall's tau of the mean correlation", "common_tau", tau, "0.000", span=3)
    _compare(left)
    series = {"VaR": "copula_var", "TVaR": "copula_tvar"}
    right.chart("bar", "The total under each copula", "_copulas", series, up=MONEY_AXIS, rows=17)
    _correlations(book, page)


def _compare(pane: Pane) -> None:
    def asked(function: str) -> str:
        risk = 'XR_PORTFOLIO(net_models,IF(line_count=1,"",INDEX(_copula_models,[@])),_labels)'
        return f'=IFERROR({function}({risk},level,options)+0,"n/a")'

    measure = 'IF(principle="var",[@copula_var],[@copula_tvar])'
    pane.heading("Copulas side by side")
    pane.table(
        Column("Copula", list(_COPULAS), TEXT, name="_copulas", span=2),
        Column("Extreme losses", [tail for _, tail in _COPULAS.values()], TEXT, span=3),
        Column("VaR", asked("XR_VAR"), MONEY, name="copula_var", span=2),
        Column("TVaR", asked("XR_TVAR"), MONEY, name="copula_tvar", span=2),
        Column(
            f'="Capital, on "&{MEASURE}', f'=IFERROR({measure}-expected_loss,"n/a")', MONEY, name="_capital", span=2
        ),
        Column("Of that in use", '=IFERROR([@_capital]/capital,"n/a")', PERCENT, span=2),
    )
    pane.note(
        "Gaussian and Student take the whole matrix. Frank, Gumbel and Clayton have one parameter, set by the tau "
        "above, and show n/a where they can't reach a negative one."
    )


def _correlations(book: Book, page: Page) -> None:
    labels = [f'="{line}  "&INDEX(_labels,{line})' for line in _NUMBERS]
    rows = [[1 if row == column else _SAMPLE.get((row, column)) for column in _NUMBERS] for row in _NUMBERS]
    page.heading("Correlation matrix")
    page.grid(
        Column("Line", labels, TEXT, span=3),
        Column("With line", _NUMBERS, "0"),
        rows,
        "0.00",
        name="correlations",
        rule=_CORRELATION,
    )
    page.note(
        "Fill either triangle, or paste a whole matrix. These are the copula's parameters: the correlations of the "
        "losses themselves are usually lower where they are skewed."
    )
    cells = book.draft.names["correlations"].area
    is_spare = f"=MAX(ROW()-{cells.top},COLUMN()-{cells.left})>=line_count"
    grey = book.draft.writer.add_format({"bg_color": style.PALE, "font_color": style.RULE})
    page.worksheet.conditional_format(str(cells), {"type": "formula", "criteria": is_spare, "format": grey})


def add_texts(page: Page) -> None:
    # Only the copula in use may stop the workbook, so here a refusal loses its mark.
    texts = [f'=IF(line_count<2,"",SUBSTITUTE({formula},"#XR!","n/a:"))' for formula, _ in _COPULAS.values()]
    page.heading("Copulas")
    page.table(
        Column("Copula", list(_COPULAS), TEXT, span=2),
        Column("Text", texts, TEXT, name="_copula_models", span=18),
    )
    chosen = 'SUBSTITUTE(INDEX(_copula_models,MATCH(copula,_copulas,0)),"n/a:","#XR!")'
    page.long_result("In use", "copula_model", f'=IFERROR({chosen},"#XR! copula: choose one from its list.")', rows=2)


def _entry(pane: Pane, row: int, column: int) -> str | None:
    """A correlation from either triangle."""
    if column > row:
        return None
    sheet, cells = pane.draft.names["correlations"]
    lower, upper = (
        f"{sheet}!{cells.at((cells.top + down - 1, cells.left + across - 1))}"
        for down, across in ((row, column), (column, row))
    )
    if row == column:
        return f'=IF({row}>line_count,"",IF({lower}="",1,{lower}))'
    clash = f'"#XR! correlations: lines {column} and {row} have two. Clear one, or make them equal."'
    given = f'IF({upper}="",{lower},IF(OR({lower}="",{lower}={upper}),{upper},{clash}))'
    return f'=IF({row}>line_count,"",IF({lower}&{upper}="",N(default_correlation),{given}))'


def add_matrix(pane: Pane) -> None:
    pane.heading("The correlations in use")
    rows = [[_entry(pane, row, column) for column in _NUMBERS] for row in _NUMBERS]
    pane.grid(Column("Line", _NUMBERS), Column("With line", _NUMBERS, "0"), rows, "0.00", name="_matrix")
