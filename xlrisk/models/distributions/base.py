"""What every distribution answers. A family gives the formulas it has, and numerics give the rest."""

import math
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.errors import Refusal
from xlrisk.models.model import Model
from xlrisk.numerics.arrays import EPSILON, Floats, Integers, floats
from xlrisk.numerics.phase_type import Phases
from xlrisk.numerics.quadrature import integrate
from xlrisk.numerics.roots import solve_increasing
from xlrisk.numerics.score_table import tabulate_scores
from xlrisk.numerics.scores import FARTHEST, from_score, normal_density, to_score


class Atoms(NamedTuple):
    """Amounts with a probability of their own, in increasing order."""

    values: Floats
    masses: Floats

    @classmethod
    def merged(cls, values: ArrayLike, masses: ArrayLike) -> "Atoms":
        distinct, places = np.unique(floats(values), return_inverse=True)
        summed = np.bincount(places.ravel(), floats(masses).ravel(), distinct.size).astype(float)
        return cls(distinct[summed > 0], summed[summed > 0])


class GammaParts(NamedTuple):
    """A law as a mixture of gamma laws."""

    weights: Floats
    shapes: Floats
    rates: Floats


class Distribution(Model):
    """The law of a loss X. Public methods take any array of amounts and keep its shape.

    A family defines `_tails`, `_stop_loss` and `_moment`. The first two get a vector of amounts in the support.
    """

    kind: ClassVar[str] = "distribution"

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def _stop_loss(self, x: Floats) -> Floats:
        raise NotImplementedError

    def _moment(self, order: float) -> float:
        raise NotImplementedError

    def _log_density(self, x: Floats) -> Floats:
        raise Refusal(f"{self.family} has no density in closed form. Use a parametric family.")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def tail_index(self) -> float:
        """Moments are finite below this order and infinite from it on."""
        return math.inf

    @property
    def exponential_decay(self) -> float:
        """E[exp(r X)] is finite for r below this: 0 for a heavy tail."""
        return 0.0 if math.isinf(self.support[1]) else math.inf

    @property
    def atoms(self) -> Atoms:
        return Atoms(np.empty(0), np.empty(0))

    @property
    def is_discrete(self) -> bool:
        """Whether `atoms` is the whole law."""
        return False

    @property
    def breaks(self) -> Floats:
        """Amounts at which the distribution function jumps or has a kink."""
        return np.union1d(self.atoms.values, [end for end in self.support if math.isfinite(end)])

    @property
    def gamma_parts(self) -> GammaParts | None:
        return None

    @property
    def phases(self) -> Phases | None:
        """The law as a phase-type one, if it is one of no more phases than the limit."""
        return None

    @property
    def method(self) -> str:
        """How the distribution function is computed."""
        return "closed form"

    @property
    def is_on_lattice(self) -> bool:
        """Whether the distribution function comes from a lattice, and so is right to fewer digits."""
        return "FFT" in self.method

    @property
    def moment_precision(self) -> float:
        """The relative error of moments of whole order."""
        return 1e-14

    @property
    def moment_method(self) -> str:
        return "closed form" if self.moment_precision < 1e-13 else "closed form and quadrature"

    def errors(self, x: float) -> tuple[float, float]:
        """Estimated absolute errors of `sf` and of `stop_loss` at x, beyond rounding."""
        return 0.0, 0.0

    def tails(self, x: ArrayLike) -> tuple[Floats, Floats]:
        """P(X <= x) and P(X > x), each accurate where it is small."""
        x = floats(x)
        low, high = self.support
        inside = (x >= low) & (x < high) & (x > -math.inf)
        with np.errstate(divide="ignore", over="ignore"):
            if x.ndim == 1 and inside.all():
                return self._tails(x.copy())
            below = np.array(x >= high, dtype=float)
            above = np.array(1 - below)
            below[inside], above[inside] = self._tails(x[inside])
        return below, above

    def cdf(self, x: ArrayLike) -> Floats:
        return self.tails(x)[0]

    def sf(self, x: ArrayLike) -> Floats:
        return self.tails(x)[1]

    def score(self, x: ArrayLike) -> Floats:
        """The normal score of `cdf(x)`."""
        return to_score(*self.tails(x))

    def log_density(self, x: ArrayLike) -> Floats:
        """The logarithm of the density of the continuous part."""
        x = floats(x)
        inside = (x >= self.support[0]) & (x <= self.support[1]) & np.isfinite(x)
        result = np.full(x.shape, -math.inf)
        with np.errstate(divide="ignore", over="ignore"):
            result[inside] = self._log_density(x[inside])
        return result

    def stop_loss(self, x: ArrayLike) -> Floats:
        """E[(X - x)+]."""
        self.require_moment(1)
        x = floats(x)
        low, high = self.support
        inside = (x > low) & (x < high)
        result = np.zeros(x.shape)
        if (x <= low).any():
            result[x <= low] = self.mean - x[x <= low]
        with np.errstate(divide="ignore", over="ignore"):
            result[inside] = np.maximum(self._stop_loss(x[inside]), 0)
        return result

    def survival_integrals(self, edges: Floats) -> Floats:
        """The integral of `sf` between successive increasing amounts: the mean of each layer.

        A family whose mean can be infinite overrides this.
        """
        return -np.diff(self.stop_loss(edges))

    def locate(self, below: ArrayLike, above: ArrayLike) -> Floats:
        """The least x with P(X <= x) >= below. `above` is 1 - below, given apart to keep its digits."""
        below, above = floats(below), floats(above)
        if below.shape != above.shape:
            below, above = np.broadcast_arrays(below, above)
        inside = (below > 0) & (above > 0)
        with np.errstate(divide="ignore", over="ignore"):
            if below.ndim == 1 and inside.all():
                return self._locate(below.copy(), above.copy())
            result = np.where(below > 0, self.support[1], self.support[0]).astype(float)
            result[inside] = self._locate(below[inside], above[inside])
        return result

    def quantile(self, level: ArrayLike) -> Floats:
        return self.locate(level, 1 - floats(level))

    def at_score(self, scores: ArrayLike) -> Floats:
        """The quantile at a normal score."""
        return self.locate(*from_score(scores))

    def draw(self, scores: Floats) -> Floats:
        """`at_score` for simulation: several times faster, and right to a relative 1e-7."""
        return tabulate_scores(self)(scores)

    def sample(self, generator: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return self.draw(generator.standard_normal(size))

    def _bracket(self, below: Floats, above: Floats) -> tuple[Floats, Floats]:
        """Amounts on either side of each quantile, for a law that is bounded below."""
        low = self.support[0]
        ladder = np.concatenate([[low], low + 2.0 ** np.arange(-1000, 1001, 4.0)])
        rungs = np.searchsorted(np.maximum.accumulate(self.score(ladder)), to_score(below, above))
        rungs = np.clip(rungs, 1, ladder.size - 1)
        return ladder[rungs - 1], ladder[rungs]

    def _locate(self, below: Floats, above: Floats) -> Floats:
        result, on_atom = np.empty(below.size), np.zeros(below.size, dtype=bool)
        values, masses = self.atoms
        if values.size:
            atom_below, atom_above = self.tails(values)
            places = np.minimum(first_reaching(atom_below, atom_above, below, above), values.size - 1)
            mass, slack = masses[places], level_slack(below, above)
            overshoot = np.where(below < above, atom_below[places] - below, above - atom_above[places])
            on_atom = (overshoot >= -slack) & (overshoot < mass - slack) | self.is_discrete
            result[on_atom] = values[places[on_atom]]
        below, above = below[~on_atom], above[~on_atom]
        if below.size:
            result[~on_atom] = solve_increasing(self.score, to_score(below, above), *self._bracket(below, above))
        return result

    def require_moment(self, order: float) -> None:
        if order >= self.tail_index:
            name = {1: "mean", 2: "variance"}.get(
                int(order) if order == int(order) else 0, f"moment of order {order:g}"
            )
            raise Refusal(
                f"the {name} of this {self.family} is infinite: only moments below order {self.tail_index:g} exist. "
                "Use a lighter tail, or cap it with a layer."
            )

    def moment(self, order: float) -> float:
        """E[X^order] for an order of 0 or more. An infinite one is refused."""
        self.require_moment(order)
        if order != int(order) and self.support[0] < 0:
            raise Refusal(f"order: {order:g} is not whole, and this {self.family} can be negative. Use a whole order.")
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                result = float(self._moment(order)) if order else 1.0
        except OverflowError:
            result = math.inf
        if not math.isfinite(result):
            raise Refusal(f"the moment of order {order:g} is too large for a number. Use larger units.")
        return result

    @cached_property
    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def variance(self) -> float:
        return self.central_moment(2)

    def central_moment(self, order: int) -> float:
        """E[(X - mean)^order]."""
        self.require_moment(order)
        if self.moment(2) > 1.001 * self.mean**2 or order > self.tail_index / 2:
            return shift_moment([self.moment(k) for k in range(order + 1)], -self.mean)
        # The raw moments of so narrow a law would cancel.
        edges = np.concatenate([np.arange(-12.0, 13), [-20, 20], np.clip(self.score(self.breaks), -20, 20)])
        return float(integrate(lambda z: (self.at_score(z) - self.mean) ** order * normal_density(z), edges)[0])

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        """E[min((X - attachment)+, limit)^order]. The limit may be infinite if the moment is finite."""
        if order == 1 and math.isinf(limit):
            return float(self.stop_loss(attachment))
        landmarks = np.concatenate([self.at_score(np.arange(-8, FARTHEST, 0.5)), self.breaks]) - attachment
        landmarks = landmarks[(landmarks > 0) & (landmarks < min(limit, 1e300))]
        edges = np.log(np.append(landmarks, limit) if math.isfinite(limit) else landmarks)
        if not edges.size:
            return 0.0

        def integrand(log_excess: Floats) -> Floats:
            with np.errstate(divide="ignore"):
                return order * np.exp(order * log_excess + np.log(self.sf(attachment + np.exp(log_excess))))

        edges = np.concatenate([edges, edges.min() - np.array([2, 5, 10, 20, 40]) / order])
        return float(integrate(integrand, edges, 1e-12)[0])


def shift_moment(moments: list[float], shift: float) -> float:
    """E[(X + shift)^n] from the moments of X of orders 0 to n."""
    order = len(moments) - 1
    return math.fsum(math.comb(order, k) * moment * shift ** (order - k) for k, moment in enumerate(moments))


def level_slack(below: ArrayLike, above: ArrayLike) -> Floats:
    """How far a sum of probabilities may fall short of a level by rounding, and still reach it."""
    smaller = np.minimum(below, above)
    return 1e-13 * smaller + np.minimum(EPSILON, 1e-6 * smaller)


def first_reaching(cumulative: Floats, remaining: Floats, below: ArrayLike, above: ArrayLike) -> Integers:
    """The first place at which increasing probabilities reach each level, allowing for rounding."""
    below, above = floats(below), floats(above)
    slack = level_slack(below, above)
    from_below = np.searchsorted(cumulative, below - slack)
    return np.where(np.less(below, above), from_below, np.searchsorted(-remaining, -(above + slack)))
