"""Shifts of the normal inputs towards the periods that count, for when plain scenarios hold too few of them.

A line or the total can get large in one period, or over several. Each such way is a ray from the origin, which is
followed until it meets the event. Cross-entropy steps then move the shifts to where the event's weight lies.
"""

from collections.abc import Callable

import numpy as np
import scipy

from xlrisk.capital.importance import Shifts
from xlrisk.indicators.draws import input_count, net_losses
from xlrisk.indicators.problem import ModelProblem
from xlrisk.indicators.sample import counting
from xlrisk.numerics.arrays import Floats

_UNSHIFTED = 0.1
_DISTANCES = np.linspace(0, 14, 113)
_PILOT = 8192
_MOST_WORK = 200_000  # rays times inputs
_SLACK = 2.5  # a ray that meets the event this much later than the best one is left out


def _directions(normals: Floats, values: Floats) -> Floats:
    """For each row of values, the unit vector of inputs along which it gets large. A row each."""
    thresholds = np.quantile(values, 0.9, axis=1, keepdims=True)
    elite = np.where((values > thresholds).any(axis=1, keepdims=True), values > thresholds, values >= thresholds)
    sizes = elite.sum(axis=1, keepdims=True)
    means = elite @ normals.T / sizes
    means[np.abs(means) < 3 / np.sqrt(sizes)] = 0
    return means / np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-300)


def _first_met(met: np.ndarray, stretches: Floats) -> Floats:
    """The distances at which rays first meet an event, from flags of shape (patterns, ..., distances)."""
    reached = np.where(met.any(axis=-1), _DISTANCES[met.argmax(axis=-1)], np.inf)
    return (reached.T * stretches).T


def _rays(
    problem: ModelProblem, capital: float, allocation: Floats | None, solvency_is_rare: bool, seed: int
) -> Shifts | None:
    model, portfolio = problem.model, problem.portfolio
    lines, periods = len(problem.margins), model.periods
    patterns = np.vstack([np.eye(periods), np.tri(periods)[1:]])
    if len(patterns) * (lines + 1) * input_count(model) > _MOST_WORK:
        return None
    normals = np.random.default_rng([seed, 1]).standard_normal((portfolio.input_count, _PILOT))
    losses = portfolio.losses(normals)
    totals = losses.sum(axis=0, keepdims=True)
    directions = _directions(normals, -totals if solvency_is_rare else np.vstack([losses, totals]))
    along = portfolio.losses((directions.T[:, :, None] * _DISTANCES).reshape(len(normals), -1))
    along = along.reshape(lines, len(directions), _DISTANCES.size)
    # Beside a large loss the other lines and periods stand near their means, which for skewed laws is above the origin.
    usual = np.minimum(losses, np.quantile(losses, 0.99, axis=1, keepdims=True)).mean(axis=1)
    origin = along[:, 0, 0]
    steady = np.arange(1, periods + 1)[:, None] * (origin if solvency_is_rare else usual) - model.earned
    gains, shifted_so_far = along - origin[:, None, None], np.cumsum(patterns, axis=1)
    stretches = np.sqrt(patterns.sum(axis=1))
    if solvency_is_rare or problem.indicator == "J":
        paths = steady.sum(axis=1)[:, None, None] + shifted_so_far[:, :, None, None] * gains.sum(axis=0)
        met = paths.min(axis=1) <= capital if solvency_is_rare else paths.max(axis=1) >= capital
        distances = _first_met(met, stretches)
    else:
        own = gains[np.arange(lines), np.arange(lines)]
        peaks = (steady[:, :, None] + shifted_so_far[:, :, None, None] * own).max(axis=1)
        if allocation is None:
            # Far out, the optimal amounts are about equally unlikely to be passed.
            places = (np.arange(_DISTANCES.size) / stretches[:, None]).astype(np.intp)
            best = np.maximum(np.take_along_axis(peaks, places[:, None], axis=2).max(axis=0), 0)
            allocation = best[:, min(int(np.searchsorted(best.sum(axis=0), capital)), _DISTANCES.size - 1)]
        distances = _first_met(peaks >= allocation[:, None], stretches)
    # A bounded line meets its amount early, and must not crowd out the others.
    nearest = distances.min() if solvency_is_rare or problem.indicator == "J" else distances.min(axis=0)
    pattern, direction = np.nonzero(np.isfinite(distances) & (distances <= nearest + _SLACK))
    if not pattern.size:
        return None
    reach = distances[pattern, direction]
    means = (patterns[pattern] * (reach / stretches[pattern])[:, None])[:, :, None] * directions[direction][:, None]
    shares = np.sqrt(scipy.special.ndtr(-distances) / scipy.special.ndtr(-nearest))[pattern, direction]
    return _with_unshifted(shares, means.reshape(pattern.size, -1).T)


def _with_unshifted(shares: Floats, means: Floats) -> Shifts:
    return Shifts(np.append(_UNSHIFTED, (1 - _UNSHIFTED) * shares / shares.sum()), np.pad(means, ((0, 0), (1, 0))))


def _improved(shifts: Shifts, inputs: Floats, wanted: Floats) -> Shifts:
    """One cross-entropy step towards the weights `wanted`. A shift moves only as far as its own noise warrants."""
    inputs, wanted = inputs[:, wanted > 0], wanted[wanted > 0] / wanted.max()
    means, shares = shifts.means[:, 1:], shifts.shares[1:]
    exponents = means.T @ inputs + (np.log(shares) - 0.5 * (means**2).sum(axis=0))[:, None]
    claims = scipy.special.softmax(exponents, axis=0) * wanted
    totals = np.maximum(claims.sum(axis=1), 1e-150)
    moves = inputs @ claims.T / totals - means
    noise = np.maximum((claims**2).sum(axis=1), 1e-300) / totals**2
    moves *= np.maximum(1 - 6 * noise / np.maximum(moves**2, 1e-300), 0) * (noise < 0.2)
    return _with_unshifted(shares / shares.sum() + 2 * totals / totals.sum(), means + moves)


def shifts_for(
    problem: ModelProblem,
    capital: float,
    allocation: Floats | Callable[[Floats, Floats], Floats],
    solvency_is_rare: bool,
    seed: int,
) -> Shifts | None:
    """Shifts for an allocation, or for the one that a function finds from net losses and their weights."""
    shifts = _rays(problem, capital, None if callable(allocation) else allocation, solvency_is_rare, seed)
    if shifts is None:
        return None
    generator = np.random.default_rng([seed, 2])
    for _ in range(3):
        inputs, masses = shifts.apply(generator.standard_normal((input_count(problem.model) + 1, _PILOT)))
        net = net_losses(problem.model, inputs)
        amounts = allocation(net, masses) if callable(allocation) else allocation
        short = (net > amounts[:, None, None]) & counting(problem, net, capital)
        if short.any():
            shifts = _improved(shifts, inputs, masses * short.sum(axis=(0, 1)))
    return shifts
