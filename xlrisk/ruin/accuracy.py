"""What is accurate enough to report."""

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.numerics.arrays import Flags, Floats
from xlrisk.ruin.register import Declined

NEGLIGIBLE = 1e-14
UNRESOLVED = 1e-12  # beside larger values, a simulation gives no work to those below it
_MOST_CAPITALS = 500
_PROMISED = 1e-7
# An error of 1% down to 1e-6, with a margin. Smaller values get no extra work.
LEAST_OWED, OWED_ERROR = 5e-7, 0.009
OVERTIME = 5.0  # the most that this may take, over the time allowed for a call
HURRIED = "The run was cut short to save time, so another machine may give another estimate for this seed."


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


def require_few_capitals(capitals: Floats) -> None:
    if capitals.size > _MOST_CAPITALS:
        raise Declined(f"a simulation serves up to {_MOST_CAPITALS} capitals at once. Ask for fewer.")


def matters(values: Floats) -> Flags:
    """Where a goal for the error must be met: at the largest value, and at all others that are not tiny."""
    return ~(values < min(_PROMISED, values.max()))


def is_owed_overtime(values: Floats, noises: Floats, is_ruin: bool) -> bool:
    """Whether noise keeps ruin of 1e-6 or more from an error of 1%, or a time or area from being shown at all."""
    return bool((noises > (OWED_ERROR if is_ruin else 0.04) * values)[values >= LEAST_OWED].any())


def check_simulated(values: Floats, errors: Floats) -> None:
    if (errors > np.where(values, 0.1 * values, UNRESOLVED)).any():
        raise Refusal(
            "only simulation serves this process, and too few paths are ruined for a standard error under 10%. "
            "Ask for more scenarios, or for method=simulation to see the rough figure."
        )
