"""What every copula answers.

Points are normal scores (see `numerics.scores`), which may be infinite, so both tails keep their digits.
Lines are numbered from 0 here, and from 1 in model text.
"""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models.model import Model
from xlrisk.numerics.arrays import Floats


class Dependence(Model):
    """Any dependence between losses. That between the lines of a portfolio is a `Copula`."""

    kind: ClassVar[str] = "dependence"


class Factor(NamedTuple):
    """A quadrature over a variable given which the lines are independent.

    `above(line, scores, nodes)` is the probability that the line exceeds each of a vector of scores, given each
    of a slice of the nodes: shape (nodes, scores). `weights` sum to 1. `rough_weights` are a cruder rule on the
    same nodes, whose result shows the quadrature's error; they equal `weights` where the sum is exact. The cruder
    rule has twice the step, so the true relative error is at most about the square of the relative gap.
    """

    weights: Floats
    rough_weights: Floats
    above: Callable[[int, Floats, slice], Floats]


class Copula(Dependence):
    kind: ClassVar[str] = "copula"

    def check_lines(self, count: int) -> None:
        """Refuse a number of lines for which this is no copula."""

    def simplified(self) -> "Copula":
        """The simplest family that is the same copula, such as `independent()` or `comonotonic()`."""
        return self

    def marginal(self, lines: Sequence[int]) -> "Copula":
        """The copula of two or more of the lines, in that order."""
        return self

    def cdf(self, scores: Floats) -> Floats:
        """The copula at points of shape (..., lines)."""
        raise NotImplementedError

    def cdf_answer(self, scores: Floats) -> Answer[Floats]:
        """`cdf` with its method and error."""
        return Answer(self.cdf(scores), "closed form")

    def grid_cdf(self, axes: Sequence[Floats]) -> Floats:
        """The copula on the grid of some increasing vectors of scores, one for each line."""
        return self.cdf(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """For two lines: P(Z2 <= score | Z1 = given) and its complement, each accurate where it is small.

        The arguments broadcast, and `given` is finite. Every family is symmetric in two lines.
        """
        raise NotImplementedError

    def input_count(self, lines: int) -> int:
        """How many independent standard normal numbers make one scenario."""
        return lines

    def scores(self, normals: Floats, lines: int) -> Floats:
        """Finite scores of shape (lines, scenarios) from normal numbers of shape (inputs, scenarios).

        The map is fixed and as smooth and monotone as the family allows, with the weightiest inputs first,
        so that Sobol points and shifted normal numbers keep their gain. It leaves its input unchanged.
        """
        raise NotImplementedError

    def factor(self, lines: int) -> Factor | None:
        """The lines as independent given one variable, where the family allows."""
        return None

    def kendall(self) -> float | Floats:
        """Kendall's tau: one number if all pairs share it, else a matrix."""
        raise NotImplementedError

    def kendall_answer(self) -> Answer[float | Floats]:
        """`kendall` with its method and error."""
        return Answer(self.kendall(), "closed form")

    def log_density(self, scores: Floats) -> Floats:
        """The logarithm of the copula's density at points of shape (..., lines)."""
        raise Refusal(f"{self.family} has no density. Use another family.")
