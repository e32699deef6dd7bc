"""Straight routes through the normal inputs, along which one line grows fastest, or all lines of a block do.

They are found from the dependence alone, so they lead to losses far too rare for a pilot sample to meet.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.capital.total_moments import blocks_of
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.mixture import CopulaMixture
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached

_RADIUS, _STEP = 3.5, 0.05
_MOST_ROUTES = 200  # to single lines, under one mixture of copulas


class Routes(NamedTuple):
    """A column for each route: the inputs at its start, its unit direction, and 1 for each line that it is after."""

    starts: Floats
    directions: Floats
    members: Floats


def _unit(columns: Floats) -> Floats:
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-9)


def _steepest(scores_of: Callable[[Floats], Floats], inputs: int, lines: int, each_line: bool = True) -> Routes:
    """By a damped search for the design point."""
    members = np.hstack([np.eye(lines, lines if each_line else 0), np.ones((lines, 1))])
    nudges, directions = _STEP * np.eye(inputs, inputs + 1), np.zeros((inputs, 1))
    for _ in range(4):
        probes = _RADIUS * directions[:, :, None] + nudges[:, None]
        scores = scores_of(probes.reshape(inputs, -1)).reshape(lines, -1, inputs + 1)
        aims = (members[:, :, None] * scores).sum(axis=0)
        directions = _unit(directions + _unit((aims[:, :-1] - aims[:, -1:]).T))
        if each_line and np.diag(scores_of(_RADIUS * directions)).min() > 0.93 * _RADIUS:
            break
    return Routes(np.zeros(directions.shape), directions, members)


def _under_copula(copula: Copula, lines: int, each_line: bool = True) -> Routes:
    return _steepest(partial(copula.scores, lines=lines), copula.input_count(lines), lines, each_line)


def _under_mixture(mixture: CopulaMixture, lines: int) -> Iterator[Routes]:
    heaviest_first = sorted(mixture.shares, key=mixture.shares.__getitem__, reverse=True)
    for rank, part in enumerate(heaviest_first):
        own = _under_copula(part, lines, rank * lines < _MOST_ROUTES)
        starts = mixture.inputs_for(part, own.starts, lines)
        yield Routes(starts, mixture.inputs_for(part, own.directions, lines) - starts, own.members)


def _in_block(block: Distribution | JointRisk) -> Routes:
    if isinstance(block, Distribution):
        return Routes(np.zeros((1, 1)), np.ones((1, 1)), np.ones((1, 1)))
    lines = len(block.margins)
    if not isinstance(block, Portfolio):

        def scores_of(inputs: Floats) -> Floats:
            return floats([line.score(row) for line, row in zip(block.margins, block.losses(inputs), strict=True)])

        return _steepest(scores_of, block.input_count, lines)
    if isinstance(block.copula, CopulaMixture):
        return Routes(*map(np.hstack, zip(*_under_mixture(block.copula, lines), strict=True)))
    return _under_copula(block.copula, lines)


@cached
def routes_of(risk: JointRisk) -> Routes:
    return Routes(*(scipy.linalg.block_diag(*field) for field in zip(*map(_in_block, blocks_of(risk)), strict=True)))
