"""The Marshall-Olkin template (Maume-Deschamps et al. 2015, 3.3.2)."""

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
from xlrisk.workbook.templates import indicator_parts as parts
from xlrisk.workbook.templates import template

LINES = 6
STRENGTHS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 1)
STRENGTH = between(0, 1)


@template(sample={"shock_strength": 0.2, "means[2]": 8})
def marshall_olkin(book: Book) -> None:
    """Optimal allocation between exponential lines that share a common shock."""
    page = book.page(
        "Allocation",
        "Optimal allocation under a common shock",
        "How should a given capital be shared, so that the lines' expected deficits are least? Orange counts deficits "
        "while the group is solvent, and violet while it is not. In the Marshall-Olkin model each loss is the lesser "
        "of the line's own exponential amount and a common one, the shock, which makes the lines move together.",
    )
    page.cards(
        ("Expected loss", "expected_loss", "=XR_MOMENT(portfolio,1)", AMOUNT),
        ('="TVaR at "&ROUND(100*level,6)&"%"', "tvar", "=XR_TVAR(portfolio,level)", AMOUNT),
        ("Chance that the group is insolvent", "insolvency", "=1-XR_CDF(portfolio,capital)", "0.00%"),
    )
    _inputs(page)
    left, right = page.split()
    left.heading("Allocation")
    names = parts.allocations(left, "portfolio", "capital", LINES)
    parts.allocation_chart(right, "Capital of each line", names, LINES + 8)
    parts.guide(page)
    _what_if(page)
    page.heading("Method and accuracy")
    page.method('XR_ALLOCATE_OPTIMAL(portfolio,capital,"I")')
    book.check("COUNT(means)>1", "means: there is nothing to share. Give two lines or more.")
    book.check("followed_line<=COUNT(means)", "followed_line: there is no such line. Give the number of one in use.")
    _model(book)
    _published(book)


def _inputs(page: Page) -> None:
    left, right = page.split()
    left.heading("Lines")
    left.table(
        Column("No.", list(range(1, LINES + 1)), TEXT),
        Column("Name", ["Liability", "Property"], TEXT, name="line_names", rule=ANY_TEXT, span=3),
        Column("Mean loss", [20, 4], AMOUNT, name="means", rule=POSITIVE),
        Column("Own rate", f"={_own_rate('shock_strength', '[@means]')}", PRECISE, name="own_rates"),
    )
    left.note("Fill the rows from the top. Three or more lines are simulated, which takes a few seconds.")
    right.heading("Capital and dependence")
    right.input("Capital", "capital", 50, POSITIVE, AMOUNT, note="Premiums included")
    right.input("Strength of the shock", "shock_strength", 0.6, STRENGTH, "0%", note="0% is independence")
    right.input("Level", "level", 0.99, LEVEL, LEVEL_FORMAT, note="Of the TVaR")
    right.input("Line to follow", "followed_line", 2, whole(1, LINES), "0", note="Its number, for the what-if")
    right.result("Rate of the shock", "shock_rate", "=shock_strength/MAX(means)", PRECISE, note=" ")
    right.note(
        "The strength is the chance that the shock sets the largest line's loss. It leaves each line's own "
        "distribution as it is."
    )


def _own_rate(strength: str, mean: str) -> str:
    return f'IF({mean}="","",1/{mean}-{strength}/MAX(means))'


def _what_if(page: Page) -> None:
    left, right = page.split()
    left.heading(f'="The share of {parts.FOLLOWED} by dependence"')
    shock = "[@what_if_strengths]/MAX(means)"
    leading = [
        Column("Strength of the shock", STRENGTHS, "0%", name="what_if_strengths", rule=STRENGTH, span=2),
        Column("Correlation", f"={shock}/(1/INDEX(means,1)+1/INDEX(means,2)-{shock})", PERCENT),
    ]
    parts.against_dependence(
        left, leading, "_what_if_portfolios", "capital", Axis("Correlation of lines 1 and 2", "0%")
    )
    right.heading(f'="The share of {parts.FOLLOWED} by capital"')
    parts.against_capital(right, "portfolio", "capital")


def _model(book: Book) -> None:
    page = book.page(
        "Model",
        "The model as text",
        "Every result is a question put to the text below, which is built from the inputs.",
    )
    page.heading("Portfolio")
    page.long_result("Lines", "shock_model", '=XR_MODEL("marshall_olkin","rates",own_rates,"shock",shock_rate)')
    page.long_result("With their names", "portfolio", '=XR_PORTFOLIO(shock_model,"independent()",_names)')
    page.heading("Workings")
    page.table(
        parts.labels("line_names"),
        Column("In use", '=IF(INDEX(means,[@])="","",[@_labels])', TEXT, name="_names", span=2),
        rows=LINES,
    )
    page.skip()
    strength = "INDEX(what_if_strengths,[@])"
    rates = [
        Column(f"Own rate {line}", f"={_own_rate(strength, f'INDEX(means,{line})')}", PRECISE, name=f"_rate{line}")
        for line in range(1, LINES + 1)
    ]
    model = f'=XR_MODEL("marshall_olkin","rates",[@_rate1]:[@_rate{LINES}],"shock",{strength}/MAX(means))'
    portfolios = Column("What-if portfolio", model, TEXT, name="_what_if_portfolios", span=13 - LINES)
    page.table(portfolios, *rates, rows=len(STRENGTHS))


def _published(book: Book) -> None:
    page = book.page(
        "Published",
        "Comparison with the papers",
        "With no shock the lines are independent, as in Cenac et al. (2014), 3.2 and 3.3. With one, the orange share "
        "solves an equation of Maume-Deschamps et al. (2015). Nothing here depends on the inputs of the first sheet.",
    )
    fifth, tenth = (f"marshall_olkin(rates=[0.05, {rate}], shock=0)" for rate in (0.25, 0.5))
    parts.two_line_comparison(
        page,
        [
            ("Means 20 and 4", fifth, "I", 38.46, 38.37),
            ("Means 20 and 2", tenth, "I", 42.96, 42.64),
            ("Means 20 and 4", fifth, "J", 49.08, 46.83),
            ("Means 20 and 2", tenth, "J", 49.77, 47.62),
        ],
    )
    page.heading("Proposition 3.11, for means 20 and 4 and a capital of 50")
    model = '"marshall_olkin(rates=["&[@_first]&";"&[@_second]&"]; shock="&[@_shock]&")"'
    left = (
        "EXP(-12.5*(1-[@_b]))-EXP(-2.5*[@_b])+0.05/(0.05-[@_second])*EXP(-50*((0.05-[@_second])*[@_b]+[@_second]))"
        "+[@_second]/(0.05-[@_second])*EXP(-50*(([@_second]-0.05)*(1-[@_b])+0.05))-[@_first]/([@_first]-0.25)*EXP(-12.5)"
    )
    right = (
        "[@_second]/(0.05-[@_second])*EXP(-2.5)"
        "+EXP(-25*([@_shock]+[@_first]+[@_second]))*(0.05/(0.05-[@_second])-[@_first]/([@_first]-0.25))"
    )
    page.table(
        Column("Shock", [0, 0.01, 0.02, 0.03, 0.04, 0.05], "0.00", name="_shock"),
        Column("Own rate 1", "=0.05-[@_shock]", "0.00", name="_first"),
        Column("Own rate 2", "=0.25-[@_shock]", "0.00", name="_second"),
        Column("Calculated share", f"=INDEX(XR_ALLOCATE_OPTIMAL({model},50),1,1)/50", "0.0000%", name="_b", span=2),
        Column("Left side at that share", f"={left}", "0.000000000", name="_left", span=3),
        Column("Right side", f"={right}", "0.000000000", name="_right", span=3),
        Column("Difference", "=ABS([@_left]-[@_right])", SCIENTIFIC, name="published_differences", span=2),
    )
    page.note(
        "Both sides use only the spreadsheet's own functions. The share rises with the shock, although the text under "
        "the paper's figure 3 says that it falls."
    )
