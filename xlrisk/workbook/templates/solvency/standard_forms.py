"""S.25.01, S.26.05, S.28.01 and the last rows of S.23.01."""

from xlrisk.solvency.minimum_capital import LIFE_ROWS
from xlrisk.solvency.premium_reserve_risk import BREAKDOWN
from xlrisk.solvency.segments import Segment, segments_of
from xlrisk.solvency.terms import Code
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.kit import GENERAL, PERCENT, Book, Pane
from xlrisk.workbook.templates.solvency.forms import SIGMA, Forms, Heading, Line
from xlrisk.workbook.templates.solvency.inputs import LIFE_LABELS, MCR_LINES

MODULES = ("Market", "Counterparty default", "Life", "Health", "Non-life")
NONLIFE = segments_of("nonlife")
NONLIFE_ARGUMENTS = 'volumes,"module=nonlife",parameters'
_NARROW = [48.0, 9.0, 18.0, 18.0]


def breakdown(segment: Segment | None, column: str) -> str:
    """A figure of a segment, or of the total."""
    row = 1 + (segment.number if segment else len(NONLIFE) + 1)
    return f"=INDEX(_breakdown,{row},{BREAKDOWN.index(column) + 1})"


def add_workings(pane: Pane) -> None:
    pane.heading("Premium and reserve risk")
    pane.array(f"=XR_PREMIUM_RESERVE_TABLE({NONLIFE_ARGUMENTS})", len(NONLIFE) + 2, len(BREAKDOWN), name="_breakdown")


def _parameter(name: str) -> str:
    return f'VLOOKUP("{name}",parameters,2,FALSE)'


def _plus(result: str, more: str) -> str:
    """A sum that passes a refusal on, so that the banner names the cause and not a #VALUE! further down."""
    return f"=IF(ISNUMBER({result}),{result}+{more},{result})"


def _amount(code: str, label: str, formula: str, name: str = "", *, column: str = "", is_total: bool = False) -> Line:
    return Line(code, label, [formula], {column: name} if name else None, is_total)


def add_pages(book: Book, forms: Forms) -> None:
    _solvency_capital(book, forms)
    _nonlife(book, forms)
    _minimum_capital(book, forms)
    _own_funds(book, forms)


def _solvency_capital(book: Book, forms: Forms) -> None:
    page = book.page("S.25.01", "S.25.01  Solvency capital requirement", widths=_NARROW)
    gross = ("=market+0", "=counterparty+0", "=life+0", "=health_module", "=nonlife_module")
    net = [f'=IF(INDEX(net_charges,{n})="",{{R00{n}0/C0040}},INDEX(net_charges,{n}))' for n in range(1, 5)]
    lines = [
        Line(f"R00{n}0", label, formulas)
        for n, (label, *formulas) in enumerate(zip(MODULES, [*net, "=nonlife_module"], gross, strict=True), 1)
    ]
    page.heading("Basic solvency capital requirement")
    forms.table(
        page,
        [Heading("Net", "C0030"), Heading("Gross", "C0040")],
        [
            *lines,
            Line("R0060", "Diversification", ["={R0100}-{R0070}-SUM({R0010}:{R0050})"] * 2),
            Line(
                "R0070",
                "Intangible assets",
                [f"=intangible_assets*{_parameter('intangibles_factor')}"] * 2,
                {"C0040": "intangibles"},
            ),
            Line(
                "R0100",
                "Basic SCR",
                [_plus("XR_BSCR({R0010}:{R0050},parameters)", "{R0070}")] * 2,
                {"C0030": "net_bscr", "C0040": "bscr"},
                is_total=True,
            ),
        ],
    )
    operational = (
        "=XR_OPERATIONAL_SCR(bscr,earned_premiums,previous_premiums,gross_provisions,unit_linked_expenses,parameters)"
    )
    absorbed = "=0-MAX(MIN(bscr-net_bscr,{R0460}),0)"
    page.heading("From the basic SCR to the SCR")
    forms.table(
        page,
        [Heading("Amount", column := "C0100")],
        [
            _amount("R0120", "Adjustment for ring-fenced funds", "=ring_fencing+0"),
            _amount("R0130", "Operational risk", operational, "operational", column=column),
            _amount("R0140", "Loss absorbed by technical provisions", absorbed),
            _amount("R0150", "Loss absorbed by deferred taxes", "=tax_adjustment+0"),
            _amount("R0160", "Capital for occupational pensions", "=pensions_capital+0"),
            _amount("R0200", "SCR before add-ons", _plus("XR_SCR(bscr,{R0130},{R0140},{R0150})", "{R0120}+{R0160}")),
            _amount("R0210", "Capital add-ons", "=SUM({R0211}:{R0214})"),
            *(
                _amount(f"R021{n}", f"   of type {letter}", f"=INDEX(add_ons,{n})+0")
                for n, letter in enumerate("abcd", 1)
            ),
            _amount(
                "R0220",
                "Solvency capital requirement",
                _plus("{R0200}", "{R0210}"),
                "_scr",
                column=column,
                is_total=True,
            ),
            _amount("R0460", "Net future discretionary benefits", "=discretionary_benefits+0"),
        ],
    )


def _segment_line(segment: Segment) -> Line:
    name = f'volume_segments,"{segment.name}"'

    def own(column: str, value: str = "") -> str:
        # The function has refused rows of one segment that disagree, so their mean is the value.
        count = f'COUNTIFS({name},{column},">0")'
        return f'=IF({count}=0,"",{value or f"SUMIF({name},{column})/{count}"})'

    basis = f'IF(COUNTIFS({name},own_bases,"net")>0,"s2c_AP:x20 (USP net)","s2c_AP:x19 (USP gross)")'
    owns = [
        own("own_premium_sigmas"),
        own("own_premium_sigmas", basis),
        own("own_np_factors"),
        own("own_reserve_sigmas"),
    ]
    volumes = [breakdown(segment, column) for column in ("Premium", "Reserve", "DIV", "Volume")]
    return Line(str(segment.scr_row), segment.name, [*owns, *volumes])


def _nonlife(book: Book, forms: Forms) -> None:
    page = book.page("S.26.05", "S.26.05  Non-life underwriting risk", widths=[30, 8, 11, 22, 13, 14, 14, 14, 14, 14])
    page.heading("Premium and reserve risk")
    forms.table(
        page,
        [
            Heading("Own premium sigma", "C0020", SIGMA),
            Heading("Its basis", "C0030", GENERAL),
            Heading("Own NP factor", "C0040", SIGMA),
            Heading("Own reserve sigma", "C0050", SIGMA),
            Heading("Premium volume", "C0060"),
            Heading("Reserve volume", "C0070"),
            Heading("Geographic factor", "C0080", "0.000"),
            Heading("Volume", "C0090"),
        ],
        [
            *map(_segment_line, sorted(NONLIFE, key=lambda segment: str(segment.scr_row))),
            Line("R0220", "Total volume", [*[None] * 7, breakdown(None, "Volume")], is_total=True),
            Line("R0230", "Combined sigma", [breakdown(None, "Sigma"), *[None] * 7]),
        ],
    )
    page.skip()
    charge = f"=XR_PREMIUM_RESERVE({NONLIFE_ARGUMENTS})"
    forms.table(
        page,
        [Heading("Charge", "C0100")],
        [_amount("R0300", "Premium and reserve risk", charge, "premium_reserve", column="C0100")],
    )
    page.heading("Lapse risk")
    sides = [(side, time) for time in ("before", "after") for side in ("assets", "liabilities")]
    fall = "=MAX(0,({R0400/C0110}-{R0400/C0120})-({R0400/C0130}-{R0400/C0140}))"
    forms.table(
        page,
        [
            *(Heading(f"{side.capitalize()} {time}", f"C01{n}0") for n, (side, time) in enumerate(sides, 1)),
            Heading("Charge", "C0150"),
        ],
        [Line("R0400", "Lapse risk", [*(f"=lapse_{side}_{time}+0" for side, time in sides), fall], {"C0150": "lapse"})],
    )
    page.heading("The module")
    module = "=XR_NONLIFE_SCR(premium_reserve,{R0500},lapse,parameters)"
    forms.table(
        page,
        [Heading("Charge", "C0160")],
        [
            _amount("R0500", "Catastrophe risk", "=catastrophe+0"),
            _amount("R0600", "Diversification", "={R0700}-premium_reserve-lapse-{R0500}"),
            _amount("R0700", "Non-life underwriting risk", module, "nonlife_module", column="C0160", is_total=True),
        ],
    )


def _minimum_capital(book: Book, forms: Forms) -> None:
    page = book.page("S.28.01", "S.28.01  Minimum capital requirement", widths=_NARROW)
    page.heading("Non-life and health")
    forms.table(
        page,
        [Heading("Net provisions", "C0020"), Heading("Net premiums", "C0030")],
        [
            Line(line.mcr_row, line.name, [f"=MAX(0,INDEX({x},{n})+0)" for x in ("mcr_provisions", "mcr_premiums")])
            for n, line in enumerate(MCR_LINES, 1)
        ],
    )
    linear = _amount("R0010", "Linear MCR, non-life", '=XR_MCR_LINEAR(mcr_volumes,"",parameters)', is_total=True)
    forms.table(page, [Heading("Amount", "C0010")], [linear])
    page.heading("Life")
    life = [f"=MAX(0,INDEX(mcr_life,{n})+0)" for n in range(1, 6)]
    forms.table(
        page,
        [Heading("Net provisions", "C0050"), Heading("Capital at risk", "C0060")],
        [
            Line(row, label, [None, formula] if row == "R0250" else [formula, None])
            for row, label, formula in zip(LIFE_ROWS, LIFE_LABELS, life, strict=True)
        ],
    )
    formula = '=IF(COUNTA(mcr_life)=0,0,XR_MCR_LINEAR("",mcr_life,parameters))'
    forms.table(page, [Heading("Amount", "C0040")], [_amount("R0200", "Linear MCR, life", formula, is_total=True)])
    page.heading("The corridor and the floor")
    final = "=XR_MCR({R0300},{R0310},{R0350},parameters)"
    forms.table(
        page,
        [Heading("Amount", "C0070")],
        [
            _amount("R0300", "Linear MCR", _plus("{R0010/C0010}", "{R0200/C0040}")),
            _amount("R0310", "Solvency capital requirement", "=scr"),
            _amount("R0320", "Cap", f"={{R0310}}*{_parameter('mcr_corridor_cap')}"),
            _amount("R0330", "Floor", f"={{R0310}}*{_parameter('mcr_corridor_floor')}"),
            _amount("R0340", "Combined MCR", "=XR_MCR({R0300},{R0310},0,parameters)"),
            _amount("R0350", "Absolute floor", "=absolute_floor+0"),
            _amount("R0400", "Minimum capital requirement", final, "_mcr", column="C0070", is_total=True),
        ],
    )
    book.check("ISNUMBER(absolute_floor)", "absolute_floor: it is blank. Give the floor that applies to you.")


def _own_funds(book: Book, forms: Forms) -> None:
    page = book.page("S.23.01", "S.23.01  Own funds and ratios", widths=[32, 9, 15, 15, 15, 15, 15])
    tiers = ("Tier 1, unrestricted", "Tier 1, restricted", "Tier 2", "Tier 3")

    def funds(code: str, label: str, of_tier: str, count: int, name: str = "") -> Line:
        total = f"=SUM({{{code}/C0020}}:{{{code}/C00{count + 1}0}})"
        formulas = [total, *(of_tier.replace("#", str(n)) if n <= count else None for n in range(1, 5))]
        return Line(code, label, formulas, {"C0010": name} if name else None)

    def alone(code: str, label: str, formula: str, name: str = "") -> Line:
        names = {"C0010": name} if name else None
        return Line(code, label, [formula, *[None] * 4], names, bool(name), PERCENT if name else None)

    for_scr = '{R0500/C0020}:{R0500/C0050},scr,"scr",parameters'
    for_mcr = '{R0510/C0020}:{R0510/C0040},mcr,"mcr",parameters'
    page.heading("Available and eligible own funds")
    forms.table(
        page,
        [Heading(label, f"C00{n}0") for n, label in enumerate(("Total", *tiers), 1)],
        [
            funds("R0290", "Basic, after deductions", "=INDEX(basic_funds,#)+0", 4),
            funds("R0500", "Available for the SCR", "={R0290}+INDEX(ancillary_funds,#)", 4),
            funds("R0510", "Available for the MCR", "={R0290}", 3),
            funds("R0540", "Eligible for the SCR", f"=INDEX(XR_ELIGIBLE_FUNDS({for_scr}),#,1)", 4, "eligible_funds"),
            funds("R0550", "Eligible for the MCR", f"=INDEX(XR_ELIGIBLE_FUNDS({for_mcr}),#,1)", 3),
            alone("R0580", "Solvency capital requirement", "=scr"),
            alone("R0600", "Minimum capital requirement", "=mcr"),
            alone("R0620", "Cover of the SCR", f"=XR_SOLVENCY_RATIO({for_scr})", "_scr_ratio"),
            alone("R0640", "Cover of the MCR", f"=XR_SOLVENCY_RATIO({for_mcr})", "_mcr_ratio"),
        ],
    )
    first = forms.cells[Code(page.sheet, "R0500", "C0020")].place
    book.draft.define("_available_funds", Place(page.sheet, Area.at(first.area.corner, 1, len(tiers))))
    page.note(
        "Eligible funds are within the tier limits of Article 82. Restricted tier 1 above its limit counts as tier 2."
    )
