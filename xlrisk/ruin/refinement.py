"""Ever finer lattices, extrapolated to a step of zero."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np

from xlrisk.numerics.arrays import Flags, Floats, floats

TOLERANCE = 1e-6
_COSTLY_TOLERANCE = 2e-5
FEWEST_CELLS = 64
_MOST_PASSES = 8

Solver = Callable[[float, int, Floats], tuple[Floats, Floats]]
"""From a step, a number of cells and capitals to probabilities, and their errors from causes other than the step."""


def common_span(amounts: Iterable[float], most: int = 10**6) -> float | None:
    """The largest amount of which all are whole multiples, if the largest of them is at most `most` times it."""
    positive = [float(amount) for amount in amounts if 0 < amount < math.inf]
    largest, parts = max(positive, default=0.0), 1
    for amount in positive:
        ratio = Fraction(amount / largest).limit_denominator(most)
        parts = math.lcm(parts, ratio.denominator)
        if parts > most or not math.isclose(ratio, amount / largest, rel_tol=1e-13):
            return None
    return largest / parts if positive else None


def aligned_top(top: float, breaks: list[float]) -> float:
    """The least top from this one on whose halvings meet as many as can be of some amounts, the first ones first."""
    span = None
    for count in range(1, len(breaks) + 1):
        wider = common_span(breaks[:count])
        if wider is None or (span is not None and top > 256 * wider):
            break
        span = wider
    return top if span is None else span * 2.0 ** math.ceil(math.log2(top / span) - 1e-12)


def _extrapolated(levels: list[Floats]) -> tuple[Floats, Floats]:
    """Richardson's extrapolation from three or four halvings, in logarithms: the error lies in a rate of decay."""
    logs = np.log(np.maximum(floats(levels[-4:]), 1e-305))
    changes = np.diff(logs, axis=0)
    improved = logs[1:] + changes / 3
    gaps = np.abs(np.diff(improved, axis=0))
    # One small gap may be luck: the one before must bear it out.
    error = np.maximum(gaps[-1], gaps[0] / 16) if len(gaps) > 1 else np.maximum(gaps[-1], np.abs(changes[-1]) / 8)
    regular = np.abs(changes[-2] - 4 * changes[-1]) < np.abs(changes[-1])
    error = np.where(regular, error, np.maximum(2 * error, np.abs(changes[-1])))
    values = np.exp(improved[-1])
    wild = ~(error < 0.5) | (levels[-1] <= 0)
    return np.where(wild, levels[-1], values), np.where(wild, np.abs(levels[-1]) + np.abs(levels[-2]), values * error)


def _halvings(
    solver: Solver, capitals: Floats, own: Flags, top: float, most_cells: int, enough: float, slack: Floats
) -> tuple[Floats, Floats, Flags, float]:
    """Halve the step until the `own` capitals are done. Gives values, errors, which are done, and the last step."""
    values, errors, done = np.zeros(capitals.size), np.full(capitals.size, np.inf), np.zeros(capitals.size, dtype=bool)
    cells, levels = FEWEST_CELLS // 2, []
    while 2 * cells <= most_cells and not done[own].all():
        cells *= 2
        level, other_errors = solver(top / cells, cells, capitals)
        levels.append(level)
        if len(levels) > 2:
            estimates, step_errors = _extrapolated(levels)
            # A fine lattice affords fewer terms in time, and may then do worse than the one before.
            better = (step_errors > other_errors) | (step_errors + other_errors < errors)
            values[better], errors[better] = estimates[better], (step_errors + other_errors)[better]
            tolerance = min(TOLERANCE * max(16 * cells / most_cells, 1) ** 2, _COSTLY_TOLERANCE)
            allowed = max(tolerance, enough) * estimates + slack + other_errors
            done = (step_errors <= allowed) | (estimates + step_errors < 1e-100)
            # Within the first cells, a lattice made for a far larger capital can take any value for next to 0.
            done &= own | (step_errors + other_errors < 0.05 * estimates)
    return values, errors, done, top / cells


def refine(
    solver: Solver,
    capitals: Floats,
    top_for: Callable[[float], float],
    most_cells: int,
    enough: float = 0,
    slack: Floats | float = 0,
) -> tuple[Floats, Floats, float]:
    """Probabilities, their errors and the finest step. Capitals far below the largest get a lattice of their own.

    A relative error of `enough` plus an absolute one of `slack` will do.
    """
    slacks = np.broadcast_to(slack, capitals.shape)
    values, errors, finest = np.zeros(capitals.size), np.full(capitals.size, np.inf), math.inf
    tops, pending = floats([top_for(float(capital)) for capital in capitals]), np.arange(capitals.size)
    for _ in range(_MOST_PASSES):
        top = float(tops[pending[-1]])
        own = tops[pending] > top / 6
        values[pending], errors[pending], done, step = _halvings(
            solver, capitals[pending], own, top, most_cells, enough, slacks[pending]
        )
        finest = min(finest, step)
        if not (pending := pending[~(own | done)]).size:
            break
    return values, errors, finest
