"""A copula with its tails swapped."""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import combinations

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models.copulas.archimedean import Archimedean
from xlrisk.models.copulas.base import Copula, Factor
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.copulas.frank import Frank
from xlrisk.models.copulas.mixture import CopulaMixture, read_part
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import EPSILON, Floats
from xlrisk.numerics.logarithms import log_sum

_FEW_LINES, _MOST_SUBSETS = 8, 2**22
_MOST_WORK = 2**25  # nodes times lines times points


class Survival(Copula, family="survival", example="survival(of=clayton(theta=2))"):
    """A copula turned by 180 degrees, so that what it says of small losses holds for large ones."""

    of: Copula = parameter(read_part, "The copula to turn.")

    @cached_property
    def _simplest(self) -> Copula:
        """Every family but the Archimedean ones holds its own survival copulas."""
        inner = self.of.simplified()
        if isinstance(inner, Survival):
            return inner.of.simplified()
        if isinstance(inner, CopulaMixture):
            return inner.replace(parts=tuple(Survival(of=part).simplified() for part in inner.parts))
        if isinstance(inner, Fgm) and any(len(term) % 2 for term in inner.terms):
            return inner.replace(theta=np.multiply(inner.theta, [(-1) ** len(term) for term in inner.terms]))
        if not isinstance(inner, Archimedean) or (isinstance(inner, Frank) and inner.strength < 0):
            return inner
        return self if inner is self.of else Survival(of=inner)

    @property
    def _archimedean(self) -> Archimedean | None:
        return self.of if self._simplest is self and isinstance(self.of, Archimedean) else None

    def simplified(self) -> Copula:
        return self._simplest

    def check_lines(self, count: int) -> None:
        self.of.check_lines(count)

    def marginal(self, lines: Sequence[int]) -> Copula:
        return Survival(of=self.of.marginal(lines))

    def cdf(self, scores: Floats) -> Floats:
        return self.cdf_answer(scores).value

    def cdf_answer(self, scores: Floats) -> Answer[Floats]:
        if (inner := self._archimedean) is None:
            return self._simplest.cdf_answer(scores)
        lines, log_t = scores.shape[-1], inner.log_inverse(-scores)
        bound = scipy.special.ndtr(scores.min(axis=-1))
        if lines > _FEW_LINES and (answer := _by_frailty(inner, log_t)):
            return answer
        if scores.size * 2**lines > _MOST_SUBSETS * 2:
            raise Refusal("this survival copula would take too long at so many lines and points. Ask for fewer.")
        groups = (np.array(list(combinations(range(lines), size))) for size in range(1, lines + 1))
        terms = [inner.generator_complement(log_sum(log_t[..., group])).sum(axis=-1) for group in groups]
        value = np.clip(sum(terms[::2]) - sum(terms[1::2]), 0, bound)
        return Answer(value, "inclusion and exclusion", 8 * EPSILON * sum(terms))

    def grid_cdf(self, axes: Sequence[Floats]) -> Floats:
        if (inner := self._archimedean) is None:
            return self._simplest.grid_cdf(axes)
        # A last score that leaves its line out yields every term of the inclusion and exclusion on one grid.
        result = inner.grid_cdf([np.append(-axis, np.inf) for axis in axes])
        return np.clip(reduce(_complemented, range(len(axes)), result), 0, 1)

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        above, below = self.of.conditional(-given, -scores)
        return below, above

    def input_count(self, lines: int) -> int:
        return self.of.input_count(lines)

    def scores(self, normals: Floats, lines: int) -> Floats:
        return -self.of.scores(-normals, lines)

    def factor(self, lines: int) -> Factor | None:
        return inner.survival_factor(lines) if (inner := self._archimedean) else self._simplest.factor(lines)

    def kendall(self) -> float | Floats:
        return self.of.kendall()

    def kendall_answer(self) -> Answer[float | Floats]:
        return self.of.kendall_answer()

    def log_density(self, scores: Floats) -> Floats:
        return self.of.log_density(-scores)


def _complemented(grid: Floats, axis: int) -> Floats:
    front = np.moveaxis(grid, axis, 0)
    return np.moveaxis(front[-1] - front[:-1], 0, axis)


@np.errstate(over="ignore")
def _by_frailty(copula: Archimedean, log_t: Floats) -> Answer[Floats] | None:
    most = min(_MOST_WORK // log_t.size, 2**16)
    if copula.strength < 0 or most < 100 or (rule := copula.frailty_rule(4 * log_t.shape[-1], most)) is None:
        return None
    chances = np.ones((*log_t.shape[:-1], rule.nodes.size))
    for line in np.moveaxis(log_t, -1, 0):
        chances *= -np.expm1(-np.exp(line[..., None] + rule.nodes))
    value = chances @ rule.weights
    # The rule's last node stands for a far tail, and may misplace it.
    error = np.abs(value - chances @ rule.rough_weights) + rule.weights[-1]
    return Answer(value, "quadrature over the frailty", error)
