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

_HELD_VALUES = 2**24
_CLAIMS, _FEWEST_PATHS = 2**24, 2**15  # of a simulation claim by claim, unless the user sets its size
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


def _rounded(count: int) -> int:
    return REPLICATES * math.ceil(count / REPLICATES)


def path_count(risk: JointRisk, wanted: int | None) -> int:
    """How many paths of a lone sum of claims to draw claim by claim, which checks its lattice. 0 if that is slow."""
    line = risk.margins[0]
    if len(risk.margins) > 1 or not isinstance(line, TransformedDistribution):
        return 0
    claims = max(line.claims_per_path, 1)
    if wanted:
        return _rounded(wanted) if wanted * claims <= limits.SIMULATED_VALUES / 4 else 0
    return _rounded(min(2**18, int(_CLAIMS / claims))) if _FEWEST_PATHS * claims <= _CLAIMS else 0


def scenario_count(risk: JointRisk, wanted: int | None) -> int:
    lines = len(risk.margins)
    if lines > limits.SIMULATED_LINES:
        raise OutOfReach(f"risk: {lines} lines need simulation, whose limit is {limits.SIMULATED_LINES}. Merge some.")
    count = wanted or (2**19 if lines <= 4 else 2**18 if lines <= 30 else 2**17)
    if count * lines > limits.SIMULATED_VALUES:
        raise Refusal(f"options: scenarios: the limit for {lines} lines is {limits.SIMULATED_VALUES // lines:,}.")
    return _rounded(count)


@dataclass(frozen=True)
class Sample:
    risk: JointRisk
    count: int
    seed: int
    aim: float
    by_claims: bool = False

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
            if self.by_claims and isinstance(line := risk.margins[0], TransformedDistribution):
                totals = line.simulate(np.random.default_rng(seed), size)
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
        if self.by_claims and lines[0].exponential_decay:
            return np.full(1, math.inf), np.zeros(1)
        least = floats([line.at_score(-7.0) for line in lines])
        # With its cap further out, a path drawn claim by claim still checks most of the tail.
        caps = (amount - least.sum()) * (3 if self.by_claims else 1) + least
        excess = [
            float(line.stop_loss(cap)) if line.tail_index > 1 else math.nan
            for line, cap in zip(lines, caps, strict=True)
        ]
        return caps, floats(excess)


@cached
def _held(sample: Sample) -> list[Chunk]:
    return list(sample.drawn())
