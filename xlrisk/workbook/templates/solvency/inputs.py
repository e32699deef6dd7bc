"""The input pages. Their figures are those of an invented non-life insurer."""

from datetime import date

from xlrisk.solvency.parameters import standards
from xlrisk.solvency.segments import REGIONS, SEGMENTS
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.kit import (
    ANY_NUMBER,
    NOT_NEGATIVE,
    TEXT,
    WHOLE,
    Book,
    Column,
    Pane,
    Rule,
    between,
    one_of,
)
from xlrisk.workbook.templates.solvency.forms import SIGMA

VOLUME_ROWS = 30
MCR_LINES = sorted(SEGMENTS, key=lambda segment: segment.mcr_row)
LIFE_LABELS = (
    "With profits, guaranteed benefits",
    "With profits, discretionary benefits",
    "Index-linked and unit-linked",
    "Other life and health",
    "Capital at risk",
)
_NOT_POSITIVE = Rule(between(-1e300, 0).options, "Give 0 or a negative amount, as it is reported.")
_WIDTHS = [13.0] * 11

# In millions: segment, region, premium and reserve volume.
_VOLUMES: tuple[tuple[str, str, float, float], ...] = (
    ("Motor liability", "Western Europe", 120, 210),
    ("Motor liability", "Southern Europe", 40, 60),
    ("Other motor", "Western Europe", 75, 18),
    ("Fire and property", "Western Europe", 95, 45),
    ("Fire and property", "Northern Europe", 30, 15),
    ("General liability", "Western Europe", 45, 130),
    ("Medical expense", "Western Europe", 28, 9),
    ("Income protection", "Western Europe", 14, 22),
)


def millions(*amounts: float | None) -> list[float | None]:
    return [None if amount is None else round(amount * 1e6) for amount in amounts]


def add_pages(book: Book) -> None:
    _volumes(book)
    _charges(book)


def _volumes(book: Book) -> None:
    page = book.page(
        "Volumes",
        "Premiums and provisions",
        "All are net of reinsurance, and provisions are best estimates without the risk margin. Use the same currency "
        "and units on every sheet: EIOPA's templates take whole units. The figures here are invented.",
        widths=_WIDTHS,
    )
    segments, regions, premiums, reserves = zip(*_VOLUMES, strict=True)
    fraction = between(0.0001, 1)
    page.heading("Premium and reserve risk")
    page.table(
        Column("Segment", segments, TEXT, name="volume_segments", rule=one_of("=mcr_lines"), span=2),
        Column("Region", regions, TEXT, name="volume_regions", rule=one_of("=region_names"), span=3),
        Column("Premium", millions(*premiums), WHOLE, name="premium_volumes", rule=NOT_NEGATIVE),
        Column("Reserve", millions(*reserves), WHOLE, name="reserve_volumes", rule=NOT_NEGATIVE),
        Column("Premium sigma", [], SIGMA, name="own_premium_sigmas", rule=fraction),
        Column("Basis", [], name="own_bases", rule=one_of("gross", "net")),
        Column("NP factor", [], SIGMA, name="own_np_factors", rule=fraction),
        Column("Reserve sigma", [], SIGMA, name="own_reserve_sigmas", rule=fraction),
        rows=VOLUME_ROWS,
        name="volumes",
        headed=True,
    )
    page.note(
        "A row for each segment and region. Premium is the volume measure, which XR_PREMIUM_VOLUME works out. The last "
        "four columns are for approved parameters of your own, in any one row of the segment. A premium sigma is gross "
        "unless its basis is net. A segment with an own sigma gets no geographic diversification."
    )
    book.check(
        'SUMPRODUCT((volume_segments<>"")*ISNA(MATCH(volume_segments,mcr_lines,0)))=0',
        "Volumes: choose every Segment from its list.",
    )
    left, right = page.split()
    left.heading("Minimum capital: non-life and health")
    sums = [
        [sum(x for name, x in zip(segments, volumes, strict=True) if name == line.name) for line in MCR_LINES]
        for volumes in (reserves, premiums)
    ]
    left.table(
        Column("Line", [line.name for line in MCR_LINES], TEXT, name="mcr_lines", span=3),
        Column(
            "Provisions", millions(*(1.15 * x or None for x in sums[0])), WHOLE, name="mcr_provisions", rule=ANY_NUMBER
        ),
        Column("Premiums", millions(*(0.95 * x or None for x in sums[1])), WHOLE, name="mcr_premiums", rule=ANY_NUMBER),
        name="mcr_volumes",
        headed=True,
    )
    left.note("Premiums are those written in the last 12 months. A negative amount counts as 0.")
    right.heading("Minimum capital: life")
    right.table(
        Column("Obligations", LIFE_LABELS, TEXT, span=4),
        Column("Amount", [0] * len(LIFE_LABELS), WHOLE, name="mcr_life", rule=ANY_NUMBER),
    )
    right.heading("Minimum capital: the absolute floor")
    right.input("Absolute floor", "absolute_floor", 4_000_000, NOT_NEGATIVE, WHOLE)
    right.note("It depends on the classes that you write and on the year. Take it from your supervisor.")


def _amounts(pane: Pane, heading: str, *lines: tuple[str, str, float]) -> None:
    pane.heading(heading)
    for label, name, amount in lines:
        pane.input(label, name, millions(amount)[0], NOT_NEGATIVE, WHOLE)


def _charges(book: Book) -> None:
    page = book.page(
        "Charges",
        "Other charges and own funds",
        "The market, default, life, lapse and catastrophe charges come from your own calculations.",
        widths=_WIDTHS,
    )
    left, right = page.split()
    left.heading("Modules")
    gross = left.table(
        Column("", ["Market", "Counterparty default", "Life", "Health"], TEXT, span=3),
        Column("Gross", [*millions(48, 11, 0), "=health_module"], WHOLE, rule=NOT_NEGATIVE),
        Column("Net", [], WHOLE, name="net_charges", rule=NOT_NEGATIVE),
    ).columns[1]
    for row, name in enumerate(("market", "counterparty", "life"), gross.area.top):
        book.draft.define(name, Place(gross.sheet, Area.at((row, gross.area.left))))
    left.note("Net is after the loss absorbed by technical provisions. Leave it blank where it equals gross.")
    _amounts(
        left,
        "Non-life",
        ("Catastrophe charge", "catastrophe", 24),
        ("Lapse: assets before the shock", "lapse_assets_before", 12),
        ("Lapse: liabilities before the shock", "lapse_liabilities_before", 62),
        ("Lapse: assets after the shock", "lapse_assets_after", 11.5),
        ("Lapse: liabilities after the shock", "lapse_liabilities_after", 65.5),
    )
    _amounts(
        left,
        "Health",
        ("Catastrophe charge", "health_catastrophe", 1.5),
        ("Lapse charge, not similar to life", "health_lapse", 0.6),
        ("Charge for health similar to life", "health_like_life", 0),
    )
    premium_reserve = '=XR_PREMIUM_RESERVE(volumes,"module=health",parameters)'
    left.result("Premium and reserve charge", "health_premium_reserve", premium_reserve, WHOLE)
    module = "=XR_HEALTH_SCR(health_premium_reserve,health_catastrophe,health_lapse,health_like_life,parameters)"
    left.result("Health module", "health_module", module, WHOLE, key=True)
    left.heading("Operational risk, gross of reinsurance")
    left.table(
        Column("", ["Non-life", "Life", "of which unit-linked"], TEXT, span=2),
        Column("Earned in the last year", millions(480, 0, 0), WHOLE, name="earned_premiums", rule=ANY_NUMBER),
        Column("Earned in the year before", millions(455, 0, 0), WHOLE, name="previous_premiums", rule=ANY_NUMBER),
        Column("Provisions", millions(660, 0, 0), WHOLE, name="gross_provisions", rule=ANY_NUMBER),
    )
    left.input("Expenses of unit-linked business", "unit_linked_expenses", 0, NOT_NEGATIVE, WHOLE)
    _adjustments(right)
    right.heading("Own funds available")
    right.table(
        Column("", ["Tier 1, unrestricted", "Tier 1, restricted", "Tier 2", "Tier 3"], TEXT, span=3),
        Column("Basic", millions(235, 15, 50, 6), WHOLE, name="basic_funds", rule=ANY_NUMBER),
        Column("Ancillary", ["=0", "=0", 0, 0], WHOLE, name="ancillary_funds", rule=NOT_NEGATIVE),
    )
    right.note("Basic own funds are after deductions. Ancillary funds count towards the SCR only.")
    _reporting_date(book, right)


def _adjustments(pane: Pane) -> None:
    _amounts(
        pane,
        "Adjustments",
        ("Value of intangible assets", "intangible_assets", 0),
        ("Net future discretionary benefits", "discretionary_benefits", 0),
        ("Adjustment for ring-fenced funds", "ring_fencing", 0),
        ("Capital for occupational pensions", "pensions_capital", 0),
    )
    pane.input("Loss absorbed by deferred taxes (negative)", "tax_adjustment", -22_000_000, _NOT_POSITIVE, WHOLE)
    pane.heading("Capital add-ons")
    pane.table(
        Column("Under Article 37(1)", [f"Type {letter}" for letter in "abcd"], TEXT, span=4),
        Column("Amount", [0] * 4, WHOLE, name="add_ons", rule=NOT_NEGATIVE),
    )


def _reporting_date(book: Book, pane: Pane) -> None:
    since = max(standard.since for standard in standards().values())
    until = min(standard.until for standard in standards().values())
    first, last, sample = ((day - date(1899, 12, 30)).days for day in (since, until, date(2026, 12, 31)))
    pane.heading("Reporting date")
    any_date = Rule(between(40_000, 80_000).options, "Give a date.")
    pane.input("Date", "reporting_date", sample, any_date, "yyyy-mm-dd")
    pane.input("Parameters reviewed for this date", "parameters_reviewed", "no", one_of("yes", "no"))
    pane.note(
        f"The standard parameters hold from {since} to {until}. For another date, mend those that differ on the "
        "Parameters sheet, then answer yes."
    )
    book.check(
        f'OR(AND(reporting_date>={first},reporting_date<={last}),parameters_reviewed="yes")',
        f"reporting_date: the standard parameters hold from {since} to {until}. Review them; see the Charges sheet.",
    )


def add_regions(pane: Pane) -> None:
    pane.heading("Regions of Annex III")
    numbers = list(range(1, len(REGIONS) + 1))
    pane.table(Column("Region", REGIONS, TEXT, name="region_names"), Column("Number", numbers, "0"))
