"""Straight routes through the normal inputs, along which one line grows fastest, or all lines of a block do.

They are found from the dependence alone, so they lead to losses far too rare for a pilot sample to meet.
"""

from collections.abc import Callable, Iterable, Iterator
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

_STEP = 0.05
_MOST_ROUTES = 200  # to single lines, under one mixture of copulas


Radii = tuple[float, ...]


class Routes(NamedTuple):
    """A column for each route: the inputs at its start, its step to a radius, and 1 for each line that it is after."""

    starts: Floats
    steps: Floats
    members: Floats


def _joined(routes: Iterable[Routes]) -> Routes:
    return Routes(*map(np.hstack, zip(*routes, strict=True)))


def _unit(columns: Floats) -> Floats:
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-9)


def _steepest(scores_of: Callable[[Floats], Floats], inputs: int, members: Floats, radii: Radii) -> Iterator[Routes]:
    """By a damped search for the highest scores at each radius. No line's score can do much better than the radius."""
    lines, is_lone = len(members), members.sum(axis=0) == 1
    nudges, directions = _STEP * np.eye(inputs, inputs + 1), np.zeros((inputs, 1))
    for radius in radii:
        for _ in range(4):
            if is_lone.any() and (members * scores_of(radius * directions)).sum(axis=0)[is_lone].min() > radius - 0.2:
                break
            probes = radius * directions[:, :, None] + nudges[:, None]
            scores = scores_of(probes.reshape(inputs, -1)).reshape(lines, -1, inputs + 1)
            aims = (members[:, :, None] * scores).sum(axis=0)
            directions = _unit(directions + _unit((aims[:, :-1] - aims[:, -1:]).T))
        yield Routes(np.zeros(directions.shape), radius * directions, members)


def _members(lines: int, each_line: bool = True) -> Floats:
    return np.hstack([np.eye(lines, lines if each_line else 0), np.ones((lines, 1))])


def _under_copula(copula: Copula, members: Floats, radii: Radii) -> Routes:
    lines = len(members)
    return _joined(_steepest(partial(copula.scores, lines=lines), copula.input_count(lines), members, radii))


def _under_mixture(mixture: CopulaMixture, lines: int, radii: Radii) -> Iterator[Routes]:
    heaviest_first = sorted(mixture.shares, key=mixture.shares.__getitem__, reverse=True)
    for rank, part in enumerate(heaviest_first):
        own = _under_copula(part, _members(lines, rank * lines < _MOST_ROUTES), radii)
        starts = mixture.inputs_for(part, own.starts, lines)
        yield Routes(starts, mixture.inputs_for(part, own.steps, lines) - starts, own.members)


def _in_block(block: Distribution | JointRisk, radii: Radii) -> Routes:
    if isinstance(block, Distribution):
        return Routes(np.zeros((1, len(radii))), floats([radii]), np.ones((1, len(radii))))
    lines = len(block.margins)
    if not isinstance(block, Portfolio):

        def scores_of(inputs: Floats) -> Floats:
            return floats([line.score(row) for line, row in zip(block.margins, block.losses(inputs), strict=True)])

        return _joined(_steepest(scores_of, block.input_count, _members(lines), radii))
    if isinstance(block.copula, CopulaMixture):
        return _joined(_under_mixture(block.copula, lines, radii))
    return _under_copula(block.copula, _members(lines), radii)


@cached
def routes_of(risk: JointRisk, radii: Radii) -> Routes:
    blocks = [_in_block(block, radii) for block in blocks_of(risk)]
    return Routes(*(scipy.linalg.block_diag(*field) for field in zip(*blocks, strict=True)))
