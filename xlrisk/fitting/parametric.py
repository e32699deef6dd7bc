"""Maximum likelihood for the distributions of one and two parameters, with truncation and limits.

Each works in a unit of the data's own, and reduces the search to one variable where the other has a closed form.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from xlrisk.errors import Refusal
from xlrisk.fitting.claims import Claims, Tally
from xlrisk.fitting.search import best_pair, best_peak
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.gamma_family import Exponential, Gamma
from xlrisk.models.distributions.normal_family import Lognormal, Normal
from xlrisk.models.distributions.pareto_family import GeneralisedPareto, Pareto
from xlrisk.models.distributions.weibull import Weibull
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.roots import solve_scalar


def no_maximum(family: str, why: str, instead: str) -> Refusal:
    return Refusal(f"family: no {family} fits these losses best: {why}. Try {instead}.")


def _exposure(claims: Claims, hazard: Callable[[Floats], Floats]) -> float:
    """The sum over the claims of a cumulative hazard's rise from the truncation point to the recorded amount."""
    return float(
        claims.exact.counts @ hazard(claims.exact.amounts) + claims.tails.counts @ hazard(claims.tails.amounts)
    )


def fit_exponential(claims: Claims) -> Distribution:
    if (mean := _exposure(claims, lambda x: x) / claims.exact.size) <= 0:
        raise Refusal("data: no loss is above 0 or the truncation point. Give some that are.")
    return Exponential(mean=mean)


def fit_weibull(claims: Claims) -> Distribution:
    top, count = claims.recorded.amounts.max(), claims.exact.size
    exact, tails = np.log(claims.exact.amounts / top), np.log(claims.tails.amounts / top)
    mean_log, untruncated = claims.exact.counts @ exact / count, claims.size - claims.truncations.size

    def log_rate(shape: float) -> float:
        # Near a shape of 0 every power is near 1, and those of the truncation points cancel the others.
        if shape * -mean_log < 1:
            exposure = untruncated + claims.exact.counts @ np.expm1(shape * exact)
            return np.log(count / (exposure + claims.tails.counts @ np.expm1(shape * tails)))
        return np.log(
            count / (claims.exact.counts @ np.exp(shape * exact) + claims.tails.counts @ np.exp(shape * tails))
        )

    found = best_peak(lambda x: x + log_rate(math.exp(x)) + math.exp(x) * mean_log, np.arange(-5.0, 16))
    if found > math.log(1e6):
        raise no_maximum("weibull", "they hardly vary", "normal")
    if found < math.log(0.02) or (log_scale := -log_rate(math.exp(found)) / math.exp(found)) < -500:
        raise no_maximum("weibull", "the likelihood keeps rising as the shape falls to 0", "gpd")
    return Weibull(shape=math.exp(found), scale=top * math.exp(log_scale))


def _generalised_pareto(claims: Claims, location: float) -> tuple[float, float]:
    """xi and scale; xi is infinite, of either sign, if the likelihood has no peak. It is profiled over xi/scale."""
    count, top = claims.exact.size, claims.recorded.amounts.max() - location
    exact, tails = (claims.exact.amounts - location) / top, (claims.tails.amounts - location) / top

    def solved(place: float) -> tuple[float, float, float]:
        ratio = math.expm1(place) or 1e-100
        own = claims.exact.counts @ np.log1p(ratio * exact) / count
        xi = own + claims.tails.counts @ np.log1p(ratio * tails) / count
        return xi, xi / ratio, own

    def likelihood(place: float) -> float:
        xi, scale, own = solved(place)
        return -np.log(scale) - own if xi > -1 else -math.inf

    reach = 12 - math.log(exact[exact > 0][0] if exact[-1] > 0 else 1)
    found = best_peak(likelihood, np.sinh(np.arange(-3.9, math.asinh(min(reach, 600)), 0.15)))
    if math.isinf(found):
        return found, math.nan
    xi, scale, _ = solved(found)
    return xi, scale * top


def fit_gpd(claims: Claims) -> Distribution:
    location = claims.floor if claims.truncations.size else 0.0
    xi, scale = _generalised_pareto(claims, location)
    if xi == math.inf:
        raise no_maximum("gpd", "the likelihood keeps rising as the scale falls to 0", "a higher truncation point")
    if xi == -math.inf:
        raise no_maximum("gpd", "they end too abruptly, with xi at -1 or below", "weibull, or set truncation or limit")
    return (
        GeneralisedPareto(xi=xi, scale=scale, location=location) if location else GeneralisedPareto(xi=xi, scale=scale)
    )


def fit_pareto(claims: Claims) -> Distribution:
    # Above the truncation point the law is a generalised Pareto one, whose search is the better conditioned.
    location = max(claims.floor, 0)
    xi, scale = _generalised_pareto(claims, location)
    if xi <= 1e-7:
        raise no_maximum("pareto", "their tail is no heavier than an exponential one", "gpd, gamma or weibull")
    if not scale / xi > location:
        raise no_maximum("pareto", "the likelihood keeps rising as the scale falls to 0", "gpd")
    return Pareto(shape=1 / xi, scale=scale / xi - location)


def _normal(claims: Claims, family: str, transform: Callable[[Floats], Floats]) -> tuple[float, float]:
    values, counts = transform(claims.exact.amounts), claims.exact.counts
    centre = float(np.average(values, weights=counts))
    largest = np.abs(values - centre).max()
    spread = largest * math.sqrt(np.average(((values - centre) / largest) ** 2, weights=counts))
    if claims.is_complete:
        return centre, spread
    tails = Tally((transform(claims.tails.amounts) - centre) / spread, claims.tails.counts / claims.exact.size)

    def likelihood(point: Floats) -> float:
        # In mean/sd^2 and log(sd), the ridge that leads to an exponential tail is straight.
        sd = math.exp(point[1])
        mean = point[0] * sd**2
        body = -point[1] - (1 + mean**2) / (2 * sd**2)
        return body + tails.counts @ scipy.special.log_ndtr((mean - tails.amounts) / sd)

    slope, log_sd = best_pair(likelihood, np.zeros(2), [(-1e6, 1e6), (-5, 25)])
    mean, sd = centre + spread * slope * math.exp(2 * log_sd), spread * math.exp(log_sd)
    if claims.truncations.size and (transform(claims.truncations.amounts[:1])[0] - mean) / sd > 20:
        raise no_maximum(family, "the likelihood keeps rising as the mean falls without end", "gpd")
    return mean, sd


def fit_normal(claims: Claims) -> Distribution:
    mean, sd = _normal(claims, "normal", lambda x: x)
    return Normal(mean=mean, sd=sd)


def fit_lognormal(claims: Claims) -> Distribution:
    mu, sigma = _normal(claims, "lognormal", np.log)
    if sigma > 20 or abs(mu) > 300:
        raise no_maximum("lognormal", f"it would need mu={mu:.3g} and sigma={sigma:.3g}", "gpd")
    return Lognormal(mu=mu, sigma=sigma)


def _digamma_gap(shape: float) -> float:
    """log(shape) - digamma(shape)."""
    if shape < 1000:
        return math.log(shape) - scipy.special.digamma(shape)
    return 1 / (2 * shape) + 1 / (12 * shape**2) - 1 / (120 * shape**4)


def _stirling(shape: float) -> float:
    """shape (log(shape) - 1) - log(gamma(shape))."""
    if shape < 100:
        return shape * (math.log(shape) - 1) - math.lgamma(shape)
    return math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3)


def fit_gamma(claims: Claims) -> Distribution:
    mean = claims.exact.total / claims.exact.size
    ratios = claims.exact.amounts / mean
    gap = float(np.average(ratios - 1 - np.log(ratios), weights=claims.exact.counts))
    if gap < 1e-12:
        raise no_maximum("gamma", "they hardly vary", "normal")
    shape = solve_scalar(lambda x: -_digamma_gap(x), -gap, 0.49 / gap, 1.01 / gap)
    if claims.is_complete:
        return Gamma(shape=shape, scale=mean / shape)
    tails, width = Tally(claims.tails.amounts / mean, claims.tails.counts / claims.exact.size), (1 + shape) ** -0.5

    def likelihood(point: Floats) -> float:
        shape, log_rate = math.exp(point[0]), -point[1] * width
        body = _stirling(shape) + shape * (log_rate - np.expm1(log_rate) - gap)
        return body + tails.counts @ np.log(scipy.special.gammaincc(shape, shape * np.exp(log_rate) * tails.amounts))

    log_shape, shift = best_pair(likelihood, np.array([math.log(shape), 0]), [(-12, 28), (-50 / width, 500 / width)])
    if log_shape < -11:
        raise no_maximum("gamma", "the likelihood keeps rising as the shape falls to 0", "lognormal or gpd")
    return Gamma(shape=math.exp(log_shape), scale=mean * math.exp(shift * width - log_shape))


def standard_errors(claims: Claims, law: Distribution) -> dict[str, float]:
    """From the curvature of the log-likelihood; none where that is too flat, or the usual theory fails."""
    names = [name for name in law.given if name != "location"]
    values = np.array([law.given[name] for name in names])
    if law.given.get("xi", 0) < -0.5:
        return {}
    spread = law.given.get("sigma") or law.given.get("sd")
    units = np.array([1.0 if n == "xi" else spread if spread else v for n, v in zip(names, values, strict=True)])

    def curvature(axes: Floats) -> Floats:
        def along(step: Floats) -> float:
            ends = (law.replace(**dict(zip(names, values + sign * step, strict=True))) for sign in (1, -1))
            return 2 * peak - sum(map(claims.log_likelihood, ends))

        own = np.array([along(axis) for axis in axes.T])
        return np.diag(own) if own.size == 1 else np.diag(own) + (along(axes.sum(1)) - own.sum()) / 2 * (1 - np.eye(2))

    peak, axes = claims.log_likelihood(law), np.diag(1e-4 * units)
    try:
        matrix = curvature(axes)
    except Refusal:
        return {}
    if not np.isfinite(matrix).all() or np.linalg.det(matrix) <= 1e-5 * np.abs(np.diag(matrix)).prod():
        return {}
    return dict(zip(names, np.sqrt(np.diag(axes @ np.linalg.inv(matrix) @ axes)).tolist(), strict=True))


FITS: dict[str, Callable[[Claims], Distribution]] = {
    "exponential": fit_exponential,
    "gamma": fit_gamma,
    "lognormal": fit_lognormal,
    "normal": fit_normal,
    "pareto": fit_pareto,
    "gpd": fit_gpd,
    "weibull": fit_weibull,
}
