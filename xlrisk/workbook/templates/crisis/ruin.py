"""Ruin with and without crises, by their strength and length, and beside its limit."""

from xlrisk.workbook.kit import (
    AMOUNT,
    CHANCE,
    GENERAL,
    NOT_NEGATIVE,
    PERCENT,
    POSITIVE,
    WHOLE,
    Axis,
    Book,
    Column,
    Page,
    between,
    one_of,
    whole,
)
from xlrisk.workbook.templates.crisis.model import ASYMPTOTIC, STRENGTHS, TAIL_INDEX, regimes

LENGTHS = (0.25, 0.5, 1)
MULTIPLES = (0.25, 0.5, 1, 2, 5, 10, 20, 50)
_SMALL = "0.00E+00"
_SHARE = between(0, 1)


def add_page(book: Book) -> None:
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


def _inputs(page: Page) -> None:
    left, right = page.split()
    left.heading("The business in calm times")
    left.input("Capital", "capital", 60, POSITIVE, AMOUNT, note="In any unit of money")
    left.input("Horizon", "horizon", 1, POSITIVE, GENERAL, note="Years")
    left.input("Claims a year", "claim_rate", 12, POSITIVE, GENERAL, note="On average")
    left.input("Mean claim", "mean_claim", 1, POSITIVE, AMOUNT, note="In the same unit")
    left.input("Tail index", "tail_index", 2.5, TAIL_INDEX, "0.00", note="Lower is heavier")
    left.input("Premium a year", "premium", 15, POSITIVE, AMOUNT, note="It stays the same in a crisis")
    left.input("State today", "start", "calm", one_of("calm", "crisis"), GENERAL, note="Calm or crisis")
    right.heading("A crisis")
    right.input("Outbreaks a year", "crisis_rate", 0.2, NOT_NEGATIVE, GENERAL, note="While times are calm")
    right.input("Length", "crisis_length", 0.5, POSITIVE, GENERAL, note="Years, on average")
    right.input("Strength", "strength", 0.5, _SHARE, "0%", note="Share of claims that are common")
    right.input("Claim rate, times", "rate_factor", 2, POSITIVE, "0.00", note="1 leaves it as it is")
    right.input("Mean claim, times", "size_factor", 1, POSITIVE, "0.00", note="1 leaves it as it is")
    right.input("Tail index", "crisis_tail_index", 2.5, TAIL_INDEX, "0.00", note="Lower for a severity crisis")
    right.input("Scenarios", "scenarios", 5000, whole(1000, 1_000_000), WHOLE, note="For the two tables below")


def _what_if(page: Page) -> None:
    left, right = page.split()
    left.heading("What if: ruin by the strength and length of a crisis")
    grid = left.grid(
        Column("Strength", STRENGTHS, "0%", name="what_if_strengths", rule=_SHARE, span=3),
        Column("Length in years", LENGTHS, "0.00", name="what_if_lengths", rule=POSITIVE),
        f"=XR_RUIN({regimes('calm', 'INDEX(_what_if_crises,[@])', '[@across]')},capital,horizon,sampling)",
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
        Column("Limit", _or_gap(f"XR_RUIN(process,[@capitals],horizon,{ASYMPTOTIC})"), _SMALL, name="limit_ruin"),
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
    return f"=IFERROR({limit}+0,NA())"
