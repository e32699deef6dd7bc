"""The method of Barges (2010, chapter 3): the horizon is replaced by an Erlang time of the same mean.

The matrix of upcrossing probabilities is block-Toeplitz over the Erlang stages, so each block follows from the
earlier ones by one linear equation (Ramaswami, Woolford and Stanford 2008).
"""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.arrivals import independent_claims, periods
from xlrisk.ruin.fluid import Fluid, poisson_means, poisson_reach
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.register import Declined, ruin_method

_MOST_SECONDS = 4.0
_MOST_UNKNOWNS = 2000


class _Stages:
    """A period of Erlang length. blocks[l] holds the upcrossings that come l stages after the start."""

    def __init__(self, fluid: Fluid, length: float, stages: int) -> None:
        self.fluid, self.stages = fluid, stages
        self.ticks = np.diag(stages / length / fluid.process.premiums)
        self.blocks = np.empty((stages, fluid.process.size, fluid.size))
        self.blocks[0] = fluid.upcrossings(np.array([stages / length], dtype=complex))[0].real
        self.ladders = np.empty((stages, *self.ticks.shape))
        waiting = fluid.process.quiet / fluid.process.premiums[:, None] - self.ticks
        self.ladders[0] = waiting + self.blocks[0] @ fluid.exits
        inverse = self.inverse(self)
        for later in range(1, stages):
            known = self.ticks @ self.blocks[later - 1] + _paired(self.ladders[1:later], self.blocks[1:later][::-1])
            self.blocks[later] = (inverse @ known.ravel()).reshape(known.shape)
            self.ladders[later] = self.blocks[later] @ fluid.exits
        self._lags = np.arange(stages)[:, None]

    def inverse(self, ending: "_Stages") -> Floats:
        """Solves K X + X U = -known, row by row, with K of this period and U of the one in which the claim comes."""
        growing = ending.fluid.within + ending.fluid.exits @ ending.blocks[0]
        return np.linalg.inv(
            -np.kron(self.ladders[0], np.eye(len(growing))) - np.kron(np.eye(len(self.ticks)), growing.T)
        ).astype(float)

    def apply(self, columns: Floats) -> Floats:
        """The whole block-Toeplitz matrix times a vector that has a row for each stage."""
        products = self.blocks.reshape(-1, self.fluid.size) @ columns.T
        padded = np.concatenate([products, np.zeros_like(products)], axis=1).reshape(self.stages, -1, 2 * self.stages)
        return padded[self._lags, :, self._lags + self._lags.T].sum(axis=0)


def _paired(lefts: Floats, rights: Floats) -> Floats:
    """The sum of the products of two stacks of matrices."""
    return lefts.transpose(1, 0, 2).reshape(lefts.shape[1], -1) @ rights.reshape(-1, rights.shape[2])


def _crossings(first: _Stages, after: _Stages, jump: Floats) -> Floats:
    """Upcrossings from each stage before a dated change into each stage after it, as one matrix."""
    stages, inverse = first.stages, first.inverse(after)
    blocks = np.zeros((stages, stages, len(first.ticks), after.fluid.size))
    for start in range(stages - 1, -1, -1):
        following = blocks[start + 1] if start + 1 < stages else jump @ after.blocks
        known = first.ticks @ following
        known += np.tensordot(first.ladders[1 : stages - start], blocks[start + 1 :], ([0, 2], [0, 2])).swapaxes(0, 1)
        returns = np.empty((stages, *jump.shape))
        for end in range(stages):
            total = known[end] + _paired(returns[:end], after.blocks[end:0:-1])
            blocks[start, end] = (inverse @ total.ravel()).reshape(total.shape)
            returns[end] = blocks[start, end] @ after.fluid.exits
    return blocks.swapaxes(1, 2).reshape(stages * len(first.ticks), -1)


def _before_erlang_time(
    fluids: list[Fluid], lengths: list[float], jump: Floats | None, stages: int, capitals: Floats
) -> Floats:
    parts = [_Stages(fluid, length, stages) for fluid, length in zip(fluids, lengths, strict=True)]
    crossings = None if jump is None else _crossings(parts[0], parts[1], jump)
    pace = max(fluid.pace for fluid in fluids)
    columns = [np.ones((stages, fluid.size)) for fluid in fluids]
    visits = np.zeros(int(poisson_reach(pace * capitals[-1])))
    for step in range(visits.size):
        returns = [part.apply(column) for part, column in zip(parts, columns, strict=True)]
        if crossings is not None:
            returns[0] += (crossings @ columns[1].ravel()).reshape(stages, -1)
        visits[step] = fluids[0].process.initial @ returns[0][0]
        columns = [
            (1 - fluid.pace / pace) * column + (fluid.pace * fluid.advance(column) + back @ fluid.exits.T) / pace
            for fluid, column, back in zip(fluids, columns, returns, strict=True)
        ]
    return poisson_means(visits, pace * capitals)


def _check_work(fluids: list[Fluid], stages: int, capitals: Floats) -> None:
    waits, claims = max(fluid.process.size for fluid in fluids), max(fluid.size for fluid in fluids)
    steps = poisson_reach(max(fluid.pace for fluid in fluids) * capitals[-1])
    step = 3e-5 + stages**2 * waits * (1e-8 + 1e-10 * claims) + 8e-9 * stages * claims + 1.5e-8 * capitals.size
    seconds = steps * step * len(fluids)
    if len(fluids) > 1:
        seconds += stages**2 * (2e-5 + 1e-9 * waits * claims * (steps + waits * (claims + stages)))
    if 3 * seconds > _MOST_SECONDS or waits * claims > _MOST_UNKNOWNS:
        raise Declined("it would take too long with this capital and so many phases. Use fewer stages, or method=auto.")


@ruin_method("erlangization", rank=100, automatic=False)
def by_erlangization(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    if math.isinf(horizon):
        raise Declined("it needs a finite horizon. Give one, or use method=auto.")
    first, date, after, jump = periods(independent_claims(process), horizon)
    fluids = [Fluid(first)] if after is None else [Fluid(first), Fluid(after)]
    lengths = [horizon] if after is None else [date, horizon - date]
    stages = options.stages
    _check_work(fluids, stages, capitals)

    def extrapolated(count: int) -> Floats:
        fewer, more = (_before_erlang_time(fluids, lengths, jump, used, capitals) for used in (count, count + 1))
        return (count + 1) * more - count * fewer

    values, other = extrapolated(stages), stages // 2 or 2
    errors = 1.5 * np.abs(values - extrapolated(other)) / abs(stages * (stages + 1) / (other * (other + 1)) - 1)
    if ((values < 0) | (values > 1 + errors)).any():
        raise Declined(f"with {stages} stages the extrapolation is no probability. Use more stages, or method=auto.")
    method = f"Erlangization with {stages} and {stages + 1} stages, extrapolated"
    return Answer(np.minimum(values, 1), method, errors + 1e-13 * stages * values)
