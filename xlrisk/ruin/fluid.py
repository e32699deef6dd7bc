"""Ruin with phase-type claims, where a claim is paid off gradually as it passes through its phases."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.phase_type import Phases
from xlrisk.ruin.arrivals import Arrivals
from xlrisk.ruin.ladder import claim_rates, solve_ladder
from xlrisk.ruin.register import Declined

_MOST_PHASES = 1500
_TAYLOR_TERMS = 20


class _Chain:
    """A phase-type law in triangular form, so that equations in it are solved a phase at a time."""

    def __init__(self, phases: Phases) -> None:
        self.phases = phases
        self.basis: Complexes | None = None
        initial, triangle = phases
        if np.tril(triangle, -1).any():
            triangle, self.basis = scipy.linalg.schur(triangle, output="complex")
            initial = initial @ self.basis
        self.initial = initial
        self.diagonal, self.places = np.unique(triangle.diagonal(), return_inverse=True)
        self.sources = [np.flatnonzero(column[:place]) for place, column in enumerate(triangle.T)]
        self.inflows = [column[sources] for column, sources in zip(triangle.T, self.sources, strict=True)]

    def occupation(self, ladder: Complexes) -> Complexes:
        """The integral of exp(K x) times the probability of being in each phase at x: shape (phases, count, m, m)."""
        identity = np.eye(ladder.shape[-1])
        inverses = np.linalg.inv(-ladder - self.diagonal[:, None, None, None] * identity)
        times = np.multiply if identity.size == 1 else np.matmul
        result = np.empty((self.initial.size, *ladder.shape), dtype=complex)
        for place, (sources, inflows) in enumerate(zip(self.sources, self.inflows, strict=True)):
            if sources.size == 1:
                inflow = inflows[0] * result[sources[0]]
            else:
                inflow = np.tensordot(inflows, result[sources], 1) if sources.size else 0
            times(inflow + self.initial[place] * identity, inverses[self.places[place]], out=result[place])
        return result if self.basis is None else np.tensordot(self.basis.conj(), result, 1)


class Fluid:
    """A claim's phases are repeated for each phase of waiting that can follow it.

    `within` holds the rates between them, `exits` those to the waits, and `entries` the rates into them per unit
    of premium.
    """

    def __init__(self, process: Arrivals) -> None:
        if not all(band.law.phases for band in process.bands):
            raise Declined("it needs phase-type claims, such as exponential or Erlang mixtures. Use method=lattice.")
        if not all(band.is_whole for band in process.bands):
            raise Declined(
                "a threshold on the claim itself is not phase-type. Use method=lattice, or trigger=component."
            )
        self.process = process
        self.chains = [_Chain(band.law.phases) for band in process.bands if band.law.phases]
        self.copies = np.argwhere(process.rates.any(axis=1))
        laws = [self.chains[band].phases for band, _ in self.copies]
        self.size = sum(law.initial.size for law in laws)
        if self.size > _MOST_PHASES:
            raise Declined(f"the claims take {self.size:,} phases; the limit is {_MOST_PHASES:,}. Use method=lattice.")
        self.within: Floats = scipy.linalg.block_diag(*(law.generator for law in laws))
        rates, following = claim_rates(process), np.eye(process.size)
        pairs = list(zip(laws, self.copies, strict=True))
        self.exits = np.vstack([np.outer(law.exits, following[target]) for law, (_, target) in pairs])
        self.entries = np.hstack([np.outer(rates[band, :, target], law.initial) for law, (band, target) in pairs])
        self.pace = float(-self.within.diagonal().min())

    def _tail_transform(self, ladder: Complexes) -> Complexes:
        return np.stack([chain.occupation(ladder).sum(axis=0) for chain in self.chains], axis=1)

    def upcrossings(self, discounts: Complexes) -> Complexes:
        """The discounted chance of each claim phase when the surplus first falls below its start: (count, m, n)."""
        ladder = solve_ladder(self.process, self._tail_transform, discounts)
        rates, occupations = claim_rates(self.process), [chain.occupation(ladder) for chain in self.chains]
        parts = [occupations[band] @ rates[band, :, target] for band, target in self.copies]
        return np.ascontiguousarray(np.concatenate(parts).transpose(1, 2, 0))

    def discounted_ruin(self, discounts: Complexes, capitals: Floats) -> NDArray[Any]:
        """E[exp(-q * time of ruin)] for each discount rate q and capital."""
        upcrossings: NDArray[Any] = self.upcrossings(discounts)
        upcrossings = upcrossings if discounts.imag.any() else np.ascontiguousarray(upcrossings.real)
        stepping, squaring = self.costs(discounts.size, capitals)
        method = self._by_steps if stepping < squaring else self._by_squares
        chunk = max(1, 2**21 // (self.size * (1 if stepping < squaring else max(self.size, capitals.size))))
        parts = (upcrossings[start : start + chunk] for start in range(0, discounts.size, chunk))
        return np.vstack([method(part, capitals * self.pace) for part in parts])

    def costs(self, count: int, capitals: Floats) -> tuple[float, float]:
        """Rough seconds that stepping and squaring take, for a number of discount rates."""
        reach, size = float(capitals.max()) * self.pace, self.size
        width = 4 + self.process.size + (size / 15 if self._diagonals is None else 0)
        stepping = poisson_reach(reach) * (1.2e-5 + 2e-9 * count * size * width + 1.5e-8 * capitals.size)
        digits = math.log2(2 + reach)
        products = (_TAYLOR_TERMS + digits) * (size + 20) + digits * capitals.size / 2
        return stepping, 2e-4 + count * products * (size + 4) ** 2 * (2.5e-10 if count > 1 else 7e-11)

    @cached_property
    def _jumps(self) -> Floats:
        return np.eye(self.size) + self.within / self.pace

    @cached_property
    def _diagonals(self) -> tuple[Floats, Floats] | None:
        """The diagonal of the uniformized claim phases and the one above it, if they are all there is."""
        if np.triu(self._jumps, 2).any() or np.tril(self._jumps, -1).any():
            return None
        return self._jumps.diagonal().copy(), self._jumps.diagonal(1).copy()

    def advance(self, columns: NDArray[Any]) -> NDArray[Any]:
        """One uniformized move within the claims, applied to vectors that lie along the last axis."""
        if self._diagonals is None:
            return columns @ self._jumps.T
        moved = columns * self._diagonals[0]
        moved[..., :-1] += columns[..., 1:] * self._diagonals[1]
        return moved

    def _visits(self, upcrossings: NDArray[Any], count: int) -> NDArray[Any]:
        """The chance that the deficit is still growing after each number of uniformized moves."""
        columns = np.ones((len(upcrossings), self.size), dtype=upcrossings.dtype)
        exits = (self.exits.T / self.pace).astype(upcrossings.dtype)
        visits = np.zeros((count, len(upcrossings), self.process.size), dtype=upcrossings.dtype)
        for step in range(count):
            visits[step] = (upcrossings @ columns[..., None])[..., 0]
            columns = self.advance(columns) + visits[step] @ exits
        return visits @ self.process.initial

    def _by_steps(self, upcrossings: NDArray[Any], reaches: Floats) -> NDArray[Any]:
        return poisson_means(self._visits(upcrossings, int(poisson_reach(reaches.max()))), reaches).T

    def _by_squares(self, upcrossings: NDArray[Any], reaches: Floats) -> NDArray[Any]:
        """Each reach is split into binary digits, which share their squared matrices, and a short remainder."""
        identity = np.eye(self.size)
        rates = (self.within + self.exits @ upcrossings) / self.pace
        steps, remainders = np.divmod(4 * reaches, 1.0)
        rows, row = [], (self.process.initial @ upcrossings)[:, None]
        for term in range(1, _TAYLOR_TERMS + 1):
            rows.append(row)
            row = row @ rates / (4 * term)
        result = np.vander(remainders, _TAYLOR_TERMS, increasing=True) @ np.concatenate(rows, axis=1)
        change = np.zeros_like(rates)
        for term in range(15, 0, -1):
            change = rates @ (identity + change) / (4 * term)
        power = identity + change
        while steps.any():
            if not power.any():
                result[:, steps > 0] = 0
                break
            steps, digits = np.divmod(steps, 2.0)
            result[:, digits > 0] = result[:, digits > 0] @ power
            # While some phase has hardly been left, its digits are in the change from the identity.
            if np.abs(power.diagonal(axis1=1, axis2=2)).max() > 0.9:
                change = change @ change + 2 * change
                power = identity + change
            else:
                power = power @ power
                change = power - identity
        return result.sum(axis=2)


def poisson_reach(mean: float) -> float:
    """A count that a Poisson variable exceeds with a probability below 1e-17."""
    return mean + 9 * math.sqrt(mean) + 22


def poisson_means(terms: NDArray[Any], means: Floats) -> NDArray[Any]:
    """For each mean, the average of the terms (along the first axis) under Poisson weights."""
    counts = floats(np.arange(len(terms)))
    factorials = scipy.special.gammaln(counts + 1)
    chunks = np.array_split(means[:, None], min(means.size, 1 + means.size * counts.size // 2**20))
    return np.concatenate([np.exp(scipy.special.xlogy(counts, part) - part - factorials) @ terms for part in chunks])
