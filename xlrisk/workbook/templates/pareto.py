"""The Pareto template (Cenac et al. 2014; Maume-Deschamps et al. 2015, 2.2 and 3.1)."""

from xlrisk.workbook.kit import (
    AMOUNT,
    ANY_TEXT,
    LEVEL,
    LEVEL_FORMAT,
    NOT_NEGATIVE,
    PERCENT,
    POSITIVE,
    TEXT,
    WHOLE,
    Axis,
    Book,
    Column,
    Page,
    between,
    one_of,
    whole,
)
from xlrisk.workbook.templates import indicator_parts as parts
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.common import line_label

LINES = 4
GROUP_LINES = 12
BLOCKS = ("A", "B", "C")
SHAPES = (20, 10, 6, 4, 3, 2, 1.5)
SHAPE = between(1.05, 1000)
_SAMPLING = '"scenarios="&scenarios'


@template(sample={"shape": 2.5, "periods": 2})
def pareto(book: Book) -> None:
    """Optimal allocation between Pareto lines: independent, correlated, and in blocks over several periods."""
    page = book.page(
        "Allocation",
        "Optimal allocation between Pareto lines",
        "How should a given capital be shared between heavy-tailed lines, and what does it matter that they are large "
        "together? Orange makes the lines' expected deficits least while the group is solvent, and violet while it is "
        "not. Each line has the same distribution on both sides; on the right, one common factor scales all losses.",
    )
    _inputs(page)
    for pane, kind in zip(page.split(), ("independent", "correlated"), strict=True):
        pane.heading(f"{kind.title()} lines")
        pane.cards(
            ('="TVaR at "&ROUND(100*level,6)&"%"', f"{kind}_tvar", f"=XR_TVAR({kind},level)", AMOUNT),
            ("Chance that the group is insolvent", f"{kind}_insolvency", f"=1-XR_CDF({kind},capital)", "0.00%"),
        )
        pane.skip()
        names = parts.allocations(pane, kind, "capital", LINES, f"{kind}_")
        parts.allocation_chart(pane, "Capital of each line", names, 12, f"{kind}_")
    parts.guide(page)
    for pane, kind in zip(page.split(), ("independent", "correlated"), strict=True):
        pane.heading("Method and accuracy")
        pane.method(f'XR_ALLOCATE_OPTIMAL({kind},capital,"I")')
    book.check("COUNT(means)>1", "means: there is nothing to share. Give two lines or more.")
    book.check("followed_line<=COUNT(means)", "followed_line: there is no such line. Give the number of one in use.")
    _what_if(book)
    _group(book)
    _model(book)
    _published(book)


def _inputs(page: Page) -> None:
    left, right = page.split()
    left.heading("Lines")
    left.table(
        Column("No.", list(range(1, LINES + 1)), TEXT),
        Column("Name", ["Liability", "Property"], TEXT, name="line_names", rule=ANY_TEXT, span=3),
        Column("Mean loss", [30, 6], AMOUNT, name="means", rule=POSITIVE),
        Column("Scale", '=IF([@means]="","",[@means]*(shape-1))', AMOUNT, name="scales"),
    )
    left.note("Fill the rows from the top. Three or more independent lines are simulated.")
    right.heading("Capital and tail")
    right.input("Capital", "capital", 50, POSITIVE, AMOUNT, note="Premiums included")
    right.input("Shape", "shape", 3, SHAPE, "0.00", note="Above 1; lower is heavier")
    right.input("Level", "level", 0.99, LEVEL, LEVEL_FORMAT, note="Of the TVaR")
    right.input("Line to follow", "followed_line", 2, whole(1, LINES), "0", note="Its number, for the what-if")


def _what_if(book: Book) -> None:
    page = book.page(
        "What if",
        "Shares against capital and dependence",
        "Dashed lines are the limits as the capital grows without bound. In the correlated model the shape sets both "
        "the tail and the dependence, so the independent lines of each shape stand beside it; the means stay as "
        f"they are. {parts.NO_ANSWER}",
    )
    for pane, kind in zip(page.split(), ("independent", "correlated"), strict=True):
        pane.heading(f'="{kind.title()}: the share of {parts.FOLLOWED} by capital"')
        parts.against_capital(pane, kind, "capital", repeats=kind == "correlated")
    left, right = page.split()
    left.heading(f'="Independent: the share of {parts.FOLLOWED} by shape"')
    shapes = Column("Shape", SHAPES, "0.00", name="what_if_shapes", rule=SHAPE, span=3)
    across = Axis("Shape", "General")
    parts.against_dependence(left, [shapes], "_what_if_independent", "capital", across, "Share by shape")
    right.heading(f'="Correlated: the share of {parts.FOLLOWED} by dependence"')
    leading = [
        Column("Shape", [f"=INDEX(what_if_shapes,{n + 1})" for n in range(len(SHAPES))], "0.00", name="_shape"),
        Column("Kendall's tau", "=1/(1+2*[@_shape])", PERCENT, span=2),
    ]
    parts.against_dependence(right, leading, "_what_if_correlated", "capital", Axis("Kendall's tau", "0%"))


def _group(book: Book) -> None:
    page = book.page(
        "Group",
        "Ten lines in blocks, over several periods",
        "Each period, a line's reserve gains its premium and pays its loss, and deficits are counted at the period's "
        "end. Lines of one block are correlated; blocks, lines in no block and periods are independent. Stopped orange "
        "counts nothing after the group's first insolvency. This sheet has its own inputs.",
    )
    left, right = page.split()
    left.heading("Lines")
    names = ["Liability", "Motor", "Accident", "Legal", "Credit", "Fire", "Storm", "Flood", "Marine", "Travel"]
    left.table(
        Column("Name", names, TEXT, name="group_names", rule=ANY_TEXT, span=2),
        Column("Block", [*"AAAAA", *"BBB"], name="group_blocks", rule=one_of(*BLOCKS)),
        Column("Mean loss", [30, 12, 6, 6, 6, 15, 10, 6, 6, 6], AMOUNT, name="group_means", rule=POSITIVE),
        Column("Loading", [0.05] * len(names), PERCENT, name="group_loadings", rule=between(-1, 10)),
        Column("Premium", '=IF([@group_means]="","",[@group_means]*(1+[@group_loadings]))', AMOUNT, name="premiums"),
        rows=GROUP_LINES,
    )
    left.note("Fill the rows from the top, and keep the lines of a block next to each other.")
    right.heading("Allocation")
    series = {"Orange": "group_orange", "Stopped": "group_stopped", "Violet": "group_violet"}
    label = f'=IF(INDEX(group_means,[@])="","",{line_label("group_names")})'
    right.table(
        Column("Line", label, TEXT, name="_group_labels", span=3, total="Total"),
        *(
            parts.amounts(header, name, "group", "group_capital", code, _SAMPLING)
            for (header, name), code in zip(series.items(), ("I", "I_stopped", "J"), strict=True)
        ),
        rows=GROUP_LINES,
    )
    left, right = page.split()
    left.heading("Capital, tail and horizon")
    left.input("Capital", "group_capital", 200, NOT_NEGATIVE, AMOUNT, note="At the start, without premiums")
    left.input("Shape", "group_shape", 3, SHAPE, "0.00", note="Of all lines; lower is heavier")
    left.input("Periods", "periods", 3, whole(1, 20), "0", note="Such as the years of a plan")
    left.input("Scenarios", "scenarios", 32_768, whole(4096, 2**20), WHOLE, note="Four times more halves the error")
    left.note("The shape also sets the dependence in a block: Kendall's tau is 1/(1+2*shape).")
    right.heading("Standard errors")
    for header, code in zip(series, ("I", "I_stopped", "J"), strict=True):
        error = f'=INDEX(XR_EXPLAIN("XR_ALLOCATE_OPTIMAL",group,group_capital,"{code}",{_SAMPLING}),3,2)'
        right.result(f"{header}, the largest of any line", None, error)
    colours = parts.ORANGE, "#F2C88F", parts.VIOLET
    page.chart("column", "Capital of each line", "_group_labels", series, up=Axis(format="General"), colours=colours)
    page.heading("Method and accuracy")
    page.method(f'XR_ALLOCATE_OPTIMAL(group,group_capital,"J",{_SAMPLING})', assumptions=3, simulated=True)
    book.check(
        "+".join(f'(COUNTIF(_block_starts,"{block}")>1)' for block in BLOCKS) + "=0",
        "group_blocks: the lines of a block are apart. Put them next to each other.",
    )


def _model(book: Book) -> None:
    page = book.page(
        "Model", "The models as text", "Every result is a question put to a text below, which is built from the inputs."
    )
    page.heading("Lines of the first sheet")
    margin = '=IF(INDEX(scales,[@])="","",XR_MODEL("pareto","shape",shape,"scale",INDEX(scales,[@])))'
    page.table(parts.labels("line_names"), Column("Distribution", margin, TEXT, name="models", span=11), rows=LINES)
    page.long_result("Independent", "independent", "=XR_PORTFOLIO(models)")
    page.long_result("Correlated", "correlated", '=XR_MODEL("correlated_pareto","shape",shape,"scales",scales)')
    page.heading("What if")
    shape = "INDEX(what_if_shapes,[@])"

    def listed(item: str) -> str:
        """Semicolons part the items, so that the text also reads where numbers have decimal commas."""
        items = [item.format(f'"&INDEX(means,{line + 1})*({shape}-1)&"') for line in range(LINES)]
        later = (f'&IF(INDEX(means,{line + 1})="","","; {items[line]}")' for line in range(1, LINES))
        return f'[{items[0]}"{"".join(later)}&"]'

    independent = '="portfolio(lines=' + listed(f'pareto(shape="&{shape}&"; scale={{}})') + ')"'
    correlated = f'="correlated_pareto(shape="&{shape}&"; scales={listed("{}")})"'
    page.table(
        Column("Independent", independent, TEXT, name="_what_if_independent", span=8),
        Column("Correlated", correlated, TEXT, name="_what_if_correlated", span=5),
        rows=len(SHAPES),
    )
    _group_model(page)


def _group_model(page: Page) -> None:
    def block(line: int) -> str:
        return f'INDEX(group_blocks,{line})&""' if 1 <= line <= GROUP_LINES else '""'

    def piece(line: int) -> str:
        mean = f"INDEX(group_means,{line})"
        scale, goes_on = f"{mean}*(group_shape-1)", f"{block(line)}={block(line + 1)}"
        if line < GROUP_LINES:
            goes_on = f'AND({goes_on},INDEX(group_means,{line + 1})<>"")'
        alone = f'"pareto(shape="&group_shape&"; scale="&{scale}&")"'
        opening = 'IF([@_block_starts]="","","correlated_pareto(shape="&group_shape&"; scales=[")'
        inside = f'{opening}&{scale}&IF({goes_on},"","])")'
        return f'=IF({mean}="","","{"; " if line > 1 else ""}"&IF({block(line)}="",{alone},{inside}))'

    lines = range(1, GROUP_LINES + 1)
    starts = [f'=IF({block(line)}={block(line - 1)},"",{block(line)})' for line in lines]
    page.heading("Group")
    page.table(
        Column("Line", "=INDEX(_group_labels,[@])", TEXT, span=2),
        Column("Starts block", starts, TEXT, name="_block_starts", span=2),
        Column("Its part of the text", [piece(line) for line in lines], TEXT, name="_pieces", span=9),
    )
    pieces = "&".join(f"INDEX(_pieces,{line})" for line in lines)
    page.long_result(
        "One period", "group_period", f'=XR_MODEL("portfolio","lines","["&{pieces}&"]","names",_group_labels)', rows=3
    )
    periods = '=XR_MODEL("multi_period","portfolio",group_period,"periods",periods,"premiums",premiums)'
    page.long_result("All periods", "group", periods, rows=4)


def _published(book: Book) -> None:
    page = book.page(
        "Published",
        "Comparison with the published tables",
        "Cenac et al. (2014), 3.2 and 3.3. Nothing here depends on the inputs of the other sheets.",
    )
    rows: list[tuple[str, str, str, float | None, float]] = []
    for indicator, scale, theory, correlated, independent in (
        ("I", 12, 36.84, 36.8, 35.83),
        ("I", 6, 41.22, 40.95, 40.05),
        ("J", 12, 48.36, 47.18, 48.13),
        ("J", 6, 49.6, 48.68, 49.16),
    ):
        lines = f"pareto(shape=3, scale=60), pareto(shape=3, scale={scale})"
        rows += [
            ("Correlated", f"correlated_pareto(shape=3, scales=[60, {scale}])", indicator, theory, correlated),
            ("Independent", f"portfolio(lines=[{lines}])", indicator, None, independent),
        ]
    parts.two_line_comparison(page, rows)
