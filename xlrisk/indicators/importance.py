"""Shifts of the normal inputs towards the periods that count, for when plain scenarios hold too few of them.

A line or the total can get large in one period, or over several. Each such way is a path from the origin, which is
followed until it meets the event. Cross-entropy steps then move the shifts to where the event's weight lies.
"""

from collections.abc import Callable

import numpy as np
import scipy

from xlrisk.capital.importance import Shifts
from xlrisk.indicators.draws import input_count, net_losses
from xlrisk.indicators.problem import ModelProblem
from xlrisk.indicators.sample import counting
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.numerics.arrays import Floats

_UNSHIFTED = 0.1
_DISTANCES = np.linspace(0, 14, 113)
_TURNS = np.array([0, 0.1, 0.3, 0.8, 3])
_PILOT = 8192
_MOST_WORK = 200_000  # paths times inputs
_SLACK = 2.5  # a path that meets the event this much later than the best one is left out


def _directions(normals: Floats, values: Floats) -> Floats:
    """For each row of values, the unit vector of inputs along which it gets large. A row each."""
    thresholds = np.quantile(values, 0.9, axis=1, keepdims=True)
    elite = np.where((values > thresholds).any(axis=1, keepdims=True), values > thresholds, values >= thresholds)
    sizes = elite.sum(axis=1, keepdims=True)
    means = elite @ normals.T / sizes
    means[np.abs(means) < 3 / np.sqrt(sizes)] = 0
    return _unit(means)


def _unit(vectors: Floats) -> Floats:
    vectors = vectors / np.maximum(np.abs(vectors).max(axis=-1, keepdims=True), 1e-300)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1)


def _ridges(portfolio: JointRisk, directions: Floats, aims: Floats) -> Floats:
    """The inputs at each distance that make each aim, a combination of the lines, largest.

    They have shape (inputs, aims, distances). A ridge bends: under a Student copula, say, moderate losses come from
    the normal inputs, and extreme ones from the common scale.
    """
    count, inputs = directions.shape

    def heights(points: Floats) -> Floats:
        losses = portfolio.losses(np.ascontiguousarray(points.reshape(-1, inputs).T))
        return np.einsum("al,lap->ap", aims, losses.reshape(-1, *points.shape[:2]))

    probes, radii = 0.25 * np.eye(inputs + 1, inputs), np.arange(_DISTANCES[-1] + 1)
    points = [np.zeros(directions.shape)]
    for radius in radii[1:]:
        for _ in range(2):
            nearby = heights(radius * directions[:, None] + probes)
            uphill = _unit(np.nan_to_num(nearby[:, :-1] - nearby[:, -1:], posinf=0, neginf=0))
            trials = _unit(directions[:, None] + _TURNS[:, None] * uphill[:, None])
            directions = trials[np.arange(count), np.nan_to_num(heights(radius * trials)).argmax(axis=1)]
        points.append(radius * directions)
    return np.array(points).T @ np.maximum(1 - np.abs(radii[:, None] - _DISTANCES), 0)


def _first_met(met: np.ndarray, stretches: Floats) -> Floats:
    """The distances at which paths first meet an event, from flags of shape (patterns, ..., distances)."""
    reached = np.where(met.any(axis=-1), _DISTANCES[met.argmax(axis=-1)], np.inf)
    return (reached.T * stretches).T


def _first_shifts(
    problem: ModelProblem, capital: float, allocation: Floats | None, solvency_is_rare: bool, seed: int
) -> Shifts | None:
    model, portfolio = problem.model, problem.portfolio
    lines, periods = len(problem.margins), model.periods
    patterns = np.vstack([np.eye(periods), np.tri(periods)[1:]])
    if len(patterns) * (lines + 1) * input_count(model) > _MOST_WORK:
        return None
    normals = np.random.default_rng([seed, 1]).standard_normal((portfolio.input_count, _PILOT))
    losses = portfolio.losses(normals)
    aims = -np.ones((1, lines)) if solvency_is_rare else np.vstack([np.eye(lines), np.ones(lines)])
    ridges = _ridges(portfolio, _directions(normals, aims @ losses), aims)
    along = portfolio.losses(ridges.reshape(len(normals), -1)).reshape(lines, *ridges.shape[1:])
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
    places = np.searchsorted(_DISTANCES, distances[pattern, direction] / stretches[pattern] - 1e-9)
    means = patterns[pattern, :, None] * ridges[:, direction, places].T[:, None]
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
    shifts = _first_shifts(problem, capital, None if callable(allocation) else allocation, solvency_is_rare, seed)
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
