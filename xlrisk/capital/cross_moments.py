"""Moments of products of dependent lines, by quadrature."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
import scipy

from xlrisk.capital.score_grid import ScoreGrid, reach_of
from xlrisk.capital.total import Estimate
from xlrisk.models.copulas.base import Copula, Factor
from xlrisk.models.copulas.elliptical import Elliptical
from xlrisk.models.copulas.extremes import Comonotonic, Independent
from xlrisk.models.copulas.mixture import CopulaMixture
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.quadrature import integrate
from xlrisk.numerics.scores import normal_density

_MOST_KERNELS = 16
_KERNEL_POINTS = 6_000_000


def own_moments(line: Distribution, order: int, is_central: bool) -> Floats:
    """A line's moments of orders 0 to `order`."""
    if is_central:
        return floats([1, 0, *map(line.central_moment, range(2, order + 1))])
    return floats([line.moment(power) for power in range(order + 1)])


def over_scores(lines: Sequence[Distribution], order: int, function: Callable[[Floats], Floats]) -> Estimate:
    """E[function(Z)] for a standard normal Z, where the function grows like a power of the lines' quantiles."""
    reach = reach_of(lines, order)
    breaks = np.concatenate([line.score(line.breaks) for line in lines])
    breaks = breaks[np.abs(breaks) < reach]
    edges = np.concatenate([np.arange(-reach, reach + 1), breaks, -breaks])
    tolerance = 1e-8 if any(line.is_on_lattice for line in lines) else 1e-12
    value, error = integrate(lambda scores: function(scores) * normal_density(scores), edges, tolerance)
    ends = floats([-reach, reach])
    left_out = np.abs(function(ends) * normal_density(ends)).sum(axis=-1) * reach
    return Estimate(value, error + left_out + tolerance * np.abs(value))


def refined(
    compute: Callable[[ScoreGrid], Floats], lines: Sequence[Distribution], order: int, kernels: int = 1
) -> Estimate:
    """A result on finer grids until it settles. The rougher grid is shorter too, which shows a tail left out."""
    reach, width, error = reach_of(lines, order), 1.0, np.full(1, np.inf)
    tolerance = 1e-7 if any(line.is_on_lattice for line in lines) else 1e-9  # a lattice's own error is larger
    while True:
        grid = ScoreGrid(reach, width, 7)
        value = compute(grid)
        last, error = error, np.abs(value - compute(ScoreGrid(max(0.9 * reach, 7.5), width, 6, -8.0)))
        is_settled = error.max() <= tolerance * np.abs(value).max() or error.max() > 0.9 * last.max()
        if is_settled or 4 * grid.scores.size**2 * kernels > _KERNEL_POINTS:
            return Estimate(value, 2 * error)
        width /= 2


def _kernel(copula: Copula, grid: ScoreGrid) -> Floats:
    """How far P(Z2 > column's score | Z1 = row's score) lies from independence."""
    below, above = copula.conditional(grid.scores[:, None], grid.scores)
    return np.where(grid.scores < 0, scipy.special.ndtr(grid.scores) - below, above - scipy.special.ndtr(-grid.scores))


def _pure_parts(copula: Copula) -> list[tuple[float, Copula]]:
    """Mixtures taken apart, since a comonotonic part has no smooth kernel."""
    copula = copula.simplified()
    if not isinstance(copula, CopulaMixture):
        return [(1.0, copula)]
    given = zip(copula.weights, copula.parts, strict=True)
    return [(weight * share, pure) for weight, part in given if weight for share, pure in _pure_parts(part)]


def _direction(copula: Copula) -> int:
    """1 for a comonotonic pair, -1 for a countermonotonic one, else 0."""
    if isinstance(copula, Comonotonic):
        return 1
    below = copula.conditional(floats([0.3, 0.3, -2, -2]), floats([-0.3001, -0.2999, 1.9999, 2.0001]))[0]
    return -1 if (below == [0, 1, 0, 1]).all() else 0


def pair_products(lines: Sequence[Distribution], copula: Copula, order: int, is_central: bool) -> Estimate:
    """E[X^k Y^(n-k)] at [k, n - k], for two lines and all n up to `order`."""
    centres = [line.mean if is_central else 0.0 for line in lines]
    powers = range(1, order)
    own = np.outer(*(own_moments(line, order, is_central) for line in lines))
    wanted = np.add.outer(powers, powers) <= order
    # Each product is judged against its own size.
    even = [
        np.sqrt(line.variance + (line.mean - centre) ** 2) or 1.0 for line, centre in zip(lines, centres, strict=True)
    ]
    units = np.maximum(np.abs(own[1:-1, 1:-1]), np.outer(even[0] ** floats(powers), even[1] ** floats(powers)))
    products, errors = own.copy(), np.zeros(own.shape)
    for weight, part in _pure_parts(copula):
        if isinstance(part, Independent):
            continue

        def monotone(scores: Floats, direction: int = _direction(part)) -> Floats:
            first, second = lines[0].at_score(scores) - centres[0], lines[1].at_score(direction * scores) - centres[1]
            exponents = np.array(powers)[:, None]
            return np.where(wanted[..., None], (first**exponents)[:, None] * second**exponents, 0)

        def on_grid(grid: ScoreGrid, part: Copula = part) -> Floats:
            averaging, rises = (
                grid.weights(lines[0], centres[0], powers)[0],
                grid.weights(lines[1], centres[1], powers)[1],
            )
            return np.where(wanted, averaging @ _kernel(part, grid) @ rises.T / units, 0)

        if _direction(part):
            value, error = over_scores(lines, order, monotone)
            value = value - own[1:-1, 1:-1]
        else:
            value, error = (figure * units for figure in refined(on_grid, lines, order))
        products[1:-1, 1:-1] += weight * value
        errors[1:-1, 1:-1] += weight * error
    return Estimate(products, errors)


def _pair_copulas(copula: Copula, count: int) -> dict[Copula, Floats] | None:
    """Two-line copulas, each with a matrix of its weight in the covariance of every pair of lines."""
    found: dict[Copula, Floats] = defaultdict(lambda: np.zeros((count, count)))
    for weight, part in _pure_parts(copula):
        if isinstance(part, Elliptical):
            correlations = np.triu(part.matrix(count), 1) + np.tril(np.full((count, count), np.nan))
            for rho, shares in _interpolated(correlations):
                found[part.replace(rho=rho, correlation=None, tau=None).simplified()] += weight * shares
        elif part.marginal([0, 1]) is part:
            found[part] += weight * np.triu(np.ones((count, count)), 1)
        elif count > 100:
            return None
        else:
            for pair in combinations(range(count), 2):
                found[part.marginal(pair).simplified()][pair] += weight
    found.pop(Independent(), None)
    return found if len(found) <= 4 * _MOST_KERNELS else None


def _interpolated(correlations: Floats) -> list[tuple[float, Floats]]:
    """The distinct correlations with their places; or, of too many, Chebyshev points with their Lagrange weights."""
    is_inner = np.abs(correlations) < 1
    distinct = np.unique(correlations[is_inner])
    ends = [(rho, floats(correlations == rho)) for rho in (-1.0, 1.0) if (correlations == rho).any()]
    if distinct.size <= _MOST_KERNELS:
        return ends + [(float(rho), floats(correlations == rho)) for rho in distinct]
    chebyshev = np.polynomial.chebyshev
    low, high = np.arcsin(distinct[[0, -1]])
    nodes = chebyshev.chebpts1(_MOST_KERNELS)
    places = (2 * np.arcsin(np.where(is_inner, correlations, distinct[0])) - low - high) / (high - low)
    shares = chebyshev.chebvander(places, nodes.size - 1) @ np.linalg.inv(chebyshev.chebvander(nodes, nodes.size - 1))
    rhos = np.sin((nodes * (high - low) + low + high) / 2)
    return ends + [(float(rho), shares[..., node] * is_inner) for node, rho in enumerate(rhos)]


def _monotone_covariances(first: Distribution, others: list[Distribution], direction: int) -> Estimate:
    def products(scores: Floats) -> Floats:
        return (first.at_score(scores) - first.mean) * floats([x.at_score(direction * scores) - x.mean for x in others])

    return over_scores([first, *others], 2, products)


def covariance_matrix(lines: Sequence[Distribution], copula: Copula) -> Estimate | None:
    if (pairs := _pair_copulas(copula, len(lines))) is None:
        return None
    variances = floats([line.variance for line in lines])
    units = np.sqrt(np.outer(variances, variances)) + 1e-300
    smooth = {pair: shares for pair, shares in pairs.items() if not _direction(pair)}

    def on_grid(grid: ScoreGrid) -> Floats:
        averaging, rises = (
            np.vstack(rows) for rows in zip(*(grid.weights(x, x.mean, [1]) for x in lines), strict=True)
        )
        return sum(shares * (averaging @ _kernel(pair, grid) @ rises.T) for pair, shares in smooth.items()) / units

    upper, errors = np.zeros(units.shape), np.zeros(units.shape)
    if smooth:
        upper, errors = (figure * units for figure in refined(on_grid, lines, 2, len(smooth)))
    for pair in pairs.keys() - smooth.keys():
        for first in np.flatnonzero(pairs[pair].any(axis=1)).tolist():
            others = np.flatnonzero(pairs[pair][first]).tolist()
            value, error = _monotone_covariances(lines[first], [lines[other] for other in others], _direction(pair))
            upper[first, others] += pairs[pair][first, others] * value
            errors[first, others] += pairs[pair][first, others] * error
    return Estimate(upper + upper.T + np.diag(variances), errors + errors.T)


def given_factor(
    lines: Sequence[Distribution], factor: Factor, order: int, is_central: bool, grid: ScoreGrid
) -> list[Floats]:
    """For each line, its moments of orders 0 to `order` (columns) given each of the factor's nodes (rows)."""
    moments = []
    for place, line in enumerate(lines):
        rises = grid.weights(line, line.mean if is_central else 0.0, range(order + 1))[1]
        above = factor.above(place, grid.scores, slice(None))
        # Centred on the rule's own mean, each line's moments come out exact, whatever the rule misses.
        moments.append(own_moments(line, order, is_central) + (above - factor.weights @ above) @ rises.T)
    return moments
