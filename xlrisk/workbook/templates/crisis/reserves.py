"""The split of one reserve between lines."""

from xlrisk.workbook.kit import (
    AMOUNT,
    ANY_TEXT,
    GENERAL,
    NOT_NEGATIVE,
    PERCENT,
    POSITIVE,
    TEXT,
    WHOLE,
    Axis,
    Book,
    Column,
    Page,
)
from xlrisk.workbook.templates.crisis.model import ASYMPTOTIC, LINES, TAIL_INDEX

RESERVE_MULTIPLES = (0.25, 1, 4, 16)


def add_page(book: Book) -> None:
    page = book.page(
        "Reserves",
        "The split of a reserve between lines",
        "How should one reserve be shared out, so that the lines' deficits are as small and as short as can be? A "
        "line's area in red is its expected deficit, summed over time. The best split gives all lines that get a "
        "reserve the same expected time in red. The lines share the horizon and the crises of the first sheet.",
    )
    page.cards(
        ("Reserve", None, "=reserve", AMOUNT),
        ("Area in red, best split", "best_area", "=SUM(areas)", "0.0000"),
        ("Area in red, split by premium", "premium_split_area", "=SUM(_premium_areas)", "0.0000"),
        ("Saved by the best split", "area_saved", "=1-best_area/premium_split_area", PERCENT),
    )
    left, right = page.split(8)
    left.heading("Lines")
    left.table(
        Column("Name", ["Motor", "Property", "Liability"], TEXT, name="line_names", rule=ANY_TEXT),
        Column("Claims a year", [20, 6, 2], GENERAL, name="line_rates", rule=POSITIVE),
        Column("Mean\nclaim", [0.4, 1, 2], AMOUNT, name="line_means", rule=POSITIVE),
        Column("Tail\nindex", [4, 3, 2.5], "0.00", name="line_indices", rule=TAIL_INDEX),
        Column("Premium a year", [10, 8, 5.5], AMOUNT, name="line_premiums", rule=POSITIVE),
        Column("Crisis: rate, times", [1.2, 2, 1.5], "0.00", name="line_rate_factors", rule=POSITIVE),
        Column("Crisis: mean, times", [1, 1.2, 1.5], "0.00", name="line_size_factors", rule=POSITIVE),
        Column("Crisis: tail index", [4, 2.8, 2.2], "0.00", name="line_crisis_indices", rule=TAIL_INDEX),
        rows=LINES,
    )
    left.note("Fill the rows from the top. A crisis cell left blank changes nothing. A line's claims are independent.")
    right.heading("Reserve and shocks")
    right.input("Reserve", "reserve", 60, POSITIVE, AMOUNT)
    right.input("Common shocks a year", "shock_rate", 0.5, NOT_NEGATIVE, GENERAL)
    right.note(
        "A common shock brings every line a claim at the same moment. The summed areas depend on each line by itself, "
        "so shocks only add to each line's claims a year."
    )
    _split(page)
    page.heading("Method and accuracy")
    page.method("XR_ALLOCATE_RESERVE(line_processes,reserve,horizon)")
    book.check("ABS(SUM(reserves)/reserve-1)<0.000001", "The lines' reserves do not add up to the reserve.")


def _split(page: Page) -> None:
    def used(formula: str) -> str:
        return f'=IF([@lines]="","",{formula})'

    line, limit = "INDEX(line_processes,[@])", f"XR_ALLOCATE_RESERVE(line_processes,reserve,horizon,{ASYMPTOTIC})"
    left, right = page.split(8)
    left.heading("The best split")
    left.table(
        Column("Line", f'=IF({line}="","",INDEX(_labels,[@]))', TEXT, name="lines", total="Total"),
        Column(
            "Best\nreserve",
            "=XR_ALLOCATE_RESERVE(line_processes,reserve,horizon)",
            AMOUNT,
            name="reserves",
            item=1,
            total="=SUM(reserves)",
        ),
        Column("Share", used("[@reserves]/reserve"), PERCENT, name="_shares", total="=SUM(reserves)/reserve"),
        Column("Days in\nred", used(f"365*XR_TIME_IN_RED({line},[@reserves],horizon)"), AMOUNT, name="days_in_red"),
        Column(
            "Area in\nred",
            used(f"XR_AREA_IN_RED({line},[@reserves],horizon)"),
            "0.0000",
            name="areas",
            total="=best_area",
        ),
        Column(
            "Reserve by premium",
            used("reserve*INDEX(line_premiums,[@])/SUM(line_premiums)"),
            AMOUNT,
            name="_by_premium",
            total="=SUM(_by_premium)",
        ),
        Column(
            "Its area\nin red",
            used(f"XR_AREA_IN_RED({line},[@_by_premium],horizon)"),
            "0.0000",
            name="_premium_areas",
            total="=premium_split_area",
        ),
        Column("Reserve in the limit", used(f'IF(COUNT({limit})>0,INDEX({limit},[@],1),"none")'), AMOUNT),
        rows=LINES,
    )
    left.note("The limit is the formula for a large reserve. It reads none if the reserve is too small for it.")
    right.chart(
        "column",
        "Reserve of each line",
        "lines",
        {"Best": "reserves", "By premium": "_by_premium"},
        up=Axis(format="General"),
        rows=11,
    )
    left, right = page.split(8)
    left.heading("What if: the shares at other reserves")
    shares = '=IF(INDEX(lines,{0})="","",INDEX(XR_ALLOCATE_RESERVE(line_processes,[@_total],horizon),{0},1)/[@_total])'
    table = left.table(
        Column("Times the reserve", RESERVE_MULTIPLES, GENERAL, name="reserve_multiples", rule=POSITIVE),
        Column("Total\nreserve", "=[@reserve_multiples]*reserve", AMOUNT, name="_total"),
        *(Column(f'=INDEX(lines,{number})&" "', shares.format(number), PERCENT) for number in range(1, LINES + 1)),
    )
    left.note("As the reserve grows, the line with the heaviest tail takes ever more of it.")
    right.chart(
        "stacked",
        "Shares by total reserve",
        table.columns[1],
        table.series(*range(2, LINES + 2)),
        Axis(format=WHOLE),
        Axis(format="0%", least=0, most=1),
        rows=11,
    )
