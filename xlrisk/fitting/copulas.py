"""Copulas by the maximum of the likelihood of the ranks (Genest, Ghoudi and Rivest 1995)."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.fitting.options import FitOptions
from xlrisk.fitting.search import best_between
from xlrisk.models.copulas.archimedean import Archimedean
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.clayton import Clayton
from xlrisk.models.copulas.elliptical import Gaussian, Student
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.copulas.frank import Frank
from xlrisk.models.copulas.gumbel import Gumbel
from xlrisk.models.copulas.joe import Joe
from xlrisk.numerics import student
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.logarithms import log_cosh
from xlrisk.numerics.scores import from_score

_STRONGEST_TAU = 0.9999
_LEAST_DF, _MOST_DF = 0.2, 1000.0


def _too_dependent() -> Refusal:
    return Refusal(
        "data: some lines' ranks fix another's, so the likelihood has no maximum. "
        "Leave one out, or use comonotonic() or gaussian(rho=-1)."
    )


def fit_archimedean(family: type[Archimedean], scores: Floats, options: FitOptions) -> Copula:
    def likelihood(theta: float) -> float:
        return float(family(theta=theta).log_density(scores).sum())

    lines, null = scores.shape[1], family.independence
    strongest = math.asinh(family(tau=_STRONGEST_TAU).strength)
    weakest = -strongest if family is Frank and lines == 2 else 0.0
    if family is Clayton:
        weakest = math.asinh(_least_clayton(scores))
    found = best_between(lambda x: likelihood(null + math.sinh(x)), weakest, strongest, 1e-9)
    if abs(found) > strongest - 1e-3:
        raise _too_dependent()
    if family is Clayton and found < weakest + 1e-5:
        raise Refusal("family: the dependence is too negative for a clayton likelihood to peak. Try frank or gaussian.")
    theta = null + math.sinh(found)
    return family(theta=theta if likelihood(theta) > 0 else null)


def _least_clayton(scores: Floats) -> float:
    """The least theta at which every row is possible and the density is bounded."""
    logs = np.log(from_score(scores)[0])
    low, high = -1 / scores.shape[1], 0.0
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (low, middle) if np.expm1(-middle * logs).sum(axis=1).min() > -1 else (middle, high)
    return high


def fit_fgm(scores: Floats, options: FitOptions) -> Copula:
    if scores.shape[1] != 2:
        raise Refusal(f"family: fgm is fitted to two lines, not {scores.shape[1]}. Use gaussian or student for more.")
    products = np.subtract(*from_score(scores)).prod(axis=1)
    theta = best_between(lambda theta: np.log1p(theta * products).sum(), -1, 1)
    return Fgm(theta=round(theta) if abs(theta) > 1 - 1e-6 else theta)


class _Elliptical:
    """The likelihood of some ranks as a function of the correlation matrix, for one df."""

    def __init__(self, df: float, scores: Floats) -> None:
        angles = student.angles_at(df, scores)
        self.df, (self.rows, self.lines), self.points = df, scores.shape, np.sinh(angles)
        constant = student.log_constant(df, self.lines) - self.lines * student.log_constant(df)
        self.margins = self.rows * constant + (df + 1) * log_cosh(angles).sum()

    def at(self, matrix: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and each row's squared distance."""
        values, vectors = np.linalg.eigh(matrix)
        if values[0] < 1e-11:
            return -math.inf, np.empty(0)
        distances = (self.points @ vectors) ** 2 @ (1 / values)
        spread = (self.df + self.lines) * np.log1p(distances).sum() + self.rows * np.log(values).sum()
        return self.margins - spread / 2, distances

    def equal(self) -> tuple[float, Floats]:
        """The best matrix of equal correlations, by the ratio of its two eigenvalues."""
        lines, common = self.lines, self.points.sum(axis=1) ** 2 / self.lines
        rest = self.points.var(axis=1) * lines

        def rho(log_ratio: float) -> float:
            return math.expm1(log_ratio) / (math.exp(log_ratio) + lines - 1)

        def likelihood(log_ratio: float) -> float:
            distances = (common * math.exp(-log_ratio) + rest) / (1 - rho(log_ratio))
            log_determinant = log_ratio + lines * math.log1p(-rho(log_ratio))
            return self.margins - ((self.df + lines) * np.log1p(distances).sum() + self.rows * log_determinant) / 2

        if abs(found := best_between(likelihood, -20, 20)) > 19.9:
            raise _too_dependent()
        return likelihood(found), np.where(np.eye(lines), 1, rho(found))

    def free(self, matrix: Floats, tolerance: float) -> tuple[float, Floats]:
        """The best matrix, by Fisher scoring on the weighted scatter with the diagonal held at 1."""
        value, distances = self.at(matrix)
        for _ in range(100):
            scatter = self.points.T * ((self.df + self.lines) / self.rows / (1 + distances)) @ self.points
            step = scatter + matrix * np.linalg.solve(matrix**2, 1 - np.diag(scatter)) @ matrix - matrix
            step = (step + step.T) / 2 * (1 - np.eye(self.lines))
            for length in 0.5 ** np.arange(20):
                if (trial := self.at(matrix + length * step))[0] >= value:
                    break
            else:
                break
            matrix, (value, distances) = matrix + length * step, trial
            if length * np.abs(step).max() < tolerance:
                break
        return value, matrix


def fit_elliptical(is_student: bool, scores: Floats, options: FitOptions) -> Copula:
    equal, matrix = options.equal_rho or scores.shape[1] == 2, floats(np.corrcoef(scores.T))
    if not equal and np.linalg.eigvalsh(matrix)[0] < 1e-8:
        raise _too_dependent()

    def likelihood(df: float, tolerance: float = 1e-6) -> float:
        nonlocal matrix
        value, matrix = _Elliptical(df, scores).equal() if equal else _Elliptical(df, scores).free(matrix, tolerance)
        return value

    df = (options.df or 0.0) if is_student else student.NORMAL_DF
    if not df:
        df = math.exp(best_between(lambda x: likelihood(math.exp(x)), math.log(_LEAST_DF), math.log(_MOST_DF), 1e-5))
        if df > 0.999 * _MOST_DF:
            raise Refusal(
                "family: the tails are no more dependent than normal ones, so df has no best value. Fit gaussian."
            )
        if df < 1.001 * _LEAST_DF:
            raise Refusal(
                f"family: the likelihood keeps rising as df falls to {_LEAST_DF}. Hold it with the option df."
            )
    likelihood(df, 1e-10)
    # Ten digits keep the text of 60 lines within a cell.
    triangle = [row[: line + 1] for line, row in enumerate(matrix.round(10).tolist())]
    arguments = {"rho": matrix[0, 1]} if equal else {"correlation": triangle}
    return Student(df=df, **arguments) if is_student else Gaussian(**arguments)


FITS: dict[str, Callable[[Floats, FitOptions], Copula]] = {
    "clayton": partial(fit_archimedean, Clayton),
    "frank": partial(fit_archimedean, Frank),
    "gumbel": partial(fit_archimedean, Gumbel),
    "joe": partial(fit_archimedean, Joe),
    "fgm": fit_fgm,
    "gaussian": partial(fit_elliptical, False),
    "student": partial(fit_elliptical, True),
}
