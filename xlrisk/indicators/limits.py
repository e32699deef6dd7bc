"""The shares as the capital grows without bound (Maume-Deschamps et al. 2015, sections 2 and 3).

Premiums and further periods change none of them: the deficits that matter come from one period's tail.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.indicators.equalise import equalise
from xlrisk.indicators.exact import MOST_POWER_LINES, are_comonotonic, are_independent, is_exponential
from xlrisk.indicators.exact.base import MOMENT_TOLERANCE, Shortfalls
from xlrisk.indicators.exact.exponentials import ExponentialLines
from xlrisk.indicators.problem import ModelProblem
from xlrisk.indicators.symmetry import Groups
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.normal_family import Lognormal, Normal
from xlrisk.models.distributions.pareto_family import Pareto, ParetoType
from xlrisk.models.distributions.weibull import Weibull
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.correlated_pareto import CorrelatedPareto
from xlrisk.models.portfolios.marshall_olkin import MarshallOlkin
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Flags, Floats, Integers, floats

_BOUNDED, _STRETCHED, _LOGNORMAL, _POWER = range(4)
_SAME = 1e-12


class _Tail(NamedTuple):
    """The quantile at a survival of exp(-h) nears scale times h^growth, exp(growth sqrt(2h)) or exp(growth h)."""

    kind: int
    growth: float
    scale: float


def _unknown(what: str) -> Refusal:
    return Refusal(f"capital: no limiting shares are known for {what}. Give a large finite capital instead.")


def _tail(margin: Distribution) -> _Tail:
    if math.isfinite(margin.support[1]):
        return _Tail(_BOUNDED, 0.0, 0.0)
    if isinstance(margin, ParetoType):
        xi, scale, _ = margin.generalised
        return _Tail(_POWER, xi, scale / xi) if xi else _Tail(_STRETCHED, 1.0, scale)
    if isinstance(margin, Lognormal):
        return _Tail(_LOGNORMAL, margin.sigma, math.exp(margin.mu))
    if isinstance(margin, Weibull):
        return _Tail(_STRETCHED, 1 / margin.shape, margin.scale)
    if isinstance(margin, Normal):
        return _Tail(_STRETCHED, 0.5, margin.sd * math.sqrt(2))
    if margin.gamma_parts is not None or margin.phases is not None:
        return _Tail(_STRETCHED, 1.0, 1 / margin.exponential_decay)
    raise _unknown(f"a {margin.family} line")


def _loose_blocks(portfolio: JointRisk) -> Iterator[Distribution | CorrelatedPareto]:
    """The parts of a portfolio of which only one is large at a time."""
    if isinstance(portfolio, CorrelatedPareto):
        yield portfolio
    elif are_independent(portfolio) or (isinstance(portfolio, Portfolio) and isinstance(portfolio.copula, Fgm)):
        yield from portfolio.margins
    elif isinstance(portfolio, Portfolio) and portfolio.has_blocks:
        for block in portfolio.blocks:
            yield from [block] if isinstance(block, Distribution) else _loose_blocks(block)
    else:
        raise _unknown("this dependence")


def limiting_shares(problem: ModelProblem) -> Answer[Floats]:
    shares, error = _shares(problem)
    note = "These are shares of the capital in the limit. With heavy tails they are approached slowly."
    return Answer(shares / shares.sum(), "limit as the capital grows without bound", error, notes=(note,))


def _shares(problem: ModelProblem) -> tuple[Floats, float]:
    portfolio, indicator = problem.portfolio, problem.indicator
    if len(problem.margins) == 1:
        return np.ones(1), 0.0
    tails = [_tail(margin) for margin in problem.margins]
    kind, growth, _ = max(tails)
    if kind == _BOUNDED:
        raise _unknown("lines that are all bounded")
    scales = floats([tail.scale * (tail.kind == kind and tail.growth >= growth * (1 - _SAME)) for tail in tails])
    if indicator == "local" and kind == _POWER:
        weights, scales = floats(problem.weights), scales / scales.max()
        exponents = (np.log(weights) + np.log(scales) / growth) / (1 / growth - problem.power + 1)
        return np.exp(exponents - exponents.max()), 0.0
    if indicator == "local":
        return scales, 0.0
    if are_comonotonic(portfolio):
        if indicator == "J" and kind == _POWER and len(set(problem.weights)) > 1:
            raise _unknown("J with weights on comonotonic power tails")
        if kind == _POWER and problem.power > 1 and indicator == "J":
            raise _unknown("J with a power on comonotonic power tails")
        return scales, 0.0
    if isinstance(portfolio, MarshallOlkin) and portfolio.shock:
        return (_shock_shares(problem, portfolio) if indicator == "J" else scales), 0.0
    blocks = list(_loose_blocks(portfolio))
    if kind == _POWER:
        return _power_shares(problem, blocks, scales, 1 / growth)
    if indicator != "J":
        return scales, 0.0
    if kind == _STRETCHED and growth < 1:
        raise _unknown("J with tails lighter than exponential")
    return _riskiest(problem, scales >= scales.max() * (1 - _SAME)), 0.0


def _riskiest(problem: ModelProblem, top: Flags) -> Floats:
    """Under J the heaviest tail takes everything. Lines that tie for it share equally if they are alike."""
    lines = np.flatnonzero(top)
    same_law = all(is_exponential(problem.margins[line]) for line in lines) and (
        are_independent(problem.portfolio) or len(problem.margins) == 2
    )
    alike = same_law and len({problem.weights[line] for line in lines}) == 1
    if not alike and len(set(problem.groups.membership[lines])) > 1:
        raise _unknown("J when different lines tie for the heaviest tail")
    return top.astype(float)


def _shock_shares(problem: ModelProblem, portfolio: MarshallOlkin) -> Floats:
    """Insolvency comes from the lines that can be large together most cheaply, and they share equally."""
    rates = floats(portfolio.rates)
    cost = ((portfolio.shock + np.cumsum(np.sort(rates))) / np.arange(1, rates.size + 1)).min()
    core, tied = rates < cost * (1 - _SAME), np.abs(rates - cost) <= cost * _SAME
    if not tied.any():
        return core.astype(float)
    if tied.sum() > 1 or not core.any() or not problem.is_plain or problem.model.periods > 1:
        raise _unknown("J at these borderline Marshall-Olkin rates")
    # The borderline line ends at a uniform point of the way to insolvency, and is covered up to its median.
    share = 0.5 / (core.sum() + 1)
    return core * (1 - share) / core.sum() + tied * share


class _PowerTails(Shortfalls):
    """The chances at a share of the capital, times capital^shape. One block at a time is large."""

    def __init__(self, blocks: list[CorrelatedPareto | None], scales: Floats, shape: float, indicator: str) -> None:
        super().__init__([Pareto(shape=shape, scale=1)] * scales.size, indicator, 1.0)
        self.blocks, self.scales, self.shape = blocks, scales, shape
        self.totals = {
            block: ExponentialLines(
                block.margins, indicator, 1e16 * max(block.scales), floats(block.scales) / shape, shape
            )
            for block in set(blocks)
            if block
        }

    def log_chances(self, lines: Integers, amounts: Floats) -> Floats:
        shares, scales = np.maximum(amounts, 1e-15), self.scales[lines, None]
        own = self.shape * np.log(scales / self.scales.max() / shares)
        alone = self.shape * np.log(np.minimum(shares, 1))
        counting = alone if self.indicator == "J" else np.log(-np.expm1(alone))
        for block, total in self.totals.items():
            if (rows := np.array([self.blocks[line] == block for line in lines])).any():
                counting[rows] = total.log_counting((scales * (1 - shares) / shares)[rows])
        return own + counting


def _power_shares(
    problem: ModelProblem, blocks: list[Distribution | CorrelatedPareto], scales: Floats, shape: float
) -> tuple[Floats, float]:
    homes: list[CorrelatedPareto | None] = []
    for block in blocks:
        homes += [block] * len(block.scales) if isinstance(block, CorrelatedPareto) else [None]
    heavy = np.flatnonzero(scales)
    leaders, sizes, membership = Groups.of([(homes[line], scales[line], problem.weights[line]) for line in heavy])
    if problem.power > 1 and leaders.size > MOST_POWER_LINES:
        raise _unknown(f"a power on more than {MOST_POWER_LINES} different lines")
    lines, log_weights = heavy[leaders], np.log(floats(problem.weights))[heavy[leaders], None]
    tails = _PowerTails(homes, scales, shape, "J" if problem.indicator == "J" else "I")
    noise = 10 * MOMENT_TOLERANCE if problem.power > 1 else 1e-13 * max(shape, 1)

    def levels(amounts: Floats) -> Floats:
        return tails.log_moments(lines, amounts, problem.power - 1) + log_weights

    split = equalise(levels, np.zeros(lines.size), sizes, 1.0, noise).split(noise)
    shares = np.zeros(scales.size)
    shares[heavy] = split.amounts[membership]
    return shares, float(split.errors.max())
