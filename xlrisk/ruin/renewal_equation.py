"""Ruin on one lattice of capitals, for any law of claims.

The claims' survival function is taken as linear in each cell, so as to keep their mean and variance. Time and premium
stay continuous. The discounted probability of ruin then obeys a renewal equation over the record lows of the
surplus, which is solved as linear between the points. Beyond the top the step doubles whenever the claim's
size does, so no tail is cut off.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.matrix_series import discounted_tails, exponential_integrals, polynomials, solve_renewal, times
from xlrisk.ruin.arrivals import Arrivals, Band
from xlrisk.ruin.ladder import claim_rates, solve_ladder
from xlrisk.ruin.projection import linear_survivals

_COARSENING = 2  # the first step beyond the top is 2^this steps
_MOST_OCTAVES = 70
_MOST_ENTRIES = 2**20


class _Doublings(NamedTuple):
    """At widths w = step * 2^i: exp(K w), and the integrals from 0 to w of exp(K x) and of exp(K x) (x/w - 1/2)."""

    powers: Complexes
    flat: Complexes
    tilted: Complexes

    def weighted(self, level: int, sums: Complexes) -> Complexes:
        """Integrals over cells of one width, from sums for each band's averages followed by those for its rises."""
        bands = sums.shape[1] // 2
        return times(self.flat[level][:, None], sums[:, :bands]) + times(self.tilted[level][:, None], sums[:, bands:])


@cached
def _band_survivals(band: Band, packed_edges: bytes, rule: str) -> Floats:
    """What-ifs on premiums and horizons share these."""
    edges = np.frombuffer(packed_edges)
    if rule == "mean":
        return linear_survivals(band, edges)
    steps = band.sf(edges[:-1] * (1 + 1e-12) if rule == "lower" else edges[1:] * (1 - 1e-12))
    return floats([steps, 0 * steps])


class Lattice:
    """The points 0, step, ..., cells * step, where `cells` is a power of two.

    `ladders` holds K by discount rate. Lattices of one process share it, each starting from the last one's.
    """

    def __init__(self, process: Arrivals, step: float, cells: int, rule: str, ladders: dict[complex, Complexes]):
        self.process, self.step, self.cells, self.rule, self.ladders = process, step, cells, rule, ladders
        self.points = step * floats(np.arange(cells + 1))
        self.survivals = self._survivals(self.points)
        self._octaves = np.empty((0, len(self.survivals), cells >> _COARSENING))

    def _survivals(self, edges: Floats) -> Floats:
        """A row for each band with its survival function's average in each cell, then a row for each with its rise."""
        bands = [_band_survivals(band, edges.tobytes(), self.rule) for band in self.process.bands]
        return np.stack(bands, axis=1).reshape(-1, edges.size - 1)

    def _far_survivals(self, count: int) -> Floats:
        known, rows, cells = self._octaves.shape
        if known < count:
            starts = self.points[-1] * 2.0 ** np.arange(known, count)
            edges = np.append(starts[:, None] * (1 + np.arange(cells) / cells), 2 * starts[-1])
            more = self._survivals(edges).reshape(rows, -1, cells).swapaxes(0, 1)
            self._octaves = np.concatenate([self._octaves, more])
        return self._octaves[:count]

    @cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        """Where each octave starts, up to the end of the claims, and each band's stop-loss there if it is finite."""
        starts = self.points[-1] * 2.0 ** np.arange(_MOST_OCTAVES + 1)
        beyond = sum(band.sf(starts) for band in self.process.bands)
        starts = starts[: np.count_nonzero(beyond > 1e-40 * np.max(beyond)) + 1]
        losses = [band.stop_loss(starts) if band.mean < math.inf else 0 * starts for band in self.process.bands]
        return starts, floats(losses).T

    def _doublings(self, ladder: Complexes) -> _Doublings:
        """They go on until exp(K x) has settled or the claims have ended."""
        identity, levels = np.eye(ladder.shape[-1]), self.cells.bit_length() - 1
        first, second, _ = exponential_integrals(ladder, self.step)
        integrals, tilted = [first], [first / 2 - second / self.step]
        powers = [identity + times(ladder, integrals[0])]
        settled = 1e-13 * np.abs(ladder).max(axis=(1, 2), keepdims=True)
        while len(powers) < levels + self._ends[0].size:
            if len(powers) > levels + 1 and (np.abs(times(ladder, powers[-1])) <= settled).all():
                break
            doubled = times(identity + powers[-1], tilted[-1]) / 2
            tilted.append(doubled + times(powers[-1] - identity, integrals[-1]) / 4)
            integrals.append(times(integrals[-1], identity + powers[-1]))
            # Near the identity, squaring would lose the digits that K holds.
            early = np.abs(times(ladder, integrals[-1])).max(axis=(1, 2), keepdims=True) < 0.5
            powers.append(np.where(early, identity + times(ladder, integrals[-1]), times(powers[-1], powers[-1])))
        return _Doublings(np.array(powers), np.array(integrals), np.array(tilted))

    def _beyond_top(self, doublings: _Doublings) -> Complexes:
        """For each band, the integral of exp(K x) times the survival function at the top plus x."""
        powers, levels = doublings.powers, self.cells.bit_length() - 1
        count = len(powers) - levels - 1
        total = self._ends[1][count][:, None, None] * np.eye(powers.shape[-1]) + np.zeros_like(powers[0][:, None])
        if count:
            squares = np.array([powers[level : level + count].swapaxes(0, 1) for level in range(_COARSENING, levels)])
            sums = polynomials(squares, self._far_survivals(count))
            for octave in range(count - 1, -1, -1):
                own = doublings.weighted(_COARSENING + octave, sums[:, octave])
                total = own + times(powers[levels + octave][:, None], total)
        return total

    def _tail_transform(self, ladder: Complexes) -> Complexes:
        doublings, levels = self._doublings(ladder), self.cells.bit_length() - 1
        near = polynomials(doublings.powers[:levels, :, None], self.survivals[None])[:, 0]
        return doublings.weighted(0, near) + times(doublings.powers[levels][:, None], self._beyond_top(doublings))

    def _ladders(self, discounts: Complexes) -> Complexes:
        known = all(rate in self.ladders for rate in discounts.tolist())
        guess = np.array([self.ladders[rate] for rate in discounts.tolist()]) if known else None
        ladder = solve_ladder(self.process, self._tail_transform, discounts, guess)
        self.ladders.update(zip(discounts.tolist(), ladder, strict=True))
        return ladder

    def discounted_ruin(self, discounts: Complexes, count: int, later: Floats | None = None) -> Complexes:
        """E[exp(-q * time of ruin)] by discount rate q, by the first `count` points, and by phase.

        `later` is a probability of ruin, by point and phase, that takes over at an exponential time of rate q.
        """
        chunk = max(1, _MOST_ENTRIES // (self.cells * self.process.size**2))
        parts = (discounts[start : start + chunk] for start in range(0, discounts.size, chunk))
        return np.concatenate([self._solve(part, count, later) for part in parts])

    def _solve(self, discounts: Complexes, count: int, later: Floats | None) -> Complexes:
        ladder, rates, size = self._ladders(discounts), claim_rates(self.process), self.process.size
        doublings = self._doublings(ladder)
        factor, (first, second, third) = doublings.powers[0], exponential_integrals(ladder, self.step)

        def apply(matrices: Complexes, sequence: Complexes | Floats) -> Complexes:
            flat = times(matrices, sequence.reshape(*sequence.shape[:-2], -1))
            return flat.reshape(-1, *sequence.shape[-3:])

        # Sequences of matrices lie as (discount, row, point, column).
        claims, rises = np.einsum("sbj,bik->sijk", self.survivals.reshape(2, len(rates), -1), rates)
        top = (self._beyond_top(doublings) @ rates).sum(axis=1)[:, :, None]
        within = apply(first, claims) + apply(doublings.tilted[0], rises)
        tails = discounted_tails(factor, np.concatenate([within, top], axis=2))
        averages = (
            apply(second / self.step, claims[:, :count])
            + apply((second / 2 - third / self.step) / self.step, rises[:, :count])
            + apply(first / self.step, tails[:, :, 1 : count + 1])
        )
        averages = np.concatenate([averages, top], axis=2)[:, :, :count]
        tails = tails[:, :, :count]
        kernel = -np.diff(averages, axis=2, prepend=tails[:, :, :1])
        forcing = tails.sum(axis=3)
        if later is not None:
            gains = (later / self.process.premiums).T[..., None]
            cells = apply(second / self.step, gains[:, :-1]) + apply(first - second / self.step, gains[:, 1:])
            end = -np.linalg.solve(ladder, gains[None, :, -1])[:, :, None]
            carried = discounted_tails(factor, np.concatenate([cells, end], axis=2))
            forcing = forcing + discounts[:, None, None] * carried[:, :, :count, 0]
        forcing = forcing + times((averages - tails).reshape(len(ladder), -1, size), forcing[:, :, :1]).reshape(
            forcing.shape
        )
        return solve_renewal(kernel.transpose(0, 2, 1, 3), forcing.transpose(0, 2, 1))
