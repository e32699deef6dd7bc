"""How much likelier a sum of n dependent claims is to be huge than one claim, for a tail index alpha.

That ratio is q(n) of Biard et al. (2008): n for independent claims and n^alpha for equal ones. In each family the
claims of a huge sum are one huge amount times numbers Y that are independent, given a factor. Hence

    q(n) = n + a weighted sum over the factor of E[(Y1 + ... + Yn)^alpha] - n E[Y^alpha].
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.models.claim_dependence.factors import Factors, Frailty, StudentFactors
from xlrisk.models.claim_dependence.groups import Grouping, Partition
from xlrisk.models.copulas.clayton import Clayton
from xlrisk.models.copulas.gumbel import Gumbel
from xlrisk.models.copulas.joe import Joe
from xlrisk.models.distributions.base import Distribution
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.quadrature import gauss_panels
from xlrisk.numerics.scores import normal_density
from xlrisk.ruin.register import Declined

_LEAST_INDEX, _MOST_INDEX = 0.1, 25
_FADED = 34  # an exponent at which a term no longer counts
_LISTED = 48  # q is computed at each count up to this, and interpolated beyond
_WEAKEST_CLAYTON = 0.005  # its tail dependence is 2^-200


class _Multipliers(NamedTuple):
    """For each value of the factor, a weight and a row with the chance of each log(Y). Otherwise Y is 0."""

    weights: Floats
    logs: Floats
    chances: Floats


def _surpluses(multipliers: _Multipliers, counts: Floats, alpha: float) -> Floats:
    """q(n) - n, from x^alpha = m! / Gamma(m - alpha) * integral of P(Poisson(s x) = m) s^-alpha over log s.

    A Poisson count of mean s (Y1 + ... + Yn) is a sum of n counts, of which k are above 0.
    """
    weights, logs, chances = multipliers
    most = int(alpha) + 2
    step = 0.5 / math.sqrt(most + 1)
    low, high = -logs.max() - math.log(counts.max()) - _FADED, min(math.log(most + 60) - logs.min(), _FADED / alpha)
    rates = np.arange(max(low, -690 / alpha), high, step)
    log_means = np.minimum(logs[:, None] + rates, 10)
    means = np.exp(log_means)
    single = floats([chances @ np.exp(k * log_means - means - math.lgamma(k + 1)) for k in range(1, most + 1)])
    log_none = np.log1p(np.maximum(chances @ np.expm1(-means), 1e-16 - 1))
    series, totals = single, [single[-1]]
    for _ in range(most - 1):
        series = floats([(series[:total] * single[:total][::-1]).sum(axis=0) for total in range(most)])
        totals.append(series[-1])
    measure = step * np.exp(math.lgamma(most + 1) - math.lgamma(most - alpha) - alpha * rates)
    result = np.empty(counts.size)
    for place, count in enumerate(counts.tolist()):
        terms = count * totals[0] * np.expm1((count - 1) * log_none)
        for k in range(2, min(most, int(count)) + 1):
            terms += math.comb(int(count), k) * 1.0 * totals[k - 1] * np.exp((count - k) * log_none)
        result[place] = weights @ terms @ measure
    return result


def _pools(weights: Floats, shares: Floats) -> _Multipliers:
    """Groups that each claim joins with some probability."""
    return _Multipliers(weights, np.zeros(1), shares[:, None])


def _law_of_chance(chance: float | Distribution) -> tuple[Floats, Floats]:
    if not isinstance(chance, Distribution):
        return np.ones(1), floats([chance])
    if chance.is_discrete and chance.atoms.values.size <= 300:
        return chance.atoms.masses, chance.atoms.values
    breaks = np.clip(chance.score(chance.breaks[:10]), -8, 8)
    scores, weights = gauss_panels(np.union1d(np.arange(-8.0, 9), breaks), 10)
    return (weights * normal_density(scores)).ravel(), np.clip(chance.at_score(scores.ravel()), 0, 1)


def _growing_pools(concentration: float) -> _Multipliers:
    """A claim's group takes a share of all claims that has the beta law of 1 and the concentration."""
    hazards = np.exp(np.arange(min(math.log(concentration), 0) - _FADED, 4.6, 0.25))
    shares = -np.expm1(-hazards / concentration)
    return _pools(0.25 * hazards * np.exp(-hazards) / shares, shares)


def _exponential_powers(power: float, alpha: float) -> _Multipliers:
    """Y^alpha is an exponential number to a power above -1, over its mean."""
    slope, shift = power / alpha, math.lgamma(1 + power) / alpha
    step = 0.25 * min(1, 1.5 / abs(slope) / math.sqrt(alpha + 3), 1.5 / math.sqrt(1 + abs(power)))
    low = -_FADED * max(alpha, 1) if power < 0 else -_FADED
    points = np.arange(max(low, -600), math.log(_FADED + 10 + 3 * max(power, 0)), step)
    points = points[slope * points - shift > -_FADED / min(alpha, 1)]
    return _Multipliers(np.ones(1), slope * points - shift, step * np.exp(points - np.exp(points))[None])


def _student_powers(factors: StudentFactors, alpha: float) -> _Multipliers:
    """Y^alpha is the positive part of a normal number to the power of the degrees of freedom, over its mean."""
    df, spread = factors.df, math.sqrt(1 - factors.rho)
    if df > 60 or factors.rho > 0.95:
        raise Declined("a student copula's limit is computed for df up to 60 and rho up to 0.95. Use method=auto.")
    top = math.sqrt(df) + 7
    shared = np.arange(-7, top, 0.6 * spread) if factors.rho else np.zeros(1)
    weights = normal_density(shared) / normal_density(shared).sum()
    step = 0.3 * min(1, 1.5 * alpha / df / math.sqrt(alpha + 3))
    points = np.arange(-24 / (1 + df * min(1, 1 / alpha)), top / spread, step)
    values, slopes = spread * np.logaddexp(0, points), scipy.special.expit(points)
    chances = step * slopes * normal_density((values - math.sqrt(factors.rho) * shared[:, None]) / spread)
    log_mean = (df / 2 - 1) * math.log(2) + math.lgamma((df + 1) / 2) - math.log(math.pi) / 2
    return _Multipliers(weights, (df * np.log(values) - log_mean) / alpha, chances)


def is_tail_independent(part: Grouping | Factors) -> bool:
    """Whether huge claims come one at a time, so that q(n) is n."""
    if isinstance(part, Frailty) and part.turned:
        return not (isinstance(part.copula, Clayton) and part.copula.strength > _WEAKEST_CLAYTON)
    if isinstance(part, Frailty):
        return not isinstance(part.copula, Gumbel | Joe)
    return not isinstance(part, Grouping | StudentFactors)


def _multipliers(part: Grouping | Factors, alpha: float) -> _Multipliers:
    if isinstance(part, Frailty):
        return _exponential_powers((1 if part.turned else -1) / part.copula.strength, alpha)
    if isinstance(part, StudentFactors):
        return _student_powers(part, alpha)
    assert isinstance(part, Grouping)
    if isinstance(part, Partition) and part.concentration is not None:
        return _growing_pools(part.concentration)
    if isinstance(part, Partition) and part.shares is not None:
        return _pools(np.ones(len(part.shares)), floats(part.shares))
    return _pools(*_law_of_chance(part.tie_chance))


def _runs(repeat: float, counts: Floats, alpha: float) -> Floats:
    """Each added claim starts a run, or lengthens one that has some length so far."""
    lengths = np.arange(counts.max() + 1)
    # The chance that the last run is longer than each length, times what that adds to the mean of the next gain.
    gains = np.cumsum(repeat ** lengths[:-1] * np.diff(np.diff(lengths**alpha), prepend=0))
    return np.cumsum(gains)[counts.astype(np.intp) - 1]


def _interpolated(exact: Callable[[Floats], Floats], counts: Floats) -> Floats:
    """For increasing counts. log q is smooth in log n."""
    result, far = np.empty(counts.size), counts > _LISTED
    if far.sum() <= _LISTED:
        return exact(counts)
    ends = np.log(counts[far][[0, -1]])
    nodes = np.unique(np.exp(ends.mean() + np.diff(ends) / 2 * np.cos(np.linspace(0, math.pi, 32))).round())
    values = exact(np.append(counts[~far], nodes))
    fitted = np.polynomial.Chebyshev.fit(np.log(nodes), np.log(values[-nodes.size :]), nodes.size * 3 // 4)
    result[~far], result[far] = values[: -nodes.size], np.exp(fitted(np.log(counts[far])))
    return result


def tail_ratios(part: Grouping | Factors, counts: Floats, alpha: float) -> Floats:
    """q at increasing counts from 1."""
    if is_tail_independent(part):
        return counts
    if not _LEAST_INDEX <= alpha <= _MOST_INDEX:
        raise Declined(f"dependent claims need a tail index from {_LEAST_INDEX} to {_MOST_INDEX}. Use method=auto.")
    if isinstance(part, Partition) and part.size is not None:
        return counts // part.size * float(part.size) ** alpha + (counts % part.size) ** alpha
    if isinstance(part, Partition) and part.repeat is not None:
        return _runs(part.repeat, counts, alpha)
    multipliers = _multipliers(part, alpha)
    return _interpolated(lambda own: own + _surpluses(multipliers, own, alpha), counts)
