"""The crisis template (Biard, Lefevre and Loisel 2008; Biard, Loisel, Macci and Veraverbeke 2009)."""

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
    between,
    one_of,
    satisfying,
    whole,
)
from xlrisk.workbook.templates import template

LINES = 6
STRENGTHS = (0.1, 0.25, 0.5, 0.75, 1)
LENGTHS = (0.25, 0.5, 1)
MULTIPLES = (0.25, 0.5, 1, 2, 5, 10, 20, 50)
RESERVE_MULTIPLES = (0.25, 1, 4, 16)
CHANCE = "0.000%"
_SMALL = "0.00E+00"
_SHARE = between(0, 1)
_INDEX = satisfying("N([@])>1", "Give a tail index above 1, so that the mean claim is finite.")
_LIMIT = '"method=asymptotic"'


@template(sample={"strength": 0.8, "line_means[1]": 0.6})
def crisis(book: Book) -> None:
    """Ruin when claims can turn dependent in a crisis, and the split of a reserve between lines."""
    page = book.page(
        "Ruin",
        "Ruin in a correlation crisis",
        "How likely is ruin if claims that are independent in calm times can suddenly move together? Crises break out "
        "at random and last a random time. In a crisis some claims all take one common amount, as after a court "
        "ruling, and claims may be more frequent, larger or heavier-tailed. Claims are Pareto.",
    )
    page.cards(
        ("Ruin with crises", "ruin", "=XR_RUIN(process,capital,horizon)", CHANCE),
        ("Ruin with no crises", "ruin_if_calm", "=XR_RUIN(calm,capital,horizon)", CHANCE),
        ("Crises multiply ruin by", "crisis_factor", "=ruin/ruin_if_calm", "0.00"),
        ("Chance of a crisis", "crisis_chance", '=IF(start="crisis",1,1-EXP(-crisis_rate*horizon))', PERCENT),
    )
    _inputs(page)
    _what_if(page)
    page.heading("Method and accuracy")
    page.method("XR_RUIN(process,capital,horizon)", simulated=True)
    _reserves(book)
    _model(book)
    _published(book)


def _inputs(page: Page) -> None:
    left, right = page.split()
    left.heading("The business in calm times")
    left.input("Capital", "capital", 60, POSITIVE, AMOUNT, note="In any unit of money")
    left.input("Horizon", "horizon", 1, POSITIVE, GENERAL, note="Years")
    left.input("Claims a year", "claim_rate", 12, POSITIVE, GENERAL, note="On average")
    left.input("Mean claim", "mean_claim", 1, POSITIVE, AMOUNT, note="In the same unit")
    left.input("Tail index", "tail_index", 2.5, _INDEX, "0.00", note="Lower is heavier")
    left.input("Premium a year", "premium", 15, POSITIVE, AMOUNT, note="It stays the same in a crisis")
    left.input("State today", "start", "calm", one_of("calm", "crisis"), GENERAL, note="Calm or crisis")
    right.heading("A crisis")
    right.input("Outbreaks a year", "crisis_rate", 0.2, NOT_NEGATIVE, GENERAL, note="While times are calm")
    right.input("Length", "crisis_length", 0.5, POSITIVE, GENERAL, note="Years, on average")
    right.input("Strength", "strength", 0.5, _SHARE, "0%", note="Share of claims that are common")
    right.input("Claim rate, times", "rate_factor", 2, POSITIVE, "0.00", note="1 leaves it as it is")
    right.input("Mean claim, times", "size_factor", 1, POSITIVE, "0.00", note="1 leaves it as it is")
    right.input("Tail index", "crisis_tail_index", 2.5, _INDEX, "0.00", note="Lower for a severity crisis")
    right.input("Scenarios", "scenarios", 5000, whole(1000, 1_000_000), WHOLE, note="For the two tables below")


def _what_if(page: Page) -> None:
    left, right = page.split()
    left.heading("What if: ruin by the strength and length of a crisis")
    grid = left.grid(
        Column("Strength", STRENGTHS, "0%", name="what_if_strengths", rule=_SHARE, span=3),
        Column("Length in years", LENGTHS, "0.00", name="what_if_lengths", rule=POSITIVE),
        f"=XR_RUIN({_regimes('calm', 'INDEX(_what_if_crises,[@])', '[@across]')},capital,horizon,sampling)",
        CHANCE,
        name="what_if_ruin",
    )
    left.note(
        "This table and the next are simulated with fewer scenarios than the figure at the top, so they may differ "
        "from it by a percent or two. Four times the scenarios halve that. A strength of 0% leaves the claims "
        "independent, and needs no simulation.",
        rows=3,
    )
    left.chart(
        "scatter",
        "Ruin by strength, at each length in years",
        grid.columns[0],
        grid.series(),
        Axis("Strength of a crisis", "0%", 0, 1),
        Axis(format="0.0#%"),
    )
    right.heading("The true value and the limit for large capital")
    right.table(
        Column("Times the capital", MULTIPLES, GENERAL, name="multiples", rule=POSITIVE, span=2),
        Column("Capital", "=[@multiples]*capital", AMOUNT, name="capitals"),
        Column("True", "=XR_RUIN(process,capitals,horizon,sampling)", _SMALL, name="true_ruin", item=1),
        Column("Limit", _or_gap(f"XR_RUIN(process,[@capitals],horizon,{_LIMIT})"), _SMALL, name="limit_ruin"),
        Column("True over\nlimit", "=IF(ISNA([@limit_ruin]),NA(),[@true_ruin]/[@limit_ruin])", "0.00"),
    )
    right.chart(
        "scatter",
        "Ruin by capital",
        "capitals",
        {"True": "true_ruin", "Limit": "limit_ruin"},
        Axis("Capital", WHOLE, log=True),
        Axis(format="0E+00", log=True),
    )


def _or_gap(limit: str) -> str:
    """A limit that is refused at this capital leaves a gap, and is no fault of the inputs."""
    return f"=IF(ISNUMBER({limit}),{limit},NA())"


def _regimes(calm: str, stressed: str, length: str) -> str:
    """Text in which semicolons part the items, so that it also reads where numbers have decimal commas."""
    generator = f'[["&-crisis_rate&";"&crisis_rate&"];["&1/{length}&";"&-1/{length}&"]]'
    return f'"regimes(states=["&{calm}&";"&{stressed}&"]; generator={generator}; initial="&_initial&")"'


def _pareto(mean: str, index: str) -> str:
    return f'XR_MODEL("pareto","shape",{index},"scale",{mean}*({index}-1))'


def _crisis_state(strength: str) -> str:
    claims = _pareto("mean_claim*size_factor", "crisis_tail_index")
    return f'=XR_SURPLUS({claims},claim_rate*rate_factor,premium,0,"common_claim(p="&{strength}&")")'


def _reserves(book: Book) -> None:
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
        Column("Tail\nindex", [4, 3, 2.5], "0.00", name="line_indices", rule=_INDEX),
        Column("Premium a year", [10, 8, 5.5], AMOUNT, name="line_premiums", rule=POSITIVE),
        Column("Crisis: rate, times", [1.2, 2, 1.5], "0.00", name="line_rate_factors", rule=POSITIVE),
        Column("Crisis: mean, times", [1, 1.2, 1.5], "0.00", name="line_size_factors", rule=POSITIVE),
        Column("Crisis: tail index", [4, 2.8, 2.2], "0.00", name="line_crisis_indices", rule=_INDEX),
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

    line, limit = "INDEX(line_processes,[@])", f"XR_ALLOCATE_RESERVE(line_processes,reserve,horizon,{_LIMIT})"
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


def _model(book: Book) -> None:
    page = book.page(
        "Model",
        "The models as text",
        "Every result is a question put to the text below, which is built from the inputs. To use other claims or "
        "another dependence, such as gumbel(theta=2), type the text of a surplus over a formula.",
    )
    page.heading("The business")
    page.long_result("Calm", "calm", f"=XR_SURPLUS({_pareto('mean_claim', 'tail_index')},claim_rate,premium)", rows=1)
    page.long_result("Crisis", "in_crisis", _crisis_state("strength"), rows=1)
    page.long_result("Both", "process", f"=XR_MODEL({_regimes('calm', 'in_crisis', 'crisis_length')})")
    page.long_result("Start", "_initial", '=IF(start="crisis","[0;1]","[1;0]")', rows=1)
    page.long_result("Options", "sampling", '="scenarios="&scenarios', rows=1)
    page.heading("Crises of the what-if table")
    page.table(
        Column("Strength", "=INDEX(what_if_strengths,[@])", "0%_)_)", name="_strength"),
        Column("Crisis", _crisis_state("[@_strength]"), TEXT, name="_what_if_crises", span=12),
        rows=len(STRENGTHS),
    )
    rate, mean, index, premium, busier, larger, heavier = (
        f"INDEX(line_{name},[@])"
        for name in ("rates", "means", "indices", "premiums", "rate_factors", "size_factors", "crisis_indices")
    )
    unused = f'{rate}&{mean}&{index}&{premium}=""'

    def unless_blank(cell: str, otherwise: str) -> str:
        return f'IF({cell}="",{otherwise},{cell})'

    stressed = _pareto(f"{mean}*{unless_blank(larger, '1')}", unless_blank(heavier, index))
    page.heading("The lines, with the common shocks in their claim rates")
    page.table(
        Column("Name", '=IF(INDEX(line_names,[@])="","Line "&[@],INDEX(line_names,[@]))', TEXT, name="_labels"),
        Column(
            "Calm",
            f'=IF({unused},"",XR_SURPLUS({_pareto(mean, index)},{rate}+shock_rate,{premium}))',
            TEXT,
            name="_calm",
            span=6,
        ),
        Column(
            "Crisis",
            f'=IF({unused},"",XR_SURPLUS({stressed},{rate}*{unless_blank(busier, "1")}+shock_rate,{premium}))',
            TEXT,
            name="_stressed",
            span=6,
        ),
        rows=LINES,
    )
    page.skip()
    both = _regimes("INDEX(_calm,[@])", "INDEX(_stressed,[@])", "crisis_length")
    page.table(
        Column("Name", "=INDEX(_labels,[@])", TEXT),
        Column("Both", f'=IF({unused},"",XR_MODEL({both}))', TEXT, name="line_processes", span=12),
        rows=LINES,
    )


def _published(book: Book) -> None:
    page = book.page(
        "Published",
        "Comparison with the published examples",
        "Biard, Lefevre and Loisel (2008), section 2: dependence can lower ruin as well as raise it. A claim is 1, or "
        "with a chance of 1% a large amount. Claims come once a year, the premium is 1 and the horizon 10 years. The "
        "figures are calculated here from that model, whatever the inputs on the first sheet.",
    )
    claims = 'discrete(values=[1;"&[@_large]&"]; probabilities=[99%;1%])'
    page.heading("Probability of ruin")
    page.table(
        Column("Large claim", [1000, 1000, 10, 10], WHOLE, name="_large"),
        Column("Capital", [990, 990, 100, 100], WHOLE, name="_capital"),
        Column("Claims", ["independent", "comonotonic"] * 2, GENERAL, name="_dependence", span=2),
        Column(
            "Calculated",
            f'=XR_RUIN("surplus(claims={claims}; rate=1; premium=1; dependence="&[@_dependence]&"())",[@_capital],10)',
            "0.000E+00",
            span=2,
        ),
        Column(
            "As printed",
            ["above the next by more than 0.00227", "below the one above", "at most about 1E-14", "above 0.00417"],
            GENERAL,
            span=4,
        ),
        Column("Closed form", ["=1-EXP(-0.1)", "=0.01*(1-EXP(-10))", None, None], "0.000E+00", span=3),
    )
    page.note(
        "The paper prints bounds only. The comonotonic figures are simulated, so their last digit may differ. The "
        "closed forms are the chance of at least one large claim."
    )
