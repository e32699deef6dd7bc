"""Solvency II functions."""

from typing import Any

from xlrisk import solvency
from xlrisk.answer import Answer
from xlrisk.capital.options import CapitalOptions
from xlrisk.formulas.arguments import RISK, options_argument
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.solvency.premium_reserve_risk import PremiumReserveOptions

_CATEGORY = "Solvency II"
_PARAMETERS = Argument(
    "parameters",
    "Your own values for some of XR_SOLVENCY_PARAMETERS(): a range of names and values, or name=value text.",
    optional=True,
)
_AGGREGATION = (
    Argument("charges", "Give a row or column of capital charges."),
    Argument(
        "correlation",
        "Give a matrix or one triangle of it, one number for all pairs, or the name of a standard matrix: "
        "bscr, nonlife, health, nonlife_segments or health_segments.",
    ),
    _PARAMETERS,
)
_AGGREGATION_EXAMPLE = ([[300.0], [400.0]], [[1.0, 0.25], [0.25, 1.0]])
_PREMIUM_RESERVE = (
    Argument(
        "volumes",
        "Give a table headed Segment, Region, Premium, Reserve; and for your own values Premium sigma, "
        "Basis (gross or net), NP factor, Reserve sigma or DIV.",
    ),
    options_argument(PremiumReserveOptions),
    _PARAMETERS,
)
_VOLUMES_EXAMPLE = (
    [
        ["Segment", "Region", "Premium", "Reserve"],
        ["Motor liability", 2.0, 600.0, 1000.0],
        ["Motor liability", 4.0, 300.0, 400.0],
        ["Fire and property", 2.0, 800.0, 350.0],
    ],
)
_BSCR = Argument("bscr", "Give the basic solvency capital requirement.")
_COVER = (
    Argument(
        "own_funds",
        "Give the available unrestricted tier 1, restricted tier 1, tier 2 and tier 3; or one amount, all eligible. "
        "Leave ancillary funds out for the MCR.",
    ),
    Argument("requirement", "Give the SCR or the MCR."),
    Argument("covering", "scr (the default) or mcr: whose tier limits apply.", optional=True),
    _PARAMETERS,
)
_COVER_EXAMPLE = ([[1200.0, 100.0, 450.0, 80.0]], 1000.0)


def _optional(name: str, help: str) -> Argument:
    return Argument(name, help, optional=True, numeric=True)


@worksheet_function(*_AGGREGATION, category=_CATEGORY, example=_AGGREGATION_EXAMPLE)
def xr_sqrt_aggregate(charges: Any, correlation: Any, parameters: Any = None) -> Answer[Any]:
    """The square-root aggregate of capital charges under a correlation matrix."""
    return solvency.sqrt_aggregate(charges, correlation, parameters)


@worksheet_function(*_AGGREGATION, category=_CATEGORY, example=_AGGREGATION_EXAMPLE)
def xr_sqrt_allocate(charges: Any, correlation: Any, parameters: Any = None) -> Answer[Any]:
    """Each charge's Euler share of the square-root aggregate, as a column that adds up to it."""
    return solvency.sqrt_allocate(charges, correlation, parameters)


@worksheet_function(
    Argument("charges", "Give the market, default, life, health and non-life charges, and optionally intangibles."),
    _PARAMETERS,
    category=_CATEGORY,
    example=([[250.0], [46.0], [50.0], [49.0], [278.0]],),
)
def xr_bscr(charges: Any, parameters: Any = None) -> Answer[Any]:
    """The basic solvency capital requirement of the standard formula."""
    return solvency.bscr(charges, parameters)


@worksheet_function(*_PREMIUM_RESERVE, category=_CATEGORY, example=_VOLUMES_EXAMPLE)
def xr_premium_reserve(volumes: Any, options: Any = None, parameters: Any = None) -> Answer[Any]:
    """The standard formula's charge for premium and reserve risk, of non-life or of health not similar to life."""
    return solvency.premium_reserve(volumes, options, parameters)


@worksheet_function(*_PREMIUM_RESERVE, category=_CATEGORY, example=_VOLUMES_EXAMPLE)
def xr_premium_reserve_table(volumes: Any, options: Any = None, parameters: Any = None) -> Answer[Any]:
    """XR_PREMIUM_RESERVE by segment: volumes, geographic factor, deviations, stand-alone and allocated charge."""
    return solvency.premium_reserve_table(volumes, options, parameters)


@worksheet_function(
    Argument("next_year", "Give the net premiums to be earned in the next 12 months."),
    Argument("last_year", "Give the net premiums earned in the last 12 months."),
    _optional("existing", "Present value of the premiums that existing contracts earn after the next 12 months."),
    _optional("future", "The same for next year's contracts of up to a year, without their first 12 months."),
    _optional("multi_year", "Present value of what next year's longer contracts earn after the next 12 months."),
    _PARAMETERS,
    category=_CATEGORY,
    example=(1050.0, 1000.0, 60.0),
)
def xr_premium_volume(
    next_year: Any,
    last_year: Any,
    existing: Any = 0.0,
    future: Any = 0.0,
    multi_year: Any = 0.0,
    parameters: Any = None,
) -> Answer[Any]:
    """A segment's volume measure for premium risk."""
    return solvency.premium_volume(next_year, last_year, existing, future, multi_year, parameters)


@worksheet_function(
    Argument("premium_reserve", "Give the charge for non-life premium and reserve risk."),
    _optional("catastrophe", "The charge for non-life catastrophe risk."),
    _optional("lapse", "The charge for non-life lapse risk."),
    _PARAMETERS,
    category=_CATEGORY,
    example=(250.0, 80.0, 10.0),
)
def xr_nonlife_scr(
    premium_reserve: Any, catastrophe: Any = 0.0, lapse: Any = 0.0, parameters: Any = None
) -> Answer[Any]:
    """The standard formula's non-life underwriting module."""
    return solvency.nonlife_scr(premium_reserve, catastrophe, lapse, parameters)


@worksheet_function(
    Argument("premium_reserve", "Give the charge for premium and reserve risk of health not similar to life."),
    _optional("catastrophe", "The charge for health catastrophe risk."),
    _optional("lapse", "The charge for lapse risk of health not similar to life."),
    _optional("similar_to_life", "The charge for health similar to life."),
    _PARAMETERS,
    category=_CATEGORY,
    example=(40.0, 6.0, 2.0),
)
def xr_health_scr(
    premium_reserve: Any, catastrophe: Any = 0.0, lapse: Any = 0.0, similar_to_life: Any = 0.0, parameters: Any = None
) -> Answer[Any]:
    """The standard formula's health underwriting module."""
    return solvency.health_scr(premium_reserve, catastrophe, lapse, similar_to_life, parameters)


@worksheet_function(
    _BSCR,
    Argument(
        "premiums", "Give gross premiums earned in the last 12 months: non-life, life, and life's unit-linked part."
    ),
    Argument("previous_premiums", "Give the same for the 12 months before."),
    Argument(
        "provisions", "Give gross provisions without the risk margin: non-life, life, and life's unit-linked part."
    ),
    _optional("expenses", "The last 12 months' expenses of unit-linked business."),
    _PARAMETERS,
    category=_CATEGORY,
    example=(465.0, 1300.0, 1000.0, 1400.0),
)
def xr_operational_scr(
    bscr: Any, premiums: Any, previous_premiums: Any, provisions: Any, expenses: Any = 0.0, parameters: Any = None
) -> Answer[Any]:
    """The standard formula's charge for operational risk."""
    return solvency.operational_scr(bscr, premiums, previous_premiums, provisions, expenses, parameters)


@worksheet_function(
    _BSCR,
    Argument("operational", "Give the charge for operational risk."),
    _optional("provisions_adjustment", "The loss absorbed by technical provisions, as a negative amount."),
    _optional("tax_adjustment", "The loss absorbed by deferred taxes, as a negative amount."),
    _optional("add_on", "Capital add-ons."),
    category=_CATEGORY,
    example=(465.0, 42.0, 0.0, -60.0),
)
def xr_scr(
    bscr: Any, operational: Any, provisions_adjustment: Any = 0.0, tax_adjustment: Any = 0.0, add_on: Any = 0.0
) -> Answer[Any]:
    """The solvency capital requirement: the BSCR and operational risk, with adjustments and add-ons."""
    return solvency.scr(bscr, operational, provisions_adjustment, tax_adjustment, add_on)


@worksheet_function(
    Argument(
        "volumes",
        "A table headed Line, Provisions, Premiums, with lines by name or S.28.01 row code. A life insurer skips it.",
        optional=True,
    ),
    Argument("life", "The five amounts of rows R0210 to R0250 of S.28.01.", optional=True),
    _PARAMETERS,
    category=_CATEGORY,
    example=([["Line", "Provisions", "Premiums"], ["Motor liability", 1400.0, 900.0], ["R0080", 350.0, 800.0]],),
)
def xr_mcr_linear(volumes: Any = None, life: Any = None, parameters: Any = None) -> Answer[Any]:
    """The linear minimum capital requirement, from net provisions and written premiums."""
    return solvency.mcr_linear(volumes, life, parameters)


@worksheet_function(
    Argument("linear", "Give the linear MCR."),
    Argument("scr", "Give the solvency capital requirement."),
    Argument("floor", "Give the absolute floor that applies to you, in the same units."),
    _PARAMETERS,
    category=_CATEGORY,
    example=(296.5, 447.0, 4.0),
)
def xr_mcr(linear: Any, scr: Any, floor: Any, parameters: Any = None) -> Answer[Any]:
    """The minimum capital requirement: the linear MCR held within 25% to 45% of the SCR, and at least the floor."""
    return solvency.mcr(linear, scr, floor, parameters)


@worksheet_function(*_COVER, category=_CATEGORY, example=_COVER_EXAMPLE)
def xr_eligible_funds(own_funds: Any, requirement: Any, covering: Any = "scr", parameters: Any = None) -> Answer[Any]:
    """The own funds of each of the four tiers that count towards the SCR or the MCR, as a column."""
    return solvency.eligible_funds(own_funds, requirement, covering, parameters)


@worksheet_function(*_COVER, category=_CATEGORY, example=_COVER_EXAMPLE)
def xr_solvency_ratio(own_funds: Any, requirement: Any, covering: Any = "scr", parameters: Any = None) -> Answer[Any]:
    """Eligible own funds over the SCR or the MCR, after the tier limits."""
    return solvency.solvency_ratio(own_funds, requirement, covering, parameters)


@worksheet_function(
    RISK,
    _optional("held", "The premiums and provisions that meet the loss, to take off the mean and the quantiles."),
    options_argument(CapitalOptions),
    category=_CATEGORY,
    example=("portfolio(lines=[exponential(mean=2), exponential(mean=3)], dependence=fgm(theta=0.8))", 5.0),
)
def xr_distribution_report(risk: Any, held: Any = 0.0, options: Any = None) -> Answer[Any]:
    """The SCR, mean, deviation and 22 quantiles of S.26.13, each as label, undiversified, diversification and
    diversified."""
    return solvency.distribution_report(risk, held, options)


@worksheet_function(
    Argument("containing", 'Part of a name, such as "mcr" or "motor". Every parameter if left out.', optional=True),
    category=_CATEGORY,
    example=("mcr_corridor",),
)
def xr_solvency_parameters(containing: Any = None) -> list[list[Any]]:
    """The standard formula's parameters, each with its value, the dates it is in force and its source."""
    return solvency.solvency_parameters(containing)
