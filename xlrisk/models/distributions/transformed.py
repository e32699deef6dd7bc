"""Laws known through their transform on a lattice, such as sums of a random number of claims.

Atoms are kept apart and exact. The rest is tabulated in pieces, each four times as long as the one before and built
when first needed, so a heavy tail and a steep start both get a fitting step. A stop-loss is the exact mean less the
body, never a sum over a truncated tail.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import ClassVar

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models.distributions.atom_table import AtomTable
from xlrisk.models.distributions.base import Distribution, first_reaching, level_slack, shift_moment
from xlrisk.models.distributions.lattice import Lattice
from xlrisk.models.distributions.transformed_piece import FarTail, Piece, Plan
from xlrisk.numerics.arrays import Complexes, Flags, Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.quadrature import integrate
from xlrisk.numerics.units import SAME

_GROWTH = 4.0
_MOST_PIECES = 40
_NEGLIGIBLE = 1e-9


class TransformedDistribution(Distribution):
    """A family defines `_log_transform`, `_bulk`, `_whole_moment`, `simulate`, and `atoms` if it has any."""

    tolerance: ClassVar[float] = 1e-6
    """Lattices are refined until the survival function changes by less than this, relatively."""
    most_cells: ClassVar[int] = 2**18

    def _log_transform(self, lattice: Lattice) -> Complexes:
        """log E[z^(X/step)] at the lattice's points, with each claim moved onto the lattice."""
        raise NotImplementedError

    @property
    def _bulk(self) -> float:
        """An amount that about a thousandth of the non-zero losses exceed. It only guides the first lattice."""
        raise NotImplementedError

    def _whole_moment(self, order: int) -> float:
        raise NotImplementedError

    def simulate(self, generator: np.random.Generator, count: int) -> Floats:
        """Losses drawn claim by claim, with no use of the transform."""
        raise NotImplementedError

    @property
    def claims_per_path(self) -> float:
        """The mean number of claims that `simulate` draws for one loss."""
        return 1.0

    def _floor(self, step: float) -> float:
        """An amount below which the law on a lattice of this step has a mass under 1e-30."""
        return 0.0

    def _atoms_transform(self, lattice: Lattice) -> Complexes | None:
        """The atoms' part of E[z^(X/step - first)], unless the only atom is at the lattice's start."""
        return None

    @property
    def _unit(self) -> float | None:
        """An amount at whose multiples the law has its kinks."""
        return None

    @property
    def method(self) -> str:
        return "FFT on mean-preserving lattices, with Richardson's extrapolation"

    @cached_property
    def _table(self) -> AtomTable:
        return AtomTable(self.atoms, SAME)

    @cached_property
    def _mass(self) -> float:
        """Of the continuous part."""
        return max(1 - math.fsum(self.atoms.masses), 0.0)

    @cached_property
    def _origin(self) -> float:
        floor = self._floor(0.0)
        return floor if floor < 0 or floor > self._bulk / _GROWTH else 0.0

    def _deficit(self, lattice: Lattice) -> Complexes:
        deficit = -np.expm1(self._log_transform(lattice) - lattice.first * lattice.circle.log_z)
        atoms = self._atoms_transform(lattice)
        return deficit if atoms is None else deficit - (1 - self._mass) + atoms

    def _high(self, index: int) -> float:
        return self._origin + (self._bulk - self._origin) * _GROWTH**index

    def _is_first(self, index: int) -> bool:
        if self._origin or index > 0:
            return index == 0
        return index == -_MOST_PIECES // 2 or _mass_under(self, index) < _NEGLIGIBLE * self._mass

    def _is_last(self, index: int) -> bool:
        return index >= 0 and (index == _MOST_PIECES or _piece(self, index).is_last)

    def _ranges(self, beyond: Callable[[int], Flags]) -> Iterator[tuple[Piece | None, Flags]]:
        """Each piece that is needed, or None for the far tail, with the mask of the questions that fall in it.

        `beyond` tells which questions lie beyond the end of a piece.
        """
        index, left = 0, beyond(0)
        lower = ~left
        while left.any() and not self._is_last(index):
            index += 1
            further = left & beyond(index)
            yield _piece(self, index), left & ~further
            left = further
        if left.any():
            yield None, left
        index = 0
        while lower.any():
            under = lower & ~beyond(index - 1) if not self._origin else np.zeros(lower.size, dtype=bool)
            if under.any() and self._is_first(index):
                under[:] = False
            if (own := lower & ~under).any():
                yield _piece(self, index), own
            index, lower = index - 1, under

    def _by_amount(self, x: Floats) -> Iterator[tuple[Piece | None, Flags]]:
        def beyond(index: int) -> Flags:
            # The first piece need not be built for amounts that lie well below it.
            is_open = index < 0 or not (x > self._high(-1)).any()
            return x > (self._high(index) if is_open else _piece(self, index).end)

        return self._ranges(beyond)

    @cached_property
    def _far_tail(self) -> tuple[FarTail, float]:
        """The tail, and the continuous part's share of E[min(X, its start)]."""
        piece = _piece(self, next(index for index in range(_MOST_PIECES + 1) if self._is_last(index)))
        limited = float(piece.limited(floats(piece.end)))
        return FarTail.after(piece, self.tail_index, self._mean - limited if self.tail_index > 1 else None), limited

    @cached_property
    def _mean(self) -> float:
        """The continuous part's share."""
        return self.mean - math.fsum(self.atoms.values * self.atoms.masses)

    def _each(
        self, x: Floats, inside: Callable[[Piece, Floats], Floats], far: Callable[[FarTail, Floats], Floats]
    ) -> Floats:
        result = np.zeros(x.size)
        for piece, own in () if self.is_discrete else self._by_amount(x):
            result[own] = inside(piece, x[own]) if piece else far(self._far_tail[0], x[own])
        return result

    def _tails(self, x: Floats) -> tuple[Floats, Floats]:
        survival, inside = np.full(x.size, self._mass * (not self.is_discrete)), x > self._origin
        survival[inside] = self._each(x[inside], lambda piece, x: piece.curve(x), FarTail.survival)
        survival = np.minimum(survival, self._mass)
        below, above = self._table.tails(x)
        return np.minimum(below + (self._mass - survival) * (not self.is_discrete), 1), np.minimum(above + survival, 1)

    def _stop_loss(self, x: Floats) -> Floats:
        rest = self._each(x, lambda piece, x: self._mean - piece.limited(x), FarTail.stop_loss)
        return self._table.stop_loss(x) + np.maximum(rest, 0)

    def survival_integrals(self, edges: Floats) -> Floats:
        rest, inside = edges * self._mass, edges > self._origin
        rest[inside] = self._each(edges[inside], Piece.limited, lambda far, x: self._far_tail[1] + far.area(x))
        return np.diff(self._table.limited(edges) + rest * (not self.is_discrete))

    def errors(self, x: float) -> tuple[float, float]:
        if self.is_discrete or x <= self._origin:
            return 0.0, 1e-14 * abs(self._bulk) * self.is_discrete
        piece = next(piece for piece, own in self._by_amount(floats([x])) if own.any())
        if piece:
            return piece.errors(x)
        far = self._far_tail[0]
        return float(far.height), float(far.stop_loss(floats(far.start))) if far.xi < 1 else math.inf

    def _locate(self, below: Floats, above: Floats) -> Floats:
        if self.is_discrete:
            return self._table.locate(below, above)
        values, masses = self.atoms
        if not values.size:
            return np.clip(self._falls_to(above), *self.support)
        # Between two atoms only the continuous part falls.
        atom_below, atom_above = self._tails_at_atoms
        places = first_reaching(atom_below, atom_above, below, above)
        result = np.append(values, self.support[1])[places]
        before = np.append(atom_above + masses, 0)[places]
        inside = (above > before + level_slack(below, above)) | (places == values.size)
        found = self._falls_to(np.maximum(above - self._table.above[places], 1e-300)[inside])
        result[inside] = np.clip(found, np.append(self.support[0], values)[places[inside]], result[inside])
        return result

    @cached_property
    def _tails_at_atoms(self) -> tuple[Floats, Floats]:
        return self.tails(self.atoms.values)

    def _falls_to(self, heights: Floats) -> Floats:
        """Where the continuous part's survival comes down to each height."""

        def beyond(index: int) -> Flags:
            return heights < (
                _piece(self, index).end_height if index >= 0 else self._mass - _mass_under(self, index + 1)
            )

        result = np.empty(heights.size)
        for piece, own in self._ranges(beyond):
            result[own] = (piece.curve if piece else self._far_tail[0]).falls_to(heights[own])
        return result

    def _moment(self, order: float) -> float:
        return self._whole_moment(int(order)) if order == int(order) else self.layer_moment(0, math.inf, order)

    def layer_moment(self, attachment: float, limit: float, order: float) -> float:
        if order == 1:
            ends = floats([attachment, attachment + limit])
            return float(self.stop_loss(attachment) if math.isinf(limit) else self.survival_integrals(ends)[0])
        values, masses = self.atoms
        on_atoms = math.fsum(masses * np.clip(values - attachment, 0, limit) ** order)
        if self.is_discrete:
            return on_atoms
        if math.isinf(limit) and order == int(order) and not self.exponential_decay and not self._origin < 0:
            # A heavy tail holds much of the moment beyond any table, so take the whole less the body.
            whole = shift_moment([self.moment(k) for k in range(int(order) + 1)], -attachment)
            body = self._integrated(lambda x: order * (x - attachment) ** (order - 1) * self.cdf(x), 0, attachment)
            if whole + body > 1e-3 * abs(body):
                return whole + body

        def integrand(x: Floats) -> Floats:
            return order * (x - attachment) ** (order - 1) * (self.sf(x) - self._table.tails(x)[1])

        result = on_atoms + self._integrated(integrand, attachment, attachment + limit)
        if order != int(order) and (start := max(self._far_tail[0].start, attachment)) < attachment + limit:
            # The far tail is a fitted curve, which is close only where the true one is a power.
            trusted = 1e-6 if math.isinf(self.tail_index) else 1e-3
            if self._integrated(integrand, start, attachment + limit) > trusted * result:
                raise Refusal(f"order: {order:g} rests on a tail beyond the lattice. Use a whole or a lower order.")
        return result

    def _integrated(self, integrand: Callable[[Floats], Floats], low: float, high: float) -> float:
        landmarks = self._falls_to(self._mass * np.append([1 - 1e-6, 0.999, 0.9], np.exp(-np.arange(0.7, 300))))
        edges = np.clip(np.append(landmarks[landmarks < 1e100], [low, min(high, 1e100, landmarks[-1])]), low, high)
        edges = np.append(edges, low + (edges[edges > low].min(initial=high) - low) * 0.1 ** np.arange(1, 12))
        return float(integrate(integrand, edges[np.isfinite(edges)], 1e-9)[0])


@cached
def _piece(law: TransformedDistribution, index: int) -> Piece:
    floor = law._floor if law._origin else lambda step: 0.0
    plan = Plan(law._deficit, floor, law._unit, law.tolerance, law.most_cells)
    low = law._origin if law._origin and not index else law._high(index - 1)
    return Piece(plan, law._origin, low, law._high(index), law._mass)


def _mass_under(law: TransformedDistribution, index: int) -> float:
    """The continuous mass below a piece's own range, as that piece sees it."""
    return law._mass - float(_piece(law, index).curve(floats(law._high(index - 1))))
