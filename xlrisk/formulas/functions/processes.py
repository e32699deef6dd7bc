"""Functions that write the text of a process."""

from typing import Any

from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.models.model import Model, create

_CLAIMS = Argument("claims", "Give the distribution of one claim.")
_RATE = Argument("rate", "Give Poisson claims per unit of time, or the distribution of the time between claims.")
_TRIGGER = Argument("trigger", "claim (the default), or component for the approximation of Barges.", optional=True)
_ZERO = 'A 0 counts as left out; for zero itself give the text "0".'


def _arrivals(rate: Any) -> dict[str, Any]:
    return {"waits" if isinstance(rate, str) and "(" in rate else "rate": rate}


@worksheet_function(
    _CLAIMS,
    _RATE,
    Argument("premium", "Premium per unit of time; or leave it out and give loading.", optional=True),
    Argument("loading", "The premium's margin over expected claims, such as 20%.", optional=True, numeric=True),
    Argument("dependence", "Dependence between the claims. They are independent if it is left out.", optional=True),
    category="Models",
    example=("exponential(mean=1)", 1.0, 1.2),
)
def xr_surplus(claims: Any, rate: Any, premium: Any = None, loading: Any = None, dependence: Any = None) -> Model:
    """Text of a surplus process: capital, plus a steady premium, less claims."""
    if premium is not None and loading == 0:
        loading = None  # as some hosts hand a skipped argument over
    named = {"premium": premium, "loading": loading, "dependence": dependence}
    return create("surplus", {"claims": claims, **_arrivals(rate), **named})


@worksheet_function(
    _CLAIMS,
    _RATE,
    Argument("soft_premium", "Give the premium per unit of time while the market is soft."),
    Argument("hard_premium", "Give the premium per unit of time while the market is hard."),
    Argument("threshold", f"A claim above it turns the market hard. {_ZERO}", optional=True),
    _TRIGGER,
    Argument("switch_rate", "Rate of turning hard, whatever the claims.", optional=True),
    Argument("switch_time", f"The date at which the starting phase gives way to the other. {_ZERO}", optional=True),
    Argument("hard_duration", "Mean stay in the hard phase; for ever if left out.", optional=True),
    Argument("start", "The phase at time 0: soft (the default) or hard.", optional=True),
    category="Models",
    example=("exponential(mean=1)", 2.0, 2.0, 5.0, 3.0),
)
def xr_cycle(
    claims: Any,
    rate: Any,
    soft_premium: Any,
    hard_premium: Any,
    threshold: Any = None,
    trigger: Any = None,
    switch_rate: Any = None,
    switch_time: Any = None,
    hard_duration: Any = None,
    start: Any = None,
) -> Model:
    """Text of a reinsurance cycle with a soft and a hard phase. XR_MODEL("cycle", ...) takes its other parameters."""
    premiums = {"soft_premium": soft_premium, "hard_premium": hard_premium}
    changes = {"threshold": threshold, "trigger": trigger, "switch_rate": switch_rate, "switch_time": switch_time}
    phases = {"hard_duration": hard_duration, "start": start}
    return create("cycle", {"claims": claims, **_arrivals(rate), **premiums, **changes, **phases})


@worksheet_function(
    Argument("states", "Give a row or column of surplus processes, one for each phase."),
    Argument("moves", "Rows of from, to, threshold and optionally probability; phases count from 1.", optional=True),
    Argument("generator", "Rates of changes that are independent of claims; rows sum to 0.", optional=True),
    Argument("start", "The phase at time 0; 1 if left out.", optional=True),
    _TRIGGER,
    category="Models",
    example=(
        [[f"surplus(claims=exponential(mean=1), rate=2, premium={premium})"] for premium in (2, 3, 5)],
        [[1.0, 2.0, 2.0], [1.0, 3.0, 4.0], [2.0, 3.0, 2.0]],
    ),
)
def xr_phased_cycle(
    states: Any, moves: Any = None, generator: Any = None, start: Any = None, trigger: Any = None
) -> Model:
    """Text of a cycle of any number of phases, in which the size of a claim decides the next phase."""
    named = {"states": states, "moves": moves, "generator": generator, "start": start, "trigger": trigger}
    return create("phased_cycle", named)
