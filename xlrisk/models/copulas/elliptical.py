"""The normal and Student copulas."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.copulas import correlation as matrices
from xlrisk.models.copulas.base import Copula, Factor
from xlrisk.models.copulas.elliptical_cdf import elliptical_cdf
from xlrisk.models.copulas.elliptical_grid import elliptical_grid
from xlrisk.models.copulas.extremes import Comonotonic, Independent
from xlrisk.models.copulas.factor_rules import MOST_NODES, trapezoid_rule, trapezoid_step
from xlrisk.models.record import DERIVED, parameter
from xlrisk.numerics import student
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.logarithms import log_cosh
from xlrisk.numerics.scores import from_score

_FACTOR_REACH = 8.0


class Elliptical(Copula):
    rho: float = parameter(readers.between(-1, 1), "One correlation for all pairs of lines.", default=DERIVED)
    correlation: matrices.Rows | None = parameter(
        matrices.read_correlation, "The correlation matrix, or its lower triangle.", default=None
    )
    tau: float = parameter(readers.between(-1, 1), "Kendall's tau for all pairs, in place of rho.", default=DERIVED)

    @property
    def freedom(self) -> float:
        """The degrees of freedom, with `NORMAL_DF` for the normal copula."""
        return student.NORMAL_DF

    def check(self) -> None:
        if self.one_of("rho", "correlation", "tau") == "tau":
            self.derive(rho=math.sin(math.pi / 2 * self.tau))

    def check_lines(self, count: int) -> None:
        if self.correlation is not None:
            if len(self.correlation) != count:
                raise Refusal(
                    f"{self.family}: the correlation matrix has {len(self.correlation)} rows for {count} lines. "
                    "Give a row and a column for each."
                )
        elif self.rho * (count - 1) < -1 - matrices.ROUNDING:
            raise Refusal(
                f"{self.family}: {count} lines can't all have the correlation {self.rho:g}. "
                f"Use a rho of -1/{count - 1} or more."
            )

    def matrix(self, lines: int) -> Floats:
        """The correlation matrix."""
        if self.correlation is not None:
            return matrices.as_matrix(self.correlation)
        return np.where(np.eye(lines, dtype=bool), 1.0, self.rho)

    @cached_property
    def _common_rho(self) -> float | None:
        return self.rho if self.correlation is None else matrices.common_value(self.matrix(len(self.correlation)))

    def simplified(self) -> Copula:
        if self._common_rho == 0 and self.freedom >= student.NORMAL_DF:
            return Independent()
        return Comonotonic() if self._common_rho == 1 else self

    def marginal(self, lines: Sequence[int]) -> Copula:
        if self.correlation is None:
            return self
        return self.replace(correlation=self.matrix(len(self.correlation))[np.ix_(lines, lines)])

    def kendall(self) -> float | Floats:
        if self.correlation is None:
            return self.given.get("tau", 2 / math.pi * math.asin(self.rho))
        taus = 2 / math.pi * np.arcsin(self.matrix(len(self.correlation)))
        return float(taus[0, 1]) if len(taus) == 2 else taus

    def cdf_answer(self, scores: Floats) -> Answer[Floats]:
        return elliptical_cdf(self.freedom, self.matrix(scores.shape[-1]), scores)

    def cdf(self, scores: Floats) -> Floats:
        return self.cdf_answer(scores).value

    def grid_cdf(self, axes: Sequence[Floats]) -> Floats:
        return elliptical_grid(self.freedom, self.matrix(len(axes)), axes)

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        df, rho = self.freedom, self._common_rho
        assert rho is not None
        if abs(rho) == 1:
            return Comonotonic().conditional(rho * given, scores)
        if df >= student.NORMAL_DF:
            return from_score((scores - rho * given) / math.sqrt((1 - rho) * (1 + rho)))
        angles = student.conditional_angles(student.angles_at(df, given), student.angles_at(df, scores), rho)
        return from_score(student.scores_at(df + 1, angles))

    def log_density(self, scores: Floats) -> Floats:
        df, lines = self.freedom, scores.shape[-1]
        values, vectors = np.linalg.eigh(self.matrix(lines))
        if values[0] < matrices.ROUNDING:
            raise Refusal(
                f"{self.family} has no density with a singular matrix. Keep the correlations off their limit."
            )
        angles = student.angles_at(df, scores)
        points, excess = student.bounded_sinh(angles)
        log_distances = np.log1p((points @ vectors) ** 2 @ (1 / values)) + 2 * excess
        constant = student.log_constant(df, lines) - lines * student.log_constant(df) - np.log(values).sum() / 2
        return constant - (df + lines) / 2 * log_distances + (df + 1) * log_cosh(angles).sum(axis=-1)

    def input_count(self, lines: int) -> int:
        return _root(self, lines).shape[1] + (self.freedom < student.NORMAL_DF)

    def scores(self, normals: Floats, lines: int) -> Floats:
        df, root = self.freedom, _root(self, lines)
        if df >= student.NORMAL_DF:
            return root @ normals[: root.shape[1]]
        # The second input sets the common scale: in the tail it weighs more than all components but the first.
        log_scales = -(student.log_gamma_table(df / 2)(-normals[1]) + math.log(df)) / 2
        result = np.insert(root, 1, 0, axis=1) @ normals[: root.shape[1] + 1]
        table = student.simulation_table(df)
        # A line at a time stays in the processor's cache.
        for line, angles in enumerate(student.scaled_angles(result, log_scales)):
            result[line] = table(angles)
        return result

    def factor(self, lines: int) -> Factor | None:
        if self.freedom < student.NORMAL_DF:
            return None
        loadings = matrices.loadings(self.matrix(lines))
        if loadings is None or np.abs(loadings).max() == 1:
            return None
        if not loadings.any():
            return Independent().factor(lines)
        spreads = np.sqrt((1 - loadings) * (1 + loadings))
        width = 1 / math.sqrt(1 + ((loadings / spreads) ** 2).sum())
        if (step := trapezoid_step(2 * _FACTOR_REACH, width, MOST_NODES, skewed=False)) is None:
            return None
        points = np.arange(-_FACTOR_REACH, _FACTOR_REACH + step, step)
        rule = trapezoid_rule(points, np.exp(-(points**2) / 2))

        def above(line: int, scores: Floats, nodes: slice) -> Floats:
            return scipy.special.ndtr((loadings[line] / spreads[line] * points[nodes, None]) - scores / spreads[line])

        return Factor(rule.weights, rule.rough_weights, above)


@cached
def _root(copula: Elliptical, lines: int) -> Floats:
    return matrices.principal_root(copula.matrix(lines))


class Gaussian(Elliptical, family="gaussian", example="gaussian(rho=0.4)"):
    """Normal copula: correlation in the body, and none in the far tails. Give rho, correlation or tau."""


class Student(Elliptical, family="student", example="student(df=4, rho=0.4)"):
    """Student copula: extremes go together, the more so the lower df is. Give df with rho, correlation or tau."""

    df: float = parameter(
        readers.bounded('0.01 or more, or "inf"', lambda x: x >= 0.01, readers.number_or_infinity),
        "The degrees of freedom.",
    )

    @property
    def freedom(self) -> float:
        return min(self.df, student.NORMAL_DF)

    def simplified(self) -> Copula:
        if self.df < student.NORMAL_DF:
            return super().simplified()
        return Gaussian(**{name: value for name, value in self.given.items() if name != "df"}).simplified()


# Model text puts df first.
Student.parameters = {"df": Student.parameters["df"]} | Student.parameters
