"""What lines that are themselves tabulated, such as compounds, add to the error of their total's tail."""

import numpy as np

from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.scores import from_score, to_score


@cached
def _relative_errors(line: Distribution, score: float) -> Floats:
    """Of the line's own tail at a score: of its probability and of its expected loss."""
    amount, tail = float(line.at_score(score)), float(min(from_score(score)))
    chance, stop_loss = line.errors(amount)
    above = abs(amount) * tail + (float(line.stop_loss(amount)) if line.tail_index > 1 else np.inf)
    return floats([chance / tail, stop_loss / above if 0 < above < np.inf else 0.0, above])


def margin_errors(lines: tuple[Distribution, ...], below: float, above: float) -> Floats:
    """Errors of E[X; S > s] for each line X and then of P(S > s), given that probability and its complement."""
    errors = np.zeros(len(lines) + 1)
    tail = max(min(below, above), 0.0)
    for place, line in enumerate(lines):
        if line.is_on_lattice and tail:
            chance, loss, size = _relative_errors(line, float(np.clip(np.round(2 * to_score(below, above)) / 2, -9, 9)))
            errors[-1] += chance * tail
            errors[place] = loss * size if loss else 0.0
    return errors
