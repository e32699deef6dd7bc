"""What the sheets on optimal allocation have in common. They use the names `level` and `followed_line`."""

from collections.abc import Sequence

from xlrisk.workbook.kit import AMOUNT, PERCENT, POSITIVE, PRECISE, TEXT, Axis, Column, Page, Pane, Table, style
from xlrisk.workbook.templates.common import line_label

INDICATORS = {"Orange": "I", "Violet": "J"}
NAVY, ORANGE, VIOLET = style.SERIES[0], style.SERIES[2], style.SERIES[4]
FOLLOWED = '"&INDEX(_labels,followed_line)&"'
NO_ANSWER = "#N/A marks a case with no answer, such as a limit that is not known."

_LIMIT = '"inf"'
_MULTIPLES = (0.25, 0.5, 1, 2, 4, 8, 16)


def guide(pane: Page) -> None:
    pane.heading("Which allocation answers which question")
    for label, answer in (
        ("TVaR", "Who causes the need for capital? For pricing and for judging performance."),
        (
            "Orange (I)",
            "Where should free capital sit, so that lines seldom need help from a solvent group? It rewards moving "
            "with the riskiest line, so never price with it.",
        ),
        ("Violet (J)", "Where does capital cut the lines' deficits most when the group fails? For economic capital."),
    ):
        pane.long_result(label, None, answer, rows=1)


def labels(names: str) -> Column:
    return Column("Name", f"={line_label(names)}", TEXT, name="_labels", span=2)


def amounts(header: str, name: str, portfolio: str, capital: str, indicator: str, *options: str) -> Column:
    arguments = ",".join([portfolio, capital, f'"{indicator}"', *options])
    return Column(header, f"=XR_ALLOCATE_OPTIMAL({arguments})", AMOUNT, name=name, item=1, total=f"=SUM({name})")


def allocations(pane: Pane, portfolio: str, capital: str, rows: int, prefix: str = "") -> dict[str, str]:
    """The three allocations of a capital, and each one's score. The result names their columns, for a chart."""
    names = {"TVaR shares": f"{prefix}by_tvar", "Orange": f"{prefix}orange", "Violet": f"{prefix}violet"}
    by_tvar, orange, violet = names.values()
    scaled = f"INDEX(XR_ALLOCATE({portfolio},level),[@],1)*{capital}/XR_TVAR({portfolio},level)"
    pane.table(
        Column(
            "Line",
            f'=IF([@{orange}]="","",INDEX(_labels,[@]))',
            TEXT,
            name=f"_{prefix}in_use",
            span=3,
            total="Total",
        ),
        Column(
            "In TVaR shares",
            f'=IF(ISNUMBER([@{orange}]),{scaled},"")',
            AMOUNT,
            name=by_tvar,
            total=f"=SUM({by_tvar})",
        ),
        amounts("Orange", orange, portfolio, capital, "I"),
        amounts("Violet", violet, portfolio, capital, "J"),
        rows=rows,
    )
    pane.skip()
    pane.table(
        Column("Expected deficits", ["While solvent (I)", "While insolvent (J)"], TEXT, span=3),
        *(
            Column(header, [f'=XR_INDICATOR({portfolio},{name},"{code}")' for code in INDICATORS.values()], PRECISE)
            for header, name in zip(("In TVaR shares", "Orange", "Violet"), names.values(), strict=True)
        ),
    )
    return names


def allocation_chart(pane: Pane, title: str, names: dict[str, str], rows: int, prefix: str = "") -> None:
    colours = NAVY, ORANGE, VIOLET
    pane.chart("column", title, f"_{prefix}in_use", names, up=Axis(format="General"), rows=rows, colours=colours)


def optimal_share(portfolio: str, capital: str, indicator: str) -> str:
    """The followed line's share. A refusal is text, so the arithmetic turns it into #N/A, which charts skip."""
    amount = f'INDEX(XR_ALLOCATE_OPTIMAL({portfolio},{capital},"{indicator}"),followed_line,1)'
    return f"=IFERROR({amount}/{1 if capital == _LIMIT else capital},NA())"


def _share_chart(
    pane: Pane, title: str, table: Table, x: int, across: Axis, colours: Sequence[str], dashed: Sequence[int] = ()
) -> None:
    series = table.series(*range(len(table.columns))[-len(colours) :])
    up = Axis(format="0%")
    pane.chart("scatter", title, table.columns[x], series, across, up, rows=18, colours=colours, dashed=dashed)


def against_dependence(
    pane: Pane,
    leading: Sequence[Column],
    portfolios: str,
    capital: str,
    across: Axis,
    title: str = "Share by dependence",
) -> None:
    """The followed line's shares in each of some portfolios. The last `leading` column is the chart's axis."""
    portfolio = f"INDEX({portfolios},[@])"
    by_tvar = f"INDEX(XR_ALLOCATE({portfolio},level),followed_line,1)/XR_TVAR({portfolio},level)"
    table = pane.table(
        *leading,
        Column("TVaR", f"=IFERROR({by_tvar},NA())", "0.00%"),
        *(Column(label, optimal_share(portfolio, capital, code), "0.00%") for label, code in INDICATORS.items()),
    )
    pane.skip(len(_MULTIPLES) - table.columns[0].area.size)
    _share_chart(pane, title, table, len(leading) - 1, across, (NAVY, ORANGE, VIOLET))


def against_capital(pane: Pane, portfolio: str, capital: str, *, repeats: bool = False) -> None:
    """The followed line's shares of multiples of the capital. A table that `repeats` takes the first one's."""
    first = [f"=INDEX(capital_multiples,{row + 1})" for row in range(len(_MULTIPLES))]
    multiples = (
        Column("Multiple", first, "0.00")
        if repeats
        else Column("Multiple", _MULTIPLES, "0.00", name="capital_multiples", rule=POSITIVE)
    )
    table = pane.table(
        multiples,
        Column("Capital", f"=INDEX(capital_multiples,[@])*{capital}", AMOUNT, name="_scaled"),
        *(Column(label, optimal_share(portfolio, "[@_scaled]", code), PERCENT) for label, code in INDICATORS.items()),
        *(
            Column(f"{label} limit", optimal_share(portfolio, _LIMIT, code), PERCENT)
            for label, code in INDICATORS.items()
        ),
    )
    across = Axis("Capital", "General")
    _share_chart(pane, "Share by capital, and its limit", table, 1, across, (ORANGE, VIOLET) * 2, dashed=(2, 3))


def two_line_comparison(page: Page, rows: Sequence[tuple[str, str, str, float | None, float]]) -> None:
    """Cenac et al. (2014), 3.2 and 3.3. A row is a label, a model, an indicator and the two printed amounts."""
    cases, models, indicators, theories, means = zip(*rows, strict=True)
    page.heading("The first line's part of a capital of 50")
    page.table(
        Column("Case", cases, TEXT, span=2),
        Column("Model", models, TEXT, name="_case", span=6),
        Column("Indicator", indicators, name="_indicator"),
        Column("Printed: theory", theories, AMOUNT),
        Column("Printed: algorithm", means, AMOUNT, name="_algorithm"),
        Column("Calculated", "=INDEX(XR_ALLOCATE_OPTIMAL([@_case],50,[@_indicator]),1,1)", PRECISE, name="_live"),
        Column("Algorithm's error", "=[@_algorithm]-[@_live]", AMOUNT),
    )
    page.note(
        "The printed theory agrees to within 0.02. The paper's stochastic algorithm stops short of the minimum, "
        "most of all for J, where few scenarios count."
    )
