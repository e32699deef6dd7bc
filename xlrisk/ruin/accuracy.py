"""What a deterministic method may report."""

import numpy as np

from xlrisk.answer import Answer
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
    return answer.noting("A probability shown as 0 is too small to resolve; its error bounds it.") if unsure.any() else answer
