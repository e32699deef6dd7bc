"""Discounted claims, and a law matched to a risk's moments."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.capital import match_moments
from xlrisk.formulas.arguments import RISK
from xlrisk.formulas.registry import worksheet_function


@worksheet_function(RISK, category="Fitting", example=("lognormal(mean=100, cv=0.3)",))
def xr_match_moments(risk: Any) -> Answer[Any]:
    """Model text of the mixture of two Erlang laws, of one least order, that has a risk's first three moments."""
    return match_moments(risk)
