"""Discounted claims, and a law matched to a risk's moments."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.capital import match_moments
from xlrisk.formulas.arguments import RISK
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.models.model import Model, create


@worksheet_function(RISK, category="Fitting", example=("lognormal(mean=100, cv=0.3)",))
def xr_match_moments(risk: Any) -> Answer[Any]:
    """Model text of the mixture of two Erlang laws, of one least order, that has a risk's first three moments."""
    return match_moments(risk)


@worksheet_function(
    Argument("claims", "Give the distribution of one claim, at today's prices."),
    Argument("rate", "Give the mean number of claims in a unit of time."),
    Argument("horizon", 'Give the length of time, or "inf" if the interest is above 0.'),
    Argument("interest", "Give the net force of interest: interest less claims inflation, such as 3% or -5%."),
    Argument(
        "theta", "The FGM link, -1 to 1, between a wait and the claim that ends it; 0 if left out.", optional=True
    ),
    category="Models",
    example=("exponential(mean=100)", 5.0, 5.0, 0.04, 0.5),
)
def xr_discounted_claims(claims: Any, rate: Any, horizon: Any, interest: Any, theta: Any = None) -> Model:
    """Text of the present value of the claims that arrive, as a Poisson process, up to a horizon."""
    named = {"claims": claims, "rate": rate, "horizon": horizon, "interest": interest, "theta": theta}
    return create("discounted_claims", named)
