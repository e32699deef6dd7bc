"""One period without simulation: the choice of a method, and the answers that all of them share."""

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.indicators.equalise import Curves, equalise
from xlrisk.indicators.exact.base import MOMENT_TOLERANCE, Shortfalls
from xlrisk.indicators.exact.exponentials import ExponentialLines
from xlrisk.indicators.exact.fgm import FgmLines, signed_parts
from xlrisk.indicators.exact.marshall_olkin import MarshallOlkinPair
from xlrisk.indicators.exact.ranks import Comonotone, Margins
from xlrisk.indicators.exact.two_lines import TwoLines
from xlrisk.indicators.problem import ModelProblem
from xlrisk.indicators.remarks import remarks
from xlrisk.models.copulas.extremes import Comonotonic
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.pareto_family import ParetoType
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.correlated_pareto import CorrelatedPareto
from xlrisk.models.portfolios.marshall_olkin import MarshallOlkin
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.cache import cached

MOST_POWER_LINES = 20  # different lines, each of which needs a quadrature at every trial amount
_MOST_POWER_BREAKS = 200
_WORST_ERROR = 1e-3  # of the capital


def is_exponential(margin: Distribution) -> bool:
    if isinstance(margin, ParetoType):
        return margin.generalised[0] == margin.generalised[2] == 0
    parts = margin.gamma_parts
    return parts is not None and bool((parts.shapes == 1).all() and (parts.rates == parts.rates[0]).all())


def are_independent(portfolio: JointRisk) -> bool:
    if isinstance(portfolio, Portfolio) and portfolio.blocks != (portfolio,):
        return all(isinstance(block, Distribution) or are_independent(block) for block in portfolio.blocks)
    return len(portfolio.margins) == 1 or (isinstance(portfolio, MarshallOlkin) and not portfolio.shock)


def are_comonotonic(portfolio: JointRisk) -> bool:
    return len(portfolio.margins) == 1 or (
        isinstance(portfolio, Portfolio) and isinstance(portfolio.copula, Comonotonic)
    )


@cached
def shortfalls(portfolio: JointRisk, indicator: str, capital: float) -> Shortfalls | None:
    """The exact method that serves one period of a portfolio, if there is one."""
    margins = portfolio.margins
    given = margins, "I" if indicator == "I_stopped" else indicator, capital
    if indicator == "local":
        return Margins(*given)
    if isinstance(portfolio, CorrelatedPareto):
        return ExponentialLines(*given, floats(portfolio.scales) / portfolio.shape, portfolio.shape)
    exponential = all(map(is_exponential, set(margins)))
    if exponential and are_independent(portfolio):
        return ExponentialLines(*given, floats([margin.mean for margin in margins]))
    if are_comonotonic(portfolio):
        return Comonotone(*given)
    if isinstance(portfolio, MarshallOlkin) and len(margins) == 2:
        return MarshallOlkinPair(portfolio, *given[1:])
    if not isinstance(portfolio, Portfolio):
        return None
    copula = portfolio.copula
    if exponential and isinstance(copula, Fgm) and (parts := signed_parts(copula, len(margins))):
        return FgmLines(*given, parts)
    return TwoLines(*given, copula) if len(margins) == 2 else None


def _next_jumps(method: Shortfalls, lines: Integers) -> Curves | None:
    breaks = [method.breaks(line) for line in lines]
    if not any(margin.atoms.values.size or np.isfinite(margin.support[1]) for margin in set(method.margins)):
        return None
    breaks = [np.append(row, np.inf) for row in breaks]
    return lambda amounts: np.array([row[np.searchsorted(row, at)] for row, at in zip(breaks, amounts, strict=True)])


def minimise(problem: ModelProblem, capital: float) -> Answer[Floats] | None:
    """The optimal allocation, or None if no exact method serves."""
    if problem.model.periods > 1:
        return None
    funds = capital + float(problem.model.earned.sum())
    if problem.indicator != "local" and are_comonotonic(problem.portfolio):
        # A common quantile leaves no line short while the group is solvent, and wastes nothing when it is not.
        plain = ModelProblem("local", 1.0, (1.0,) * len(problem.weights), problem.model)
        common = _solve(plain, Margins(problem.margins, "local", funds), capital)
        if problem.is_plain or (problem.indicator != "J" and common.value.all()):
            return Answer(common.value, Comonotone.method, common.error, notes=common.notes)
    laws = [problem.margins[line] for line in problem.groups.leaders]
    if problem.power > 1 and (
        len(laws) > MOST_POWER_LINES or sum(law.breaks.size for law in laws) > _MOST_POWER_BREAKS
    ):
        return None
    method = shortfalls(problem.portfolio, problem.indicator, funds)
    return None if method is None else _solve(problem, method, capital)


def _solve(problem: ModelProblem, method: Shortfalls, capital: float) -> Answer[Floats]:
    if method.is_empty:
        raise problem.nothing_counts(capital, "with a probability of 0, or too near 0 to compute")
    lines, sizes, membership = problem.groups
    premiums, order = problem.model.earned[0, lines], problem.power - 1
    log_weights = np.log(floats(problem.weights)[lines, None])
    by_score = problem.is_plain and problem.indicator == "local"

    def levels(amounts: Floats) -> Floats:
        logs = method.log_moments(lines, amounts, order)
        # Scores tell probabilities near 1 apart, as logarithms can't.
        return scipy.special.ndtri_exp(logs) if by_score else logs + log_weights

    noise = 10 * MOMENT_TOLERANCE if order else 1e-13
    jumps = _next_jumps(method, lines)
    knots = equalise(levels, premiums, sizes, method.capital, noise, None if order else jumps)
    split = knots.split(noise)
    method.check(lines, split.amounts)
    errors = split.errors
    actual = method.noise(lines, split.amounts)
    if order:
        actual += max(
            method.log_moment(line, at, order)[1][0] for line, at in zip(lines, split.amounts[:, None], strict=True)
        )
    if actual > noise:
        blurred = knots.split(actual)
        if jumps and actual < 1e-9:
            split = blurred  # a flat stretch between atoms must not be tilted by rounding
        else:
            errors = errors + np.maximum(split.lows - blurred.lows, blurred.highs - split.highs)
    if errors.max() > _WORST_ERROR * capital:
        raise Refusal(
            f"capital: at {capital:.6g} the lines' probabilities are not accurate enough to place the minimum. "
            "Give a capital nearer to the likely losses, or try method=simulation."
        )
    if not jumps and lines.size > 1:
        errors = errors + (split.highs - split.lows) / 2
    amounts = np.maximum(split.amounts - premiums, 0)
    notes = remarks(split, premiums, problem.groups, problem.model.line_names, 1e-6 * capital)
    return Answer(amounts[membership], method.method, errors[membership], notes=notes)


def evaluate(problem: ModelProblem, allocation: Floats) -> Answer[float] | None:
    """The indicator's value, or None if no exact method serves."""
    if problem.model.periods > 1:
        return None
    amounts = allocation + problem.model.earned[0]
    if (method := shortfalls(problem.portfolio, problem.indicator, float(amounts.sum()))) is None:
        return None
    pairs, places = np.unique(np.column_stack([problem.groups.membership, amounts]), axis=0, return_inverse=True)
    lines = problem.groups.leaders[pairs[:, 0].astype(np.intp)]
    found = floats([method.log_moment(line, at, problem.power) for line, at in zip(lines, pairs[:, 1:], strict=True)])
    logs, errors = found[places.ravel(), :, 0].T
    penalties = floats(problem.weights) * np.exp(logs)
    return Answer(float(penalties.sum()), method.method, float(penalties @ (errors + method.noise(lines, pairs[:, 1]))))
