"""Weighted scenarios of a model, in independent replicates. A large sample is streamed, never held."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlrisk import limits
from xlrisk.capital.importance import no_shifts, shifts_towards
from xlrisk.capital.total import OutOfReach
from xlrisk.errors import Refusal
from xlrisk.models.distributions.transformed import TransformedDistribution
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.sampling import REPLICATES, sobol_normals

_HELD_VALUES = 2**23
_PLAIN_ABOVE = 0.08
AIMS = (1.0, *(5e-3 / 100**step for step in range(6)))
"""The tail probabilities that samples are aimed at. Nearby levels share one; 1 is a plain sample."""


class Chunk(NamedTuple):
    replicate: int
    losses: Floats
    totals: Floats
    weights: Floats


def aim_for(tail: float) -> float:
    return 1.0 if tail > _PLAIN_ABOVE else next((aim for aim in AIMS[1:] if tail > aim / 16), AIMS[-1])


def followed_line(risk: JointRisk) -> TransformedDistribution | None:
    """A lone line that is drawn claim by claim, which makes its simulation a check on its lattice."""
    line = risk.margins[0]
    return line if len(risk.margins) == 1 and isinstance(line, TransformedDistribution) else None


def _path_count(line: TransformedDistribution, wanted: int | None) -> int:
    most = int(limits.SIMULATED_VALUES / max(line.claims_per_path, 1))
    count = wanted or min(2**18, max(most // 10, 4096))
    if count > most:
        raise OutOfReach(f"options: scenarios: with so many claims in each, the limit is {most:,}. Use method=auto.")
    return count


def scenario_count(risk: JointRisk, wanted: int | None) -> int:
    if followed := followed_line(risk):
        wanted = _path_count(followed, wanted)
    lines = len(risk.margins)
    if lines > limits.SIMULATED_LINES:
        raise OutOfReach(f"risk: {lines} lines need simulation, whose limit is {limits.SIMULATED_LINES}. Merge some.")
    count = wanted or (2**19 if lines <= 4 else 2**18 if lines <= 30 else 2**17)
    if count * lines > limits.SIMULATED_VALUES:
        raise Refusal(f"options: scenarios: the limit for {lines} lines is {limits.SIMULATED_VALUES // lines:,}.")
    return REPLICATES * math.ceil(count / REPLICATES)


@dataclass(frozen=True)
class Sample:
    risk: JointRisk
    count: int
    seed: int
    aim: float

    @property
    def is_held(self) -> bool:
        return self.count * (len(self.risk.margins) + 2) <= _HELD_VALUES

    def chunks(self) -> Iterator[Chunk]:
        return iter(_held(self)) if self.is_held else self.drawn()

    def drawn(self) -> Iterator[Chunk]:
        risk, size = self.risk, self.count // REPLICATES
        shifts = no_shifts(risk.input_count) if self.aim == 1 else shifts_towards(risk, self.aim, self.seed)
        for replicate in range(REPLICATES):
            seed = [self.seed, 1 + replicate]
            if followed := followed_line(risk):
                totals = followed.simulate(np.random.default_rng(seed), size)
                yield Chunk(replicate, totals[None], totals, np.ones(size))
                continue
            for normals in sobol_normals(risk.input_count + 1, size, seed):
                inputs, weights = shifts.apply(normals)
                losses = risk.losses(inputs)
                yield Chunk(replicate, losses, losses.sum(axis=0), weights)

    def caps(self, amount: float) -> tuple[Floats, Floats]:
        """For each line a loss that alone takes the total past an amount, and the line's exact mean excess over it.

        Scenarios need estimate only what lies under the caps. That is bounded, so a standard error holds
        even where the variance of a line is infinite.
        """
        lines = self.risk.margins
        if followed_line(self.risk) and lines[0].tail_index > 4:
            return np.full(1, math.inf), np.zeros(1)
        least = floats([line.at_score(-7.0) for line in lines])
        # Far beyond the amount, a followed path still checks the tail that matters.
        caps = (amount - least.sum()) * (10 if followed_line(self.risk) else 1) + least
        excess = [
            float(line.stop_loss(cap)) if line.tail_index > 1 else math.nan
            for line, cap in zip(lines, caps, strict=True)
        ]
        return caps, floats(excess)


@cached
def _held(sample: Sample) -> list[Chunk]:
    return list(sample.drawn())
