"""An internal model of non-life premium and reserve risk, and its form S.26.13."""

from xlrisk import limits
from xlrisk.solvency.distribution_rows import QUANTILES, SCR_LEVEL, STATISTICS, distribution_rows
from xlrisk.workbook.kit import (
    ANY_NUMBER,
    ANY_TEXT,
    NOT_NEGATIVE,
    PERCENT,
    POSITIVE,
    TEXT,
    WHOLE,
    Book,
    Column,
    Page,
    Pane,
    one_of,
    whole,
)
from xlrisk.workbook.templates.common import line_label
from xlrisk.workbook.templates.solvency.forms import MONEY, Forms, Heading, Line
from xlrisk.workbook.templates.solvency.inputs import millions

LINES = 12
BASES = ("gross", "net")
_SHOWN = "MAX(1,N(reported_line))"
IS_RESERVE = f'INDEX(line_risks,{_SHOWN})="reserve"'
LINE_COLUMN = f'IF({IS_RESERVE},"C0090","C0120")'
_LABELS = (*STATISTICS, *(f"{100 * level:g}% quantile" for level in QUANTILES))

# Amounts in millions: name, segment, risk, mean, CV, held gross and net, attachment and limit.
_SAMPLE = (
    ("Motor, current year", "Motor liability", "premium", 156, 0.065, 160, 160, None, None),
    ("Motor, reserves", "Motor liability", "reserve", 270, 0.06, None, None, None, None),
    ("Motor damage", "Other motor", "premium", 71, 0.07, 75, 75, None, None),
    ("Property, current year", "Fire and property", "premium", 118, 0.12, 128, 125, 140, 30),
    ("Property, reserves", "Fire and property", "reserve", 60, 0.08, None, None, None, None),
    ("Liability, current year", "General liability", "premium", 43, 0.16, 46, 45, 55, 20),
    ("Liability, reserves", "General liability", "reserve", 130, 0.1, None, None, None, None),
)


def modelled(formula: str) -> str:
    return f'=IF(line_count=0,"",{formula})'


def add_page(book: Book) -> None:
    page = book.page(
        "Internal model",
        "Internal model of premium and reserve risk",
        "Each line is the cost of claims and expenses as it will be known in a year, discounted, before reinsurance. "
        "Capital is the 99.5% quantile less the mean. Clear the lines if you have no internal model: S.26.13 is then "
        "left out of the report.",
        widths=[12.5] * 13,
    )
    names, segments, risks, means, cvs, gross, net, attachments, widths = zip(*_SAMPLE, strict=True)
    page.heading("Lines")
    page.table(
        Column("Name", names, TEXT, name="line_names", rule=ANY_TEXT, span=3),
        Column("Segment", segments, TEXT, name="line_segments", rule=one_of("=segment_names"), span=2),
        Column("Risk", risks, TEXT, name="line_risks", rule=one_of("premium", "reserve")),
        Column("Family", ["lognormal"] * len(names), TEXT, name="line_families", rule=one_of("lognormal", "gamma")),
        Column("Mean", millions(*means), WHOLE, name="line_means", rule=POSITIVE),
        Column("Coefficient of variation", cvs, PERCENT, name="line_cvs", rule=POSITIVE),
        Column("Stop-loss attachment", millions(*attachments), WHOLE, name="line_attachments", rule=NOT_NEGATIVE),
        Column("Stop-loss limit", millions(*widths), WHOLE, name="line_limits", rule=POSITIVE),
        Column("Held, gross", millions(*gross), WHOLE, name="gross_held", rule=ANY_NUMBER),
        Column("Held, net", millions(*net), WHOLE, name="net_held", rule=ANY_NUMBER),
        rows=LINES,
    )
    page.note(
        "Held is the premium or provision that meets the cost, and is the mean if left blank. S.26.13 shows the cost "
        "less that amount, so a profit is negative. It does not change the capital."
    )
    left, right = page.split(8)
    _capital(left)
    right.heading("Dependence and settings")
    right.input("Copula", "dependence", "student(df=8, rho=0.3)", ANY_TEXT, TEXT, span=3)
    right.note("Any copula's text, such as gaussian(rho=0.25), or a formula with XR_MODEL and a matrix.")
    right.input("Scenarios", "scenario_count", 65_536, whole(1000, limits.SCENARIOS), WHOLE)
    right.input("Seed", "seed", 2010, whole(0, 2**32 - 1), "0")
    right.input("Line reported on its own", "reported_line", None, whole(1, LINES), "0")
    right.note("EIOPA's workbook has room for one internal line at a time. Give its number to add it to the report.")
    right.result("Lines in use", "line_count", "=SUMPRODUCT(--(LEN(gross_models)>0))", "0")
    right.result("Options", "_model_options", '="scenarios="&scenario_count&"; seed="&seed', TEXT, span=3)
    book.check("N(reported_line)<=line_count", "reported_line: there is no such line. Give the number of one in use.")
    book.check(
        'SUMPRODUCT((gross_models<>"")*(ISNA(MATCH(line_segments,segment_names,0))+(line_risks="")))=0',
        "Internal model: choose every line's Segment and Risk from their lists.",
    )
    _texts(page)


def _capital(pane: Pane) -> None:
    def used(formula: str) -> str:
        return f'=IF([@_line_labels]="","",{formula})'

    share = f'INDEX(XR_ALLOCATE(net_portfolio,{SCR_LEVEL},"var",_model_options),[@],1)'
    pane.heading("Capital by line, net of reinsurance")
    pane.table(
        Column("No.", list(range(1, LINES + 1)), TEXT),
        Column(
            "Line",
            f'=IF(INDEX(gross_models,[@])="","",{line_label()})',
            TEXT,
            name="_line_labels",
            span=2,
            total="Total",
        ),
        Column("Mean", used("XR_MOMENT(INDEX(net_models,[@]),1)"), MONEY, name="_net_means", total="=SUM(_net_means)"),
        Column(
            "Stand-alone capital",
            used(f"XR_CAPITAL(INDEX(net_models,[@]),{SCR_LEVEL})"),
            MONEY,
            name="line_stand_alone",
            total="=SUM(line_stand_alone)",
        ),
        Column(
            "Allocated capital", used(f"{share}-[@_net_means]"), MONEY, name="line_capital", total="=SUM(line_capital)"
        ),
        Column("Share", used("[@line_capital]/SUM(line_capital)"), PERCENT),
        Column("Saved", used('IF([@line_stand_alone]=0,"",1-[@line_capital]/[@line_stand_alone])'), PERCENT),
    )
    pane.note("A line's allocated capital is its mean cost when the total is at its 99.5% quantile, less its mean.")


def _texts(page: Page) -> None:
    family, mean, cv, attachment, limit = (
        f"INDEX(line_{name},[@])" for name in ("families", "means", "cvs", "attachments", "limits")
    )
    net = f'XR_MODEL("net(of="&[@gross_models]&"; attachment="&{attachment}&IF({limit}="","","; limit="&{limit})&")")'

    def held(basis: str) -> Column:
        given = f"INDEX({basis}_held,[@])"
        formula = f'=IF([@gross_models]="","",IF({given}="",XR_MOMENT([@{basis}_models],1),{given}))'
        return Column(f"Held, {basis}", formula, WHOLE, name=f"_{basis}_funds")

    page.heading("The model as text")
    page.table(
        Column(
            "Gross",
            f'=IF({mean}&{cv}="","",XR_MODEL({family},"mean",{mean},"cv",{cv}))',
            TEXT,
            name="gross_models",
            span=4,
        ),
        Column(
            "Net",
            f'=IF(OR([@gross_models]="",{attachment}&{limit}=""),[@gross_models],{net})',
            TEXT,
            name="net_models",
            span=7,
        ),
        *map(held, BASES),
        rows=LINES,
    )
    page.note("To give a line any other distribution, type its text over the formula.")
    for basis in BASES:
        portfolio = modelled(f'XR_PORTFOLIO({basis}_models,IF(line_count=1,"",dependence))')
        page.long_result(f"Portfolio, {basis}", f"{basis}_portfolio", portfolio, rows=3)


def add_form(book: Book, forms: Forms) -> None:
    page = book.page(
        "S.26.13",
        "S.26.13  The internal model's distribution",
        "Losses beyond the premiums and provisions held. The SCR is the 99.5% quantile less the mean. Undiversified "
        "figures are the sums of the lines' own.",
        widths=[19, 8, 14, 14, 14, 2, 19, 8, 14, 14, 14],
    )
    headings = [Heading("Undiversified", "C0130"), Heading("Diversification", "C0140"), Heading("Diversified", "C0150")]
    for pane, basis in zip(page.split(), BASES, strict=True):
        pane.heading(f"All lines, {basis} of reinsurance")
        lines = [
            Line(
                code,
                label,
                [modelled(f"INDEX(_{basis}_report,{row},{column})") for column in (2, 3, 4)],
                {"C0150": f"{basis}_model_capital"} if row == 1 else None,
                is_total=row == 1,
            )
            for row, (code, label) in enumerate(zip(distribution_rows("overall", basis), _LABELS, strict=True), 1)
        ]
        forms.table(pane, headings, lines)
    for pane, basis in zip(page.split(), BASES, strict=True):
        pairs = zip(distribution_rows("reserve", basis), distribution_rows("premium", basis), strict=True)
        codes = [modelled(f'IF({IS_RESERVE},"{reserve}","{premium}")') for reserve, premium in pairs]
        pane.heading(f'=IF(line_count=0,"One line",INDEX(_line_labels,{_SHOWN}))&", {basis} of reinsurance"')
        pane.table(
            Column("", _LABELS, TEXT),
            Column("Row", codes, TEXT, name=f"_{basis}_line_rows"),
            Column(
                modelled(f'{LINE_COLUMN}&IF(N(reported_line)=0,", not in the report","")'),
                modelled(f"INDEX(_{basis}_line_report,[@],4)"),
                MONEY,
                name=f"_{basis}_line_values",
                span=3,
            ),
        )


def add_workings(pane: Pane) -> None:
    for basis in BASES:
        pane.heading(f"All lines and one line, {basis}")
        of_all = f"XR_DISTRIBUTION_REPORT({basis}_portfolio,SUM(_{basis}_funds),_model_options)"
        of_one = f"XR_DISTRIBUTION_REPORT(INDEX({basis}_models,{_SHOWN}),INDEX(_{basis}_funds,{_SHOWN}))"
        pane.array(modelled(of_all), len(_LABELS), 4, name=f"_{basis}_report")
        pane.array(modelled(of_one), len(_LABELS), 4, name=f"_{basis}_line_report")
