"""The first page: inputs, best estimate, SCR and premiums."""

from xlrisk.workbook.kit import (
    ANY_TEXT,
    GENERAL,
    LEVEL,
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
)

THETA = between(-1, 1)
INTEREST = between(-1, 1)
RATE_FORMAT = "0.0#%"
MONEY = "[>=1000]#,##0;[<=-1000]-#,##0;0.00"
MONEY_AXIS = Axis(format=WHOLE)

_CLAIMS = (
    '=IF(own_claims<>"",XR_MODEL(own_claims),IF(claim_family="exponential",XR_MODEL("exponential","mean",claim_mean),'
    'IF(claim_family<>"pareto",XR_MODEL(claim_family,"mean",claim_mean,"cv",claim_cv),'
    'IF(claim_cv<=1,"#XR! claim_cv: that of a Pareto claim is above 1. Raise it, or choose another family.",'
    'XR_MODEL("pareto","shape",2*claim_cv^2/(claim_cv^2-1),"scale",claim_mean*(claim_cv^2+1)/(claim_cv^2-1))))))'
)


def capital_page(book: Book) -> None:
    page = book.page(
        "Capital",
        "Discounted claims: premiums and SCR",
        "What are the claims of the coming years worth today, and how much capital do they need? Claims arrive at "
        "random, and each may depend on the wait before it, as an earthquake does. The internal model takes the SCR "
        "from the whole distribution of their present value; the factor method, from its standard deviation alone.",
    )
    page.cards(
        ("Best estimate", "best_estimate", "=XR_MOMENT(present_value,1)", MONEY),
        ("SCR by internal model", "scr", "=XR_CAPITAL(present_value,level)", MONEY),
        ("SCR by quantile factor", "factor_scr", "=quantile_factor*standard_deviation", MONEY),
        ("Factor method over or under", "factor_gap", '=IF(scr>0,factor_scr/scr-1,"none")', "+0.0%;-0.0%;0.0%"),
    )
    _inputs(page)
    _capital(page)
    _premiums(page)
    page.heading("Model, method and accuracy")
    page.long_result("One claim", "claims", _CLAIMS, rows=1)
    page.long_result(
        "Present value", "present_value", "=XR_DISCOUNTED_CLAIMS(claims,claim_rate,horizon,interest,theta)"
    )
    page.method("XR_CAPITAL(present_value,level)", assumptions=0)


def _inputs(page: Page) -> None:
    left, right = page.split()
    left.heading("Claims")
    left.input("Claims a year", "claim_rate", 2, POSITIVE, note="Mean of a Poisson number")
    left.input("Family", "claim_family", "lognormal", one_of("exponential", "gamma", "lognormal", "pareto"), note=" ")
    left.input("Mean claim", "claim_mean", 10_000, POSITIVE, MONEY, note="At today's prices")
    left.input("Variation", "claim_cv", 1.2, POSITIVE, "0.00", note="Standard deviation over mean")
    left.input("Or any model text", "own_claims", None, ANY_TEXT, TEXT, span=4)
    left.note("Text such as weibull(shape=0.8, scale=9000) replaces the three cells above it. An exponential claim's "
              "variation is always 1.")  # fmt: skip
    right.heading("Time, dependence and level")
    right.input("Horizon", "horizon", 5, POSITIVE, note="Years")
    right.input("Net force of interest", "interest", 0.03, INTEREST, RATE_FORMAT, note="Interest less claims inflation")
    right.input("Theta", "theta", 0.5, THETA, "0.00", note="-1 to 1; 0 is independence")
    right.input("Level", "level", 0.995, LEVEL, RATE_FORMAT, note="Of the SCR")
    right.input("Quantile factor", "quantile_factor", 3, POSITIVE, "0.00", note="3, or up to 5 for heavy tails")
    right.note("With theta above 0, long waits bring large claims. From yearly rates, the net force of interest is "
               "LN((1+interest)/(1+inflation)).")  # fmt: skip


def _capital(page: Page) -> None:
    left, right = page.split()
    left.heading("Capital over the whole horizon")
    left.result("Best estimate: the mean", None, "=best_estimate", MONEY)
    left.result("Standard deviation", "standard_deviation", '=XR_PREMIUM(present_value,"sd",1)-best_estimate', MONEY)
    left.result("Chance of no loss", "chance_of_no_loss", "=XR_CDF(present_value,0)", "0.000%")
    left.result("VaR at the level", "value_at_risk", "=XR_VAR(present_value,level)", MONEY)
    left.result("TVaR at the level", "tvar", "=XR_TVAR(present_value,level)", MONEY)
    left.result("SCR by internal model: VaR less best estimate", None, "=scr", MONEY, key=True)
    left.result("SCR by factor: factor times standard deviation", None, "=factor_scr", MONEY, key=True)
    left.result("The factor at which the two agree", "implied_factor", "=scr/standard_deviation", "0.00")
    reached = "=XR_CDF(present_value,best_estimate+factor_scr)"
    left.result("The level that the factor's SCR reaches", "factor_level", reached, "0.00%")
    left.skip()
    levels = left.table(
        Column("Other levels", [0.9, 0.95, 0.99, 0.995, 0.999], RATE_FORMAT, name="levels", rule=LEVEL, span=2),
        Column("Internal model", "=XR_CAPITAL(present_value,[@levels])", MONEY, name="capital_by_level", span=2),
        Column("Quantile factor", "=factor_scr", MONEY, span=2),
    )
    right.chart(
        "line",
        "Capital needed at each level",
        "levels",
        levels.series(),
        Axis("Level", RATE_FORMAT),
        MONEY_AXIS,
        rows=17,
    )


def _premiums(page: Page) -> None:
    page.heading("Single premium for the whole horizon")
    words = 'CHOOSE([@],"expected","sd","variance")'
    page.table(
        Column("Principle", ["Expected value", "Standard deviation", "Variance"], TEXT, span=2),
        Column("The loading multiplies", ["the mean", "the standard deviation", "the variance"], TEXT, span=3),
        Column("Loading", [0.2, 0.4, 0.00001], GENERAL, name="loadings", rule=NOT_NEGATIVE, span=2),
        Column("Premium", f"=XR_PREMIUM(present_value,{words},[@loadings])", MONEY, name="premiums", span=2),
        Column("Margin over the best estimate", "=[@premiums]/best_estimate-1", PERCENT, span=2),
        Column("Chance that it covers the claims", "=XR_CDF(present_value,[@premiums])", PERCENT, span=2),
    )
    page.note("The variance's loading depends on the currency unit: with claims ten times as large, take a tenth.")
