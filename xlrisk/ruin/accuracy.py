"""What is accurate enough to report."""

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.register import Declined

NEGLIGIBLE = 1e-14


def settled(
    values: Floats, errors: Floats, method: str, tolerance: float, remedy: str, negligible: float = NEGLIGIBLE
) -> Answer[Floats]:
    """Probabilities right to a relative tolerance. One known only to be negligible is 0; any other is declined."""
    unsure = ~(errors <= tolerance * values)
    if not (np.abs(values) + errors < negligible)[unsure].all():
        raise Declined(f"it can't reach a relative accuracy of {tolerance:g} here. {remedy}")
    answer = Answer(
        np.where(unsure, 0, np.minimum(values, 1)), method, np.where(unsure, np.abs(values) + errors, errors)
    )
    return (
        answer.noting("A probability shown as 0 is too small to resolve; its error bounds it.")
        if unsure.any()
        else answer
    )


def errors_of(answer: Answer[Floats]) -> Floats:
    """An error for each value; 0 where the method gives none."""
    return np.zeros(answer.value.shape) + (0.0 if answer.error is None else answer.error)


def check_simulated(values: Floats, errors: Floats) -> None:
    if (errors > 0.1 * values).any():
        raise Refusal(
            "only simulation serves this process, and too few paths are ruined for a standard error under 10%. "
            "Ask for more scenarios, or for method=simulation to see the rough figure."
        )
