"""Discrete lines with few enough joint outcomes to list them all, over any number of periods."""

import math
from functools import reduce

import numpy as np

from xlrisk.answer import Answer
from xlrisk.indicators.problem import ModelProblem
from xlrisk.indicators.remarks import remarks
from xlrisk.indicators.sample import Sample, penalties
from xlrisk.models.copulas.extremes import Independent
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats

MOST_VALUES = 2**21  # outcomes times lines times periods

_METHOD = "exact: a sum over all joint outcomes"
_Outcomes = tuple[Floats, Floats]
"""Losses with a column for each outcome, and their probabilities."""


def _joined(first: _Outcomes, second: _Outcomes) -> _Outcomes:
    losses = np.vstack([np.repeat(first[0], second[1].size, axis=1), np.tile(second[0], first[1].size)])
    return losses, np.outer(first[1], second[1]).ravel()


def _one_period(risk: Distribution | JointRisk) -> _Outcomes | None:
    if isinstance(risk, Distribution):
        return risk.atoms.values[None], risk.atoms.masses
    if not isinstance(risk, Portfolio):
        return None
    if isinstance(risk.copula, Independent):
        parts = [_one_period(block) for block in risk.blocks]
        return reduce(_joined, filter(None, parts)) if all(parts) else None
    return None


def _paths(problem: ModelProblem) -> _Outcomes | None:
    """Net losses to date, of shape (lines, periods, paths), and the probability of each path."""
    model, margins = problem.model, problem.margins
    if not all(margin.is_discrete for margin in margins):
        return None
    log_paths = model.periods * sum(math.log(margin.atoms.values.size) for margin in margins)
    if log_paths > math.log(MOST_VALUES / model.earned.size) or (period := _one_period(model.portfolio)) is None:
        return None
    losses, masses = reduce(_joined, [period] * model.periods)
    net = np.cumsum(losses.reshape(model.periods, len(margins), -1), axis=0) - model.earned[:, :, None]
    return np.ascontiguousarray(net.swapaxes(0, 1)), masses


def minimise(problem: ModelProblem, capital: float) -> Answer[Floats] | None:
    if (paths := _paths(problem)) is None:
        return None
    sample = Sample(problem, capital, problem.groups, float(problem.model.earned[-1].sum()))
    sample.add([paths])
    if not sample.counted:
        raise problem.nothing_counts(capital, "in no outcome")
    split = sample.minimise()[0]
    notes = remarks(split, np.zeros(split.amounts.size), problem.groups, problem.model.line_names, 1e-9 * capital)
    return Answer(split.amounts[problem.groups.membership], _METHOD, notes=notes)


def evaluate(problem: ModelProblem, allocation: Floats) -> Answer[float] | None:
    if (paths := _paths(problem)) is None:
        return None
    return Answer(
        float(penalties(problem, paths[0], allocation, float(problem.model.earned[-1].sum())) @ paths[1]), _METHOD
    )
