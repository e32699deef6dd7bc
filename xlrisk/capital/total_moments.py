"""Whole-order moments of a portfolio's total without simulation, raw or about the mean."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import scipy

from xlrisk.capital.cross_moments import (
    covariance_matrix,
    given_factor,
    over_scores,
    own_moments,
    pair_products,
    refined,
)
from xlrisk.capital.methods.normal import normal_correlations
from xlrisk.capital.score_grid import ScoreGrid, reach_of
from xlrisk.capital.total import Estimate
from xlrisk.models.copulas.base import Factor
from xlrisk.models.copulas.extremes import Comonotonic
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.distributions.base import Distribution, shift_moment
from xlrisk.models.distributions.normal_family import Normal
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached


def blocks_of(risk: JointRisk) -> tuple[Distribution | JointRisk, ...]:
    return risk.blocks if isinstance(risk, Portfolio) else (risk,)


def _added(first: Floats, second: Floats) -> Floats:
    """The moments of a sum of independent terms, whose own moments run along the last axis."""
    orders = range(first.shape[-1])
    sums = [(scipy.special.comb(n, orders[: n + 1]) * first[..., : n + 1] * second[..., n::-1]).sum(-1) for n in orders]
    return np.stack(sums, axis=-1)


def _shifted(moments: Floats, shift: float) -> Floats:
    return floats([shift_moment(list(moments[: n + 1]), shift) for n in range(moments.size)])


@cached
def block_covariances(block: Distribution | JointRisk) -> Estimate | None:
    if isinstance(block, Distribution):
        return Estimate(np.full((1, 1), block.variance), np.full((1, 1), block.variance * block.moment_precision))
    if (known := block.covariances()) is not None:
        return Estimate(known, 1e-14 * np.abs(known))
    if not isinstance(block, Portfolio):
        return None
    if isinstance(block.copula, Fgm):
        gaps = [_lesser_of_two(line, 1, True) for line in block.margins]
        values, errors = floats([gap.value[1] for gap in gaps]), floats([gap.error[1] for gap in gaps])
        thetas = np.zeros((values.size,) * 2)
        for term, theta in block.copula.links:
            if len(term) == 2:
                thetas[term] = thetas[term[::-1]] = theta
        slips = np.abs(thetas * np.outer(values, errors))
        return Estimate(
            thetas * np.outer(values, values) + np.diag([x.variance for x in block.margins]), slips + slips.T
        )
    if all(isinstance(x, Normal) for x in block.margins) and (correlations := normal_correlations(block)) is not None:
        sds = np.sqrt([line.variance for line in block.margins])
        return Estimate(correlations * np.outer(sds, sds), 1e-15 * np.outer(sds, sds))
    return covariance_matrix(block.margins, block.copula)


def _lesser_of_two(line: Distribution, order: int, is_central: bool) -> Estimate:
    """The moments of the lesser of two copies of a line, less the line's own."""
    centre, powers = line.mean if is_central else 0.0, np.arange(order + 1)[:, None]
    value, error = over_scores(
        [line], order, lambda z: (line.at_score(z) - centre) ** powers * 2 * scipy.special.ndtr(-z)
    )
    return Estimate(np.append(0, (value - own_moments(line, order, is_central))[1:]), np.append(0, error[1:]))


def _under_fgm(lines: Sequence[Distribution], copula: Fgm, order: int, is_central: bool) -> Estimate:
    own = [own_moments(line, order, is_central) for line in lines]
    # A term of more lines than the order leaves the moment alone.
    links = [(term, theta) for term, theta in copula.links if len(term) <= order]
    thetas = floats([1, *(theta for _, theta in links)])

    def variants(place: int, slip: float) -> Floats:
        is_linked = np.array([False, *(place in term for term, _ in links)])[:, None]
        gap = gaps.get(place, Estimate(0.0))
        return np.where(is_linked, gap.value - slip * gap.error, own[place])

    gaps = {line: _lesser_of_two(lines[line], order, is_central) for line in {i for term, _ in links for i in term}}
    value, slipped = (
        thetas @ reduce(_added, (variants(place, slip) for place in range(len(lines)))) for slip in (0, 1)
    )
    return Estimate(value, np.abs(value - slipped))


def _under_factor(lines: Sequence[Distribution], factor: Factor, order: int, is_central: bool) -> Estimate:
    spread = math.sqrt(sum(line.variance + (0 if is_central else line.mean**2) for line in lines)) or 1.0
    units = spread ** np.arange(order + 1.0)

    def on_grid(grid: ScoreGrid) -> Floats:
        given = reduce(_added, given_factor(lines, factor, order, is_central, grid))
        return np.array([factor.weights, factor.rough_weights]) @ given / units

    (value, rough), errors = refined(on_grid, lines, order, len(lines) // 2)
    return Estimate(value * units, (errors[0] + np.abs(value - rough)) * units)


def _block_moments(block: Distribution | JointRisk, order: int, is_central: bool) -> Estimate | None:
    if isinstance(block, Distribution):
        own = own_moments(block, order, is_central)
        return Estimate(own, block.moment_precision * np.abs(own) * (np.arange(order + 1) > 0))
    lines, mean = block.margins, math.fsum(line.mean for line in block.margins)
    centre = mean if is_central else 0.0
    if order == 1:
        return Estimate(floats([1, mean - centre]), floats([0, sum(x.moment_precision * abs(x.mean) for x in lines)]))
    if order == 2 and (covariances := block_covariances(block)) is not None:
        return Estimate(
            _shifted(floats([1, 0, covariances.value.sum()]), mean - centre), floats([0, 0, covariances.error.sum()])
        )
    if block.total_moment(order) is not None:
        raw = np.array([1, *map(block.total_moment, range(1, order + 1))], dtype=float)
        return Estimate(_shifted(raw, -centre), 1e-14 * _shifted(np.abs(raw), abs(centre)))
    if not isinstance(block, Portfolio):
        return None
    if all(isinstance(line, Normal) for line in lines) and normal_correlations(block) is not None:
        variance = max(float(block_covariances(block).value.sum()), 0)  # type: ignore[union-attr]
        central = floats([0 if n % 2 else math.prod(range(1, n, 2)) * variance ** (n / 2) for n in range(order + 1)])
        return Estimate(_shifted(central, mean - centre), 1e-14 * _shifted(central, abs(mean - centre)))
    if isinstance(block.copula, Fgm):
        return _under_fgm(lines, block.copula, order, is_central)
    if isinstance(block.copula, Comonotonic):
        powers = np.arange(order + 1)[:, None]
        return over_scores(
            lines, order, lambda z: (np.sum([line.at_score(z) for line in lines], axis=0) - centre) ** powers
        )
    if len(lines) == 2:
        return Estimate(*map(_binomial_sums, pair_products(lines, block.copula, order, is_central)))
    # The factor's nodes don't reach the far tail, where high moments of heavy lines lie.
    if reach_of(lines, order) <= 14 and (factor := block.copula.factor(len(lines))) is not None:
        return _under_factor(lines, factor, order, is_central)
    return None


def _binomial_sums(products: Floats) -> Floats:
    return floats([sum(math.comb(n, k) * products[k, n - k] for k in range(n + 1)) for n in range(len(products))])


@cached
def total_moment(risk: JointRisk, order: int, is_central: bool) -> Estimate | None:
    """The moment with its error, or None where only simulation reaches it."""
    value, bound = np.eye(1, order + 1)[0], np.zeros(order + 1)
    for block in blocks_of(risk):
        if (moments := _block_moments(block, order, is_central)) is None:
            return None
        bound = _added(bound, np.abs(moments.value)) + _added(np.abs(value), moments.error)
        value = _added(value, moments.value)
    return Estimate(float(value[-1]), float(bound[-1]))
