"""The first page: the position, its causes, the internal model beside the standard formula, and some stresses."""

from xlrisk.solvency.distribution_rows import SCR_LEVEL
from xlrisk.workbook.kit import ANY_TEXT, PERCENT, TEXT, WHOLE, Axis, Book, Column, Page, between
from xlrisk.workbook.templates.solvency.forms import MONEY, RATIO
from xlrisk.workbook.templates.solvency.internal_model import modelled
from xlrisk.workbook.templates.solvency.standard_forms import MODULES, NONLIFE, NONLIFE_ARGUMENTS, breakdown

_CHANGE = '+0%;-0%;"–"'
_SCALED = '[>=1000000]#,##0,,"m";[>=10000]#,##0,"k";General'
_STRESSES: tuple[tuple[str, float, float, float], ...] = (
    ("Market charge up", 0.25, 0, 0),
    ("Business grows", 0, 0.15, 0.15),
    ("Catastrophe charge doubles", 0, 0, 1),
    ("All three", 0.25, 0.15, 1.3),
)


def add_page(book: Book) -> None:
    page = book.page(
        "Summary",
        "Solvency II position",
        "Do own funds cover the capital requirements, and which risks use the capital? Fill in Volumes and Charges, "
        "and Internal model if you have one. The numbered sheets follow EIOPA's templates, and xlrisk fill copies "
        "their figures from the Report sheet into EIOPA's workbook or your own.",
        widths=[12.5] * 13,
    )
    page.cards(
        ("Solvency capital requirement", "scr", "=_scr", WHOLE),
        ("Cover of the SCR", "scr_ratio", "=_scr_ratio", RATIO),
        ("Minimum capital requirement", "mcr", "=_mcr", WHOLE),
        ("Cover of the MCR", "mcr_ratio", "=_mcr_ratio", RATIO),
    )
    _modules(page)
    _segments(page)
    _what_if(page)
    left, right = page.split()
    left.heading("Method: standard formula")
    left.method(f"XR_PREMIUM_RESERVE({NONLIFE_ARGUMENTS})", assumptions=2)
    right.heading("Method: internal model")
    right.method(f'XR_CAPITAL(net_portfolio,{SCR_LEVEL},"var",_model_options)', assumptions=0, simulated=True)


def _modules(page: Page) -> None:
    left, right = page.split()
    left.heading("Capital by module")
    charges = ["=market+0", "=counterparty+0", "=life+0", "=health_module", "=nonlife_module"]
    shares = '=XR_SQRT_ALLOCATE(module_charges,"bscr",parameters)'
    left.table(
        Column("Module", MODULES, TEXT, name="_modules", span=3, total="Total"),
        Column("Stand-alone", charges, MONEY, name="module_charges", total="=SUM(module_charges)"),
        Column("Share", "=IF(bscr=intangibles,0,[@module_capital]/SUM(module_capital))", PERCENT),
        Column("Allocated", shares, MONEY, name="module_capital", item=1, total="=SUM(module_capital)"),
    )
    for label, formula in (
        ("Operational risk and intangibles", "=operational+intangibles"),
        ("Loss absorption, add-ons and other adjustments", "=scr-bscr-operational"),
    ):
        left.result(label, None, formula, MONEY)
    left.result("Solvency capital requirement", None, "=scr", MONEY, key=True)
    left.result("Eligible own funds", None, "=eligible_funds", MONEY)
    series = {"Stand-alone": "module_charges", "Allocated": "module_capital"}
    right.chart("column", "Capital by module", "_modules", series, up=Axis(format=_SCALED), rows=12)


def _segments(page: Page) -> None:
    def summed(column: str) -> str:
        return modelled(f"SUMIF(line_segments,[@segment_names],{column})")

    def column(header: str, content: str | list[str], name: str) -> Column:
        return Column(header, content, MONEY, name=name, total=f"=SUM({name})")

    left, right = page.split()
    left.heading("Non-life premium and reserve risk by segment")
    left.table(
        Column("Segment", [s.name for s in NONLIFE], TEXT, name="segment_names", span=2, total="Total"),
        column("Standard, stand-alone", [breakdown(s, "Stand-alone") for s in NONLIFE], "standard_stand_alone"),
        column("Standard, allocated", [breakdown(s, "Allocated") for s in NONLIFE], "standard_by_segment"),
        column("Internal, stand-alone", summed("line_stand_alone"), "internal_stand_alone"),
        column("Internal, allocated", summed("line_capital"), "internal_by_segment"),
    )
    left.note("The internal model's figures are net of reinsurance, and are the sums of each segment's lines.")
    series = {"Standard formula": "standard_by_segment", "Internal model": "internal_by_segment"}
    right.chart("bar", "Allocated capital by segment", "segment_names", series, up=Axis(format=_SCALED), rows=18)


def _what_if(page: Page) -> None:
    labels, market, volume, catastrophe = zip(*_STRESSES, strict=True)
    last_case = '=IF(line_count=0,"No internal model","With the internal model")'
    change = between(-1, 100)
    internal = "=IFERROR(net_model_capital/premium_reserve-1,0)"
    nonlife = (
        "=XR_NONLIFE_SCR(premium_reserve*(1+[@volume_changes]),catastrophe*(1+[@catastrophe_changes]),lapse,parameters)"
    )
    modules = ("[@_market]", "counterparty", "life", "health_module", "[@_nonlife]")
    # A list in model text, whose semicolons let it be read where numbers have decimal commas.
    charges = '"["&' + '&";"&'.join(f"({module}+0)" for module in modules) + '&"]"'
    page.heading("What if")
    page.table(
        Column("Case", ["As reported", *labels, last_case], TEXT, name="cases", rule=ANY_TEXT, span=3),
        Column("Change in the market charge", [0, *market, 0], _CHANGE, name="market_changes", rule=change),
        Column("in premium and reserve", [0, *volume, internal], _CHANGE, name="volume_changes", rule=change),
        Column("in non-life catastrophe", [0, *catastrophe, 0], _CHANGE, name="catastrophe_changes", rule=change),
        Column("Market", "=market*(1+[@market_changes])", MONEY, name="_market"),
        Column("Non-life", nonlife, MONEY, name="_nonlife"),
        Column("Basic SCR", f"=XR_BSCR({charges},parameters)+intangibles", MONEY, name="_bscr"),
        Column("SCR", "=scr-bscr+[@_bscr]", MONEY, name="what_if_scr", span=2),
        Column(
            "Cover of the SCR",
            '=XR_SOLVENCY_RATIO(_available_funds,[@what_if_scr],"scr",parameters)',
            RATIO,
            name="what_if_ratio",
            span=2,
        ),
    )
    page.note(
        "Own funds, operational risk and the adjustments are held as they are. The last case puts the internal model's "
        "capital in place of the standard charge: it is a guide, not an approved partial model."
    )
