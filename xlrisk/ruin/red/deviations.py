"""The large-deviation rate of the area in red (Biard et al. 2009, section 3.4).

With a capital u and a horizon T u, the chance of an area above z u^2 falls as exp(-u J). J is the cost of the cheapest
path with that area. Let k be the cumulant function of claims less premium in a unit of time. The cheapest path has a
constant tilt s up to ruin; the tilt then falls evenly to 0 over the time L in red. So

    J = the least over L <= T of the greatest over s of  s (1 + z / L) - (T - L) max(k(s), 0) - L (mean of k on 0 to s).

The paper's formula is the cost of a straight path, which is more.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.environment import State
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.deadline import paced
from xlrisk.numerics.quadrature import gauss_panels
from xlrisk.numerics.roots import solve_increasing
from xlrisk.numerics.scores import normal_density
from xlrisk.ruin.arguments import over_horizons, read_process
from xlrisk.ruin.red.options import RateOptions

_LAST_SCORE = 37
_MOST_ATOMS = 20_000
_LENGTHS = 17


class _Cumulant:
    """Of claims less premium, with the claims' law as weighted amounts."""

    def __init__(self, state: State) -> None:
        law, self.premium = state.claims, state.premium
        if law.is_discrete:
            if law.atoms.values.size > _MOST_ATOMS:
                raise Refusal(f"process: the claims have over {_MOST_ATOMS:,} amounts. Round them to fewer.")
            self.amounts, chances = law.atoms
        else:
            kinks = np.concatenate([law.score(law.breaks[:20]), law.score(np.nextafter(law.breaks[:20], -1))])
            edges = np.union1d(np.arange(-9.0, _LAST_SCORE + 1), np.clip(kinks, -9, _LAST_SCORE))
            scores, weights = (part.ravel() for part in gauss_panels(edges, 10))
            self.amounts, chances = np.maximum(law.at_score(scores), 0), weights * normal_density(scores)
        self.rates, self.top = state.rate * chances, 690 / self.amounts.max()
        self.is_bounded = math.isfinite(law.support[1])

    def _sum(self, term: Callable[[Floats], Floats], tilts: Floats) -> Floats:
        return term(tilts[:, None] * self.amounts) @ self.rates

    def value(self, tilts: Floats) -> Floats:
        return self._sum(np.expm1, tilts) - self.premium * tilts

    def mean(self, tilts: Floats) -> Floats:
        """The mean of `value` from 0 to each tilt."""

        def term(x: Floats) -> Floats:
            return np.where(x < 1e-3, x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5))), scipy.special.exprel(x) - 1)

        return self._sum(term, tilts) - self.premium * tilts / 2

    def slope(self, tilts: Floats) -> Floats:
        return self._sum(lambda x: np.exp(x) * self.amounts, tilts) - self.premium

    def solve(self, rising: Callable[[Floats], Floats], targets: Floats, low: float = 0.0) -> Floats:
        """The tilts at which a function of them meets each target."""
        return solve_increasing(lambda tilts: np.arcsinh(rising(tilts)), np.arcsinh(targets), low, self.top, 1e-12)

    def check(self, tilt: float) -> None:
        tilted = np.exp(tilt * self.amounts) * self.rates
        if tilt >= self.top or not (self.is_bounded or tilted[-10:].sum() < 1e-12 * tilted.sum()):
            raise Refusal(
                "area: the rate depends on claims too rare to compute. Use a smaller area or a longer horizon."
            )


def _straight(cumulant: _Cumulant, area: float, horizon: float) -> float:
    rise = 1 + area / horizon + math.sqrt(area / horizon * (area / horizon + 2))
    tilt = cumulant.solve(cumulant.slope, floats([rise / horizon]))
    cumulant.check(tilt[0])
    return float(tilt[0] * rise - horizon * cumulant.value(tilt)[0])


def _cost(cumulant: _Cumulant, area: float, horizon: float, length: float, root: float) -> tuple[float, float]:
    """Of the cheapest path with this time in red, and its tilt. k is positive beyond `root`."""

    def pull(early: float) -> Callable[[Floats], Floats]:
        return lambda tilts: (
            length * (cumulant.value(tilts) - cumulant.mean(tilts)) / tilts + early * cumulant.slope(tilts)
        )

    least, goal = 1e-12 / cumulant.amounts.max(), floats([1 + area / length])
    tilt = cumulant.solve(pull(horizon - length), goal, max(root, least))
    if tilt[0] == root:
        tilt = np.minimum(cumulant.solve(pull(0), goal, least), root)
    early = (horizon - length) * np.maximum(cumulant.value(tilt), 0)
    return float((tilt * goal - early - length * cumulant.mean(tilt))[0]), float(tilt[0])


def _cheapest(cumulant: _Cumulant, area: float, horizon: float) -> float:
    root = float(cumulant.solve(lambda tilts: cumulant.value(tilts) / tilts, np.zeros(1), 1e-15 * cumulant.top)[0])

    def cost(log_share: float) -> float:
        return _cost(cumulant, area, horizon, horizon * math.exp(log_share), root)[0]

    shares = np.linspace(-32, 0, _LENGTHS)
    best = int(np.argmin([cost(share) for share in shares]))
    bounds = shares[max(best - 1, 0)], shares[min(best + 1, _LENGTHS - 1)]
    found = scipy.optimize.minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-7})
    rate, tilt = _cost(cumulant, area, horizon, horizon * math.exp(found.x), root)
    cumulant.check(tilt)
    return rate


@np.errstate(all="ignore")
def area_rate(
    process: Process | str, area: ArrayLike, horizon: ArrayLike, options: RateOptions | str | None = None
) -> Answer[Any]:
    """The rate J at which P(area in red up to horizon * u > area * u^2) falls with the capital u: as exp(-u J)."""
    state, *others = read_process(process).environment.states
    path = RateOptions.read(options).path
    if others or state.dependence or not state.is_poisson:
        raise Refusal("process: the rate needs one surplus with independent Poisson claims. Use XR_AREA_IN_RED.")
    if math.isfinite(state.claims.exponential_decay):
        raise Refusal(
            "process: the rate needs claims with a lighter tail than any exponential. "
            "Cap them with a layer, or use a weibull with a shape above 1."
        )
    with blame("area"):
        areas = readers.each(readers.positive, area)
    cumulant, find = _Cumulant(state), _cheapest if path == "cheapest" else _straight

    def compute(values: Floats, length: float) -> Answer[Floats]:
        if not 0 < length < math.inf:
            raise Refusal("horizon: the rate needs a finite horizon above 0, for each unit of capital. Give one.")
        rates = floats([max(find(cumulant, value, length), 0) for value in paced(values.tolist(), "areas")])
        return Answer(rates, f"large deviations: the cost of the {path} path", 1e-7 * rates)

    return over_horizons(compute, areas, horizon)
