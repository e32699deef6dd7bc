"""The atoms of the present value: the totals of paths on which every claim falls on an atom.

Interest spreads a claim over a range, so unless it is zero only claims of 0 make an atom.
"""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.models.discounting.terms import Terms
from xlrisk.models.discounting.transform import solve
from xlrisk.models.distributions.base import Atoms
from xlrisk.models.distributions.compound_atoms import NEGLIGIBLE, NO_ATOMS, CompoundAtoms, atoms_on_unit
from xlrisk.models.distributions.counts import Poisson
from xlrisk.models.distributions.lattice import Lattice
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.numerics.circle import Circle
from xlrisk.numerics.complex_arrays import Values
from xlrisk.numerics.units import common_unit, grouped

_MOST_POINTS = 2**20
_MOST_SUMS = 1_000_000
_MOST_EVENTS = 400


class _ClaimAtoms(NamedTuple):
    """`masses` has two rows: a claim's, and the lesser of two claims' less that."""

    values: Floats
    masses: Floats

    def deficits(self, lacks: Values) -> Values:
        """1 less the atoms' transform, and the lesser's less that, from what each row's transform lacks of its mass."""
        return (floats([1, 0]) - self.masses.sum(axis=1))[:, None] + lacks


def _claim_atoms(terms: Terms) -> _ClaimAtoms:
    values, masses = terms.claims.atoms
    if terms.force:
        values, masses = values[values == 0], masses[values == 0]
    return _ClaimAtoms(values, np.array([masses, masses * (2 * terms.claims.sf(values) + masses - 1)]))


def _log_transform(terms: Terms, deficits: Values) -> Values:
    return solve(floats([terms.expected]), deficits[None], terms.theta)


def _state_masses(terms: Terms, rows: Values) -> tuple[Values, Values]:
    """Of an event that is a claim, from the first state and from the second. Events come at twice the claim rate."""
    return (rows[0] + terms.theta * rows[1]) / 2, (rows[0] - terms.theta * rows[1]) / 2


def _on_unit(terms: Terms, claims: _ClaimAtoms, unit: float) -> Atoms | None:
    multiples = np.round(claims.values / unit)

    def cumulants(slopes: Floats) -> Floats:
        with np.errstate(all="ignore"):
            logarithms = _log_transform(terms, claims.deficits(-claims.masses @ np.expm1(np.outer(multiples, slopes))))
        return np.where(np.isfinite(logarithms), logarithms, np.inf).reshape(slopes.shape)

    def log_transform(circle: Circle) -> Complexes:
        rows = floats([np.bincount(multiples.astype(int) % circle.size, row) for row in claims.masses])
        return _log_transform(terms, claims.deficits(rows.sum(axis=1, keepdims=True) - circle.forward(rows)))

    return atoms_on_unit(multiples, unit, cumulants, log_transform, _MOST_POINTS)


def _listed(terms: Terms, claims: _ClaimAtoms) -> CompoundAtoms:
    """Event by event. Half of them are claims, which lead to the first state; the others lead to the second."""
    chances = Poisson(mean=min(2 * terms.expected, 10 * _MOST_EVENTS)).thinned_probabilities(1, _MOST_EVENTS)
    reach, by_state = np.cumsum(chances[::-1])[::-1], np.array(_state_masses(terms, claims.masses))
    values, states, work = np.zeros(1), floats([[1], [0]]), 0
    paths = [Atoms(values, chances[:1])]
    while len(paths) < chances.size and (work := work + values.size * claims.values.size) <= _MOST_SUMS:
        sums, places = grouped(np.append(values, np.add.outer(values, claims.values)))
        after_claim = np.bincount(places[values.size :], (states.T @ by_state).ravel(), sums.size)
        states = floats([after_claim, np.bincount(places[: values.size], states.sum(axis=0) / 2, sums.size)])
        if not (kept := states.sum(axis=0) * reach[len(paths)] > NEGLIGIBLE).any():
            break
        values, states = sums[kept], states[:, kept]
        paths.append(Atoms(values, states.sum(axis=0) * chances[len(paths)]))
    sums, places = grouped(np.concatenate([path.values for path in paths]))
    return CompoundAtoms(
        Atoms.merged(sums[places], np.concatenate([path.masses for path in paths])), chances[: len(paths)]
    )


@cached
def _found(terms: Terms) -> CompoundAtoms:
    claims = _claim_atoms(terms)
    whole = math.exp(_log_transform(terms, claims.deficits(np.zeros((2, 1))))[0]) if terms.expected else 1.0
    if not whole > NEGLIGIBLE:
        return CompoundAtoms(NO_ATOMS)
    if not claims.values.any() or not terms.expected:
        return CompoundAtoms(Atoms(np.zeros(1), floats([min(whole, 1)])))
    unit = common_unit(claims.values)
    on_unit = _on_unit(terms, claims, unit) if unit else None
    return _listed(terms, claims) if on_unit is None else CompoundAtoms(on_unit)


def total_atoms(terms: Terms) -> Atoms:
    return _found(terms).atoms


def atoms_transform(terms: Terms, lattice: Lattice) -> Complexes | None:
    """The atoms' part of the lattice law's shifted transform, unless the only atom is at the lattice's start."""
    atoms, chances = _found(terms)
    if not atoms.values.size or not (atoms.values.any() or lattice.first):
        return None
    claims, shift = _claim_atoms(terms), lattice.first * lattice.circle.log_z
    deficits = claims.deficits(np.array([lattice.atoms_deficit(Atoms(claims.values, row)) for row in claims.masses]))
    if chances is None:
        return np.exp(_log_transform(terms, deficits) - shift)
    from_first, from_second = _state_masses(terms, floats([[1], [0]]) - deficits)
    first, second, total = np.ones_like(shift), np.zeros_like(shift), np.zeros_like(shift)
    for chance in chances:
        total += chance * (first + second)
        first, second = first * from_first + second * from_second, (first + second) / 2
    return total * np.exp(-shift)
