"""The results that the templates portfolio and scenarios share."""

from collections.abc import Callable

from xlrisk.capital.allocation_table import HEADER
from xlrisk.workbook.kit import LEVEL, LEVEL_FORMAT, PERCENT, TEXT, Axis, Book, Column, Page, Pane, one_of

LINES = 20
CHARTED = 6
MONEY = "[>=1000]#,##0;[>=1]0.0;#,##0.00"
MONEY_AXIS = Axis(format='[>=10000000]#,##0,,"m";[>=1000]#,##0;General')
WIDTHS = [11.5] * 15
MEASURE = 'IF(principle="var","VaR","TVaR")'
PRINCIPLES = ("tvar", "var", "covariance", "proportional", "shapley")
LEVELS = (0.9, 0.95, 0.98, 0.99, 0.995)
_AT_LEVEL = '&ROUND(100*level,6)&"%"'

Ask = Callable[[str, str], str]
"""From a level and a principle, an expression for their XR_ALLOCATION_TABLE."""


def _element(table: str, header: str, otherwise: str) -> str:
    """This row's figure, or `otherwise` for a spare row or a refusal."""
    return f"IFERROR(INDEX({table},[@]+1,{HEADER.index(header) + 1}),{otherwise})"


def add_cards(page: Page, value_at_risk: str, tvar: str) -> None:
    page.cards(
        ("Expected loss", "expected_loss", "=SUM(line_means)", MONEY),
        (f'="VaR at "{_AT_LEVEL}', "value_at_risk", f"={value_at_risk}", MONEY),
        (f'="TVaR at "{_AT_LEVEL}', "tvar", f"={tvar}", MONEY),
        (f'="Capital: "&{MEASURE}&" less expected loss"', "capital", "=SUM(line_capital)", MONEY),
        ("Saved by diversification", "diversification", "=SUM(stand_alone)-SUM(allocation)", MONEY),
    )


def add_choices(pane: Pane, level: float) -> None:
    pane.heading("Level and principle")
    pane.input("Level", "level", level, LEVEL, LEVEL_FORMAT, note="Of VaR and TVaR")
    pane.input("Principle", "principle", "tvar", one_of(*PRINCIPLES), note="See the Comparison sheet")


def add_allocation(book: Book, pane: Pane, ask: Ask) -> None:
    table = ask("level", "principle")

    def column(header: str, source: str, name: str, number_format: str = MONEY) -> Column:
        content = "=" + _element(table, source, '""')
        return Column(header, content, number_format, name=name, total=f"=SUM({name})")

    def saved(capital: str, alone: str, mean: str) -> str:
        return f'IF({alone}-{mean}>0.000000001*ABS({mean}),1-{capital}/({alone}-{mean}),"")'

    used = '=IF(ISNUMBER([@allocation]),{},"")'.format
    names = "=" + _element(table, "Line", f'IF([@]=1,INDEX({table},1,1),"")')
    pane.heading("Allocation")
    pane.table(
        Column("Line", names, TEXT, name="lines", span=2, total="Total"),
        column("Expected\nloss", "Mean", "line_means"),
        column(f'="Stand-alone "&{MEASURE}', "Stand-alone", "stand_alone"),
        column(f'="Allocated "&{MEASURE}', "Allocation", "allocation"),
        column("Share", "Share", "shares", PERCENT),
        Column("Capital", used("[@allocation]-[@line_means]"), MONEY, name="line_capital", total="=capital"),
        Column(
            "Capital\nsaved",
            used(saved("[@line_capital]", "[@stand_alone]", "[@line_means]")),
            PERCENT,
            total="=" + saved("capital", "SUM(stand_alone)", "expected_loss"),
        ),
        rows=LINES,
    )
    pane.note(
        "Capital is the allocation less the expected loss. Capital saved is the part of a line's stand-alone capital "
        "that it no longer needs inside the portfolio."
    )
    book.check('principle<>""', "principle: it is blank. Choose one from its list.")
    book.check(
        'ABS(SUM(allocation)-IF(principle="var",value_at_risk,tvar))<=0.001*(MAX(allocation)-MIN(allocation,0))',
        "The allocations do not add up to the total.",
    )


def add_allocation_chart(pane: Pane, rows: int) -> None:
    series = {"Expected loss": "_top_means", "Stand-alone": "_top_alone", "Allocated": "_top_allocated"}
    pane.chart("column", "The largest lines", "_top_lines", series, up=MONEY_AXIS, rows=rows)


def add_comparison(book: Book, ask: Ask) -> None:
    page = book.page(
        "Comparison",
        "Principles and levels side by side",
        "How much does a line's share depend on the principle, and on how far into the tail you look? Change a yellow "
        "heading to compare another, or clear it to save its calculation.",
        widths=WIDTHS,
    )
    left, right = page.split()
    left.heading(f'="Allocation by principle, at "{_AT_LEVEL}')
    across = Column("Principle", PRINCIPLES, name="compared_principles", rule=one_of(*PRINCIPLES))
    _side_by_side(left, across, lambda heading: ask("level", heading), "Allocation", "by_principle")
    right.heading('="Share by level, under the "&principle&" principle"')
    across = Column("Level", LEVELS, LEVEL_FORMAT, name="compared_levels", rule=LEVEL)
    _side_by_side(right, across, lambda heading: ask(heading, "principle"), "Share", "by_level")
    page.heading("The principles")
    for principle, meaning in (
        ("tvar", "A line's mean loss in the years when the total is beyond its VaR."),
        ("var", "A line's mean loss when the total is at its VaR. These add up to the VaR, the others to the TVaR."),
        ("covariance", "The TVaR in proportion to each line's covariance with the total. It needs finite variances."),
        ("proportional", "The TVaR in proportion to the stand-alone TVaRs. It ignores which lines go bad together."),
        ("shapley", "The TVaR that a line adds, averaged over the orders in which the lines could join."),
    ):
        page.long_result(principle, None, meaning, rows=1)


def _side_by_side(pane: Pane, across: Column, ask: Callable[[str], str], source: str, name: str) -> None:
    """A column for each heading. One that is refused says why, and leaves the other results in use."""
    headings = [f"INDEX({across.name},1,{number})" for number in range(1, len(across.content) + 1)]
    tables = [ask(heading) for heading in headings]
    figures = [_element(table, source, '"n/a"') for table in tables]
    rows = [
        [f'=IF(OR([@_line]="",{heading}=""),"",{figure})' for heading, figure in zip(headings, figures, strict=True)]
    ] * LINES
    names = [f'=IF(ISNUMBER(INDEX(allocation,{line})),INDEX(lines,{line}),"")' for line in range(1, LINES + 1)]
    number_format = PERCENT if source == "Share" else MONEY
    grid = pane.grid(Column("Line", names, TEXT, name="_line", span=2), across, rows, number_format, name=name)
    pane.draft.put(pane.place(0, 2), "Total", "total")
    for place, cells in enumerate(grid.columns[1:], 2):
        total = f'=IF(COUNT({cells.area})=0,"",SUM({cells.area}))'
        pane.draft.put(pane.place(place, 1), total, "total", number_format)
    pane.skip()
    reasons = (
        f'IF({heading}="","",IF(LEFT(INDEX({table},1,1),4)="#XR!",{heading}&":"&MID(INDEX({table},1,1),5,255)&" ",""))'
        for heading, table in zip(headings, tables, strict=True)
    )
    # Never empty, or LibreOffice without the add-in recalculates it.
    pane.note('=" "&' + "&".join(reasons), rows=2)
    series = {header: f"_top_{name}{number}" for number, header in enumerate(grid.headers[1:], 1)}
    axis = Axis(format="0%") if source == "Share" else MONEY_AXIS
    pane.chart("column", f"{source} of the largest lines", "_top_lines", series, up=axis, rows=14)


def add_ranking(pane: Pane) -> None:
    """The lines with the largest allocations, so that charts have no room for spare rows."""
    earlier = "SUMPRODUCT((allocation=INDEX(allocation,[@]))*(_numbers<[@]))"
    pane.heading("The largest lines, for the charts")
    pane.table(
        Column("No.", list(range(1, LINES + 1)), name="_numbers"),
        Column(
            "Rank",
            f'=IF(ISNUMBER(INDEX(allocation,[@])),RANK(INDEX(allocation,[@]),allocation)+{earlier},"")',
            name="_ranks",
        ),
    )
    sources = {"lines": "lines", "means": "line_means", "alone": "stand_alone", "allocated": "allocation"}
    picks = {label: f"INDEX({name},[@_place])" for label, name in sources.items()}
    for name, count in (("by_principle", len(PRINCIPLES)), ("by_level", len(LEVELS))):
        picks |= {f"{name}{number}": f"INDEX({name},[@_place],{number})" for number in range(1, count + 1)}
    pane.table(
        Column("No.", '=IFERROR(MATCH([@],_ranks,0),"")', name="_place"),
        *(Column(label, f'=IF([@_place]="","",{pick})', name=f"_top_{label}") for label, pick in picks.items()),
        rows=CHARTED,
    )
