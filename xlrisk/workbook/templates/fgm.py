"""The FGM template (Barges 2010, chapter 1)."""

from xlrisk.workbook.kit import (
    AMOUNT,
    ANY_TEXT,
    LEVEL,
    LEVEL_FORMAT,
    PERCENT,
    POSITIVE,
    PRECISE,
    SCIENTIFIC,
    TEXT,
    Axis,
    Book,
    Column,
    Page,
    between,
    whole,
)
from xlrisk.workbook.templates import template
from xlrisk.workbook.templates.indicator_parts import labels

LINES = 6
LINKS = 4
THETAS = (-1.0, -0.5, 0.0, 0.5, 1.0)
LEVELS = (0.75, 0.9, 0.95, 0.99, 0.995)
THETA = between(-1, 1)
_AT_LEVEL = '&ROUND(100*level,6)&"%"'

# Tables 1.1 to 1.5: theta, level, VaR, TVaR and the two allocations. The last two print no VaR.
PUBLISHED = (
    (-1, 0.5, 4.3188, 7.3270, 2.7244, 4.6026),
    (-1, 0.75, 6.5053, 9.3394, 3.1489, 6.1905),
    (-1, 0.95, 11.0436, 13.8369, 3.5085, 10.3283),
    (-1, 0.99, 15.5235, 18.3810, 3.2649, 15.1161),
    (-1, 0.995, 17.4860, 20.3716, 3.0613, 17.3103),
    (0, 0.5, 4.1589, 7.6589, 2.9206, 4.7383),
    (0, 0.75, 6.7187, 9.9967, 3.5756, 6.4211),
    (0, 0.95, 11.9994, 15.0984, 4.6115, 10.4869),
    (0, 0.99, 16.9914, 20.0310, 5.2234, 14.8075),
    (0, 0.995, 19.1073, 22.1324, 5.4002, 16.7323),
    (1, 0.5, 3.9328, 7.9817, 3.1066, 4.8750),
    (1, 0.75, 6.9975, 10.6369, 3.9947, 6.6422),
    (1, 0.95, 12.8673, 16.0906, 5.4022, 10.6883),
    (1, 0.99, 18.0635, 21.1529, 6.2662, 14.8867),
    (1, 0.995, 20.2236, 23.2818, 6.5272, 16.7546),
    (0.8, 0.99, None, 20.9561, 6.0998, 14.8563),
    (0.8, 0.995, None, 23.0839, 6.3523, 16.7316),
)


@template(sample={"theta": -0.4, "means[3]": 5})
def fgm(book: Book) -> None:
    """TVaR and its allocation between exponential lines under the FGM copula."""
    page = book.page(
        "Allocation",
        "Capital allocation under FGM dependence",
        "How much capital do the lines need together, and how much of it does each one cause? TVaR is the mean total "
        "loss in the worst years, those beyond the chosen level, and each line is allocated its own mean loss in those "
        "same years. The lines' losses are exponential, and an FGM copula links them.",
    )
    page.cards(
        ("Expected loss", "expected_loss", "=XR_MOMENT(portfolio,1)", AMOUNT),
        (f'="VaR at "{_AT_LEVEL}', "value_at_risk", "=XR_VAR(portfolio,level)", AMOUNT),
        (f'="TVaR at "{_AT_LEVEL}', "tvar", "=XR_TVAR(portfolio,level)", AMOUNT),
        ("Saved by diversification", "diversification", "=1-tvar/SUM(stand_alone)", PERCENT),
    )
    _inputs(page)
    _allocation(page)
    _what_if(page)
    page.heading("Method and accuracy")
    page.method("XR_ALLOCATE(portfolio,level)")
    book.check("ABS(SUM(allocation)/tvar-1)<0.000001", "The allocations do not add up to the TVaR.")
    book.check("followed_line<=COUNT(means)", "followed_line: there is no such line. Give the number of one in use.")
    _model(book)
    _published(book)


def _inputs(page: Page) -> None:
    left, right = page.split()
    left.heading("Lines")
    left.table(
        Column("No.", list(range(1, LINES + 1)), TEXT),
        Column("Name", ["Motor", "Property"], TEXT, name="line_names", rule=ANY_TEXT, span=2),
        Column("Mean\nloss", [2, 3], AMOUNT, name="means", rule=POSITIVE),
        Column("Mean in a\nbad year", [], AMOUNT, name="bad_means", rule=POSITIVE),
        Column("Chance of a bad year", [], PERCENT, name="bad_chances", rule=between(0, 1)),
    )
    left.note("Fill the rows from the top. The last two columns are optional: they make a line a mixture.")
    right.heading("Level and dependence")
    right.input("Level", "level", 0.99, LEVEL, LEVEL_FORMAT, note="Of VaR and TVaR")
    right.input("Theta of lines 1 and 2", "theta", 0.8, THETA, "0.00", note="-1 to 1; 0 is independence")
    right.input("Line to follow", "followed_line", 1, whole(1, LINES), "0", note="Its number, for the what-if")
    line = whole(1, LINES)
    right.table(
        Column("Further links", [f"Link {number}" for number in range(2, LINKS + 2)], TEXT, span=2),
        Column("Line no.", [], "0", name="link_first", rule=line),
        Column("with no.", [], "0", name="link_second", rule=line),
        Column("and no.", [], "0", name="link_third", rule=line),
        Column("Theta", [], "0.00", name="link_thetas", rule=THETA),
    )
    right.note("A link joins two or three lines. Lines with no link are independent.")


def _allocation(page: Page) -> None:
    def used(formula: str) -> str:
        return f'=IF([@lines]="","",{formula})'

    left, right = page.split()
    left.heading("Allocation")
    left.table(
        Column("Line", '=IF(INDEX(means,[@])="","",INDEX(_labels,[@]))', TEXT, name="lines", total="Total"),
        Column("Expected\nloss", used("XR_MOMENT(INDEX(models,[@]),1)"), AMOUNT, total="=expected_loss"),
        Column(
            "Stand-alone TVaR",
            used("XR_TVAR(INDEX(models,[@]),level)"),
            AMOUNT,
            name="stand_alone",
            total="=SUM(stand_alone)",
        ),
        Column(
            "Allocated TVaR",
            "=XR_ALLOCATE(portfolio,level)",
            AMOUNT,
            name="allocation",
            item=1,
            total="=SUM(allocation)",
        ),
        Column("Share", used("[@allocation]/tvar"), PERCENT, name="shares", total="=SUM(shares)"),
        Column("Saved", used("1-[@allocation]/[@stand_alone]"), PERCENT, total="=diversification"),
        rows=LINES,
    )
    left.note("Saved is the part of a line's stand-alone TVaR that it no longer needs inside the portfolio.")
    series = {"Stand-alone": "stand_alone", "Allocated": "allocation"}
    right.chart("column", "TVaR of each line", "lines", series, up=Axis(format="General"), rows=11)


def _what_if(page: Page) -> None:
    def feasible(formula: str) -> str:
        return f'=IF(INDEX(_what_if_portfolios,[@])="no copula",NA(),{formula})'

    asked = "INDEX(_what_if_portfolios,[@]),[@across]"
    left, right = page.split()
    left.heading("What if: TVaR of the total")
    totals = left.grid(
        Column("Theta", THETAS, "0.00", name="what_if_thetas", rule=THETA),
        Column("Level", LEVELS, LEVEL_FORMAT, name="what_if_levels", rule=LEVEL),
        feasible(f"XR_TVAR({asked})"),
        name="what_if_tvar",
    )
    right.heading('="What if: the share of "&INDEX(_labels,followed_line)')
    shares = right.grid(
        Column("Theta", [f"=INDEX(what_if_thetas,{n + 1})" for n in range(len(THETAS))], "0.00"),
        Column("Level", [f"=INDEX(what_if_levels,1,{n + 1})" for n in range(len(LEVELS))], LEVEL_FORMAT),
        feasible(f"INDEX(XR_ALLOCATE({asked}),followed_line,1)/XR_TVAR({asked})"),
        PERCENT,
        name="what_if_share",
    )
    theta = Axis("Theta of lines 1 and 2", "0.0", -1, 1)
    left.chart(
        "scatter",
        "TVaR by theta, at each level",
        totals.columns[0],
        totals.series(),
        theta,
        Axis(format="General"),
        rows=16,
    )
    right.chart(
        "scatter",
        "Share by theta, at each level",
        shares.columns[0],
        shares.series(),
        theta,
        Axis(format="0%"),
        rows=16,
    )


def _copula(theta: str) -> str:
    """Text of the copula. Semicolons part its items, so that it also reads where numbers have decimal commas."""

    def further(name: str) -> str:
        return "&".join(f"INDEX({name},{number + 1})" for number in range(LINKS))

    return f'"fgm(terms=[[1;2]"&{further("_further_terms")}&"]; theta=["&{theta}&{further("_further_thetas")}&"])"'


def _model(book: Book) -> None:
    page = book.page(
        "Model",
        "The model as text",
        "Every result is a question put to the text below, which is built from the inputs. To give a line another "
        "distribution, type its text over the formula, such as lognormal(mean=3, cv=0.5).",
    )
    mean, bad, chance = (f"INDEX({name},[@])" for name in ("means", "bad_means", "bad_chances"))
    parts = f'exponential(mean="&{mean}&"); exponential(mean="&{bad}&")'
    mixture = f'"mixture(weights=["&1-{chance}&";"&{chance}&"]; parts=[{parts}])"'
    page.heading("Lines")
    page.table(
        labels("line_names"),
        Column(
            "Distribution",
            f'=IF({mean}="","",IF({bad}&{chance}="",XR_MODEL("exponential","mean",{mean}),XR_MODEL({mixture})))',
            TEXT,
            name="models",
            span=11,
        ),
        rows=LINES,
    )
    page.heading("Portfolio")
    page.long_result("Copula", "copula", f"=XR_MODEL({_copula('theta')})", rows=1)
    page.long_result("Portfolio", "portfolio", "=XR_PORTFOLIO(models,copula,_labels)", rows=3)
    page.heading("Workings")
    first, second, third, theta = (f"INDEX(link_{name},[@])" for name in ("first", "second", "third", "thetas"))
    unused = f'{first}&{second}&{third}&{theta}=""'
    page.table(
        Column("Further link", [f"Link {number}" for number in range(2, LINKS + 2)], TEXT, span=2),
        Column(
            "Its lines",
            f'=IF({unused},"",";["&{first}&";"&{second}&IF({third}="","",";"&{third})&"]")',
            TEXT,
            name="_further_terms",
            span=2,
        ),
        Column("Its theta", f'=IF({unused},"",";"&{theta})', TEXT, name="_further_thetas", span=9),
    )
    page.skip()
    page.table(
        Column("What-if copula", f"={_copula('INDEX(what_if_thetas,[@])')}", TEXT, name="_copula", span=4),
        Column(
            "What-if portfolio",
            '=IF(LEFT(XR_MODEL([@_copula]),4)="#XR!","no copula",XR_PORTFOLIO(models,[@_copula]))',
            TEXT,
            name="_what_if_portfolios",
            span=9,
        ),
        rows=len(THETAS),
    )


def _published(book: Book) -> None:
    page = book.page(
        "Published",
        "Comparison with the published tables",
        "Barges (2010), tables 1.1 to 1.5, for two exponential lines with means 2 and 3. The other figures are "
        "calculated here from that model, whatever the inputs on the first sheet.",
        widths=12,
    )
    model = (
        '"portfolio(lines=[exponential(mean=2); exponential(mean=3)]; dependence=fgm(theta="&[@_theta]&"))",[@_level]'
    )
    questions = {
        "VaR": f"XR_VAR({model})",
        "TVaR": f"XR_TVAR({model})",
        "Line 1": f"INDEX(XR_ALLOCATE({model}),1,1)",
        "Line 2": f"INDEX(XR_ALLOCATE({model}),2,1)",
    }
    thetas, levels, *printed = zip(*PUBLISHED, strict=True)
    columns = [Column("Theta", thetas, "0.0", name="_theta"), Column("Level", levels, LEVEL_FORMAT, name="_level")]
    for index, ((label, question), figures) in enumerate(zip(questions.items(), printed, strict=True)):
        columns += [
            Column(f"{label}\nas printed", figures, PRECISE, name=f"_printed{index}"),
            Column(f"{label}\ncalculated", f"={question}", PRECISE, name=f"_live{index}"),
        ]
    gaps = ",".join(f'IF([@_printed{i}]="",0,ABS([@_printed{i}]/[@_live{i}]-1))' for i in range(len(questions)))
    page.heading("VaR, TVaR and the allocation of TVaR")
    table = page.table(*columns, Column("Largest relative difference", f"=MAX({gaps})", SCIENTIFIC, span=2))
    page.skip()
    page.result(
        "Largest relative difference of all",
        None,
        f"=MAX({table.columns[-1].area})",
        SCIENTIFIC,
        key=True,
    )
    page.note(
        "The printed figures are good to about four digits. For independent lines at 99% the TVaR has a closed form, "
        "20.03204, where 20.0310 is printed. Tables 1.6 and 1.7 are left out: their three-line parameters give a "
        "negative density, so they are no copula."
    )
