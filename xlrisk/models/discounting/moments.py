"""Moments of any order, from one triangular system of linear differential equations."""

import math

import numpy as np
import scipy

from xlrisk.models.discounting.terms import Terms
from xlrisk.models.distributions.base import Distribution, shift_moment
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.quadrature import integrate
from xlrisk.numerics.scores import FARTHEST, to_score


@cached
def lesser_moment(claims: Distribution, order: int) -> float:
    """E[min(X, X')^order] for two independent claims."""
    if claims.is_discrete:
        values, masses = claims.atoms
        return math.fsum(masses * (2 * claims.sf(values) + masses) * values**order)

    def integrand(scores: Floats) -> Floats:
        amounts = claims.at_score(scores)
        log_density = scipy.special.log_ndtr(-scores) - scores**2 / 2 + math.log(2 / math.pi) / 2
        with np.errstate(divide="ignore"):
            return np.sign(amounts) ** order * np.exp(order * np.log(abs(amounts)) + log_density)

    below, above = claims.tails(claims.breaks)
    masses = np.zeros(claims.breaks.size)
    masses[np.searchsorted(claims.breaks, claims.atoms.values)] = claims.atoms.masses
    kinks = np.concatenate([to_score(below, above), to_score(below - masses, above + masses)])
    edges = np.concatenate([np.arange(-12.0, 12, 1.5), np.arange(12, FARTHEST, 3), kinks.clip(-12, FARTHEST)])
    return float(integrate(integrand, edges, 1e-13)[0])


def raw_moment(terms: Terms, order: int) -> float:
    return _moments(terms, order, centred=False)[-1]


def central_moment(terms: Terms, order: int) -> float:
    about_drift = _moments(terms, order, centred=True)
    return shift_moment(about_drift, -about_drift[1])


def _moments(terms: Terms, order: int, *, centred: bool) -> list[float]:
    """Orders 0 to `order` of the present value, less expected * mean claim * mean discount if `centred`.

    Taking that drift out of the equations keeps the digits of a variance that is small beside the mean squared.
    The unknowns are, order by order, the half difference and the mean of the moments from the two states.
    """
    claims, expected, force, theta = terms
    moments = floats([claims.moment(k) for k in range(order + 1)])
    shifts = floats([lesser_moment(claims, k) if k and theta else moments[k] for k in range(order + 1)]) - moments
    even = order - order % 2 if claims.support[0] < 0 and order > 1 else order
    size = abs(moments[even]) ** (1 / even) or 1.0
    # Inflation is taken out as a factor, so that no entry grows with time.
    growth, many = max(-force, 0.0), max(terms.weighty_claims, 1.0)
    unit = size * (math.sqrt(many) if centred else many)
    system = np.zeros((2 * order + 2, 2 * order + 2))
    for k in range(order + 1):
        system[2 * k + 1, 2 * k + 1] = -k * force - order * growth
        system[2 * k, 2 * k] = system[2 * k + 1, 2 * k + 1] - 2 * expected
        for j in range(1, k + 1):
            weight = expected * math.comb(k, j) * (size / unit) ** j
            system[2 * k, 2 * (k - j) : 2 * (k - j) + 2] = weight * theta * _over_power(shifts[j], size, j)
            system[2 * k + 1, 2 * (k - j) : 2 * (k - j) + 2] = weight * _over_power(moments[j], size, j)
        if centred and k:
            system[2 * k, 2 * k - 2] -= system[2 * k + 1, 2 * k - 1]
            system[2 * k + 1, 2 * k - 1] = 0
    scaled = _triangular_exponential(system)[:, 1].reshape(-1, 2).sum(axis=1)
    return [_over_power(value * math.exp(order * growth), 1 / unit, k) for k, value in enumerate(scaled)]


def _over_power(value: float, base: float, power: int) -> float:
    """value / base^power, where the power alone may overflow."""
    mantissa, exponent = math.frexp(base)
    return math.ldexp(value / mantissa**power, -exponent * power)


def _triangular_exponential(matrix: Floats) -> Floats:
    """By squaring a Taylor sum, which keeps small entries accurate. The diagonal is reset to its exact value."""
    diagonal = np.diag(matrix)
    squarings = math.ceil(math.log2(max(2 * abs(diagonal).max(), 2 * len(matrix))))
    step, identity = matrix / 2**squarings, np.eye(len(matrix))
    result = identity
    for degree in range(20, 0, -1):
        result = identity + step @ result / degree
    for left in reversed(range(squarings)):
        result = result @ result
        np.fill_diagonal(result, np.exp(diagonal / 2**left))
    return result
