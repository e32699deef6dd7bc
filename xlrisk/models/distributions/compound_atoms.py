"""The atoms of a compound law: the totals of years in which every claim falls on an atom."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlrisk.models.distributions.base import Atoms
from xlrisk.models.distributions.counts import Count
from xlrisk.numerics.arrays import EPSILON, Complexes, Floats, floats
from xlrisk.numerics.circle import Circle
from xlrisk.numerics.units import common_unit, grouped

NEGLIGIBLE = 1e-20
_MOST_POINTS = 2**21
_MOST_SUMS = 1_000_000
_MOST_CLAIMS = 200
NO_ATOMS = Atoms(np.empty(0), np.empty(0))


class CompoundAtoms(NamedTuple):
    """With `chances`, only totals of a few claims or events are listed: it has the probability of each number.

    The other totals' atoms are many and small, and count as continuous.
    """

    atoms: Atoms
    chances: Floats | None = None


def non_zero(atoms: Atoms) -> Atoms:
    return Atoms(atoms.values[atoms.values != 0], atoms.masses[atoms.values != 0])


def compound_atoms(count: Count, claims: Atoms, continuous: float) -> CompoundAtoms:
    """`continuous` is the probability that a claim is on no atom."""
    values, masses = non_zero(claims)
    whole = math.exp(count.log_generating(floats(continuous)).real)
    if whole < NEGLIGIBLE:
        return CompoundAtoms(NO_ATOMS)
    if not values.size or not count.expected:
        return CompoundAtoms(Atoms(np.zeros(1), floats([whole])))
    unit = common_unit(values)
    on_unit = _on_unit(count, np.round(values / unit), masses, continuous, unit) if unit else None
    return _listed(count, values, masses, continuous) if on_unit is None else CompoundAtoms(on_unit)


def atoms_on_unit(
    multiples: Floats,
    unit: float,
    cumulants: Callable[[Floats], Floats],
    log_transform: Callable[[Circle], Complexes],
    most_points: int,
) -> Atoms | None:
    """The atoms of a total S of claims that are these multiples of a unit, or None if they span too many points.

    Over those atoms and in units, `cumulants` gives log E[exp(slope S)], and `log_transform` log E[z^S].
    """
    # Chernoff's bounds give a window that holds all the mass, so the FFT may wrap around.
    slopes = np.outer([-1, 1], 2.0 ** np.arange(-30, 6, 0.25)) / np.abs(multiples).max()
    bounds = (cumulants(slopes) - math.log(NEGLIGIBLE)) / slopes
    first = math.floor(max(bounds[0].max(), -math.inf if multiples[0] < 0 else 0))
    if not (length := max(bounds[1].min() - first + 2, 2)) <= most_points:
        return None
    circle = Circle(math.ceil(length), padding=1, damping=0)
    found = circle.back(np.exp(log_transform(circle) - first * circle.log_z))
    kept = np.flatnonzero(found > max(-2 * found.min(), EPSILON * found.max() / 4, NEGLIGIBLE))
    return Atoms(floats(first + kept) * unit, found[kept] * (found.sum() / found[kept].sum()))


def _on_unit(count: Count, multiples: Floats, masses: Floats, continuous: float, unit: float) -> Atoms | None:
    def cumulants(slopes: Floats) -> Floats:
        logarithms = count.log_generating(continuous - np.expm1(slopes[..., None] * multiples) @ masses).real
        return np.nan_to_num(logarithms, nan=np.inf)

    def log_transform(circle: Circle) -> Complexes:
        if multiples.size <= 8:
            deficits = -masses @ np.expm1(np.outer(multiples, circle.log_z))
        else:
            deficits = masses.sum() - circle.forward(floats(np.bincount(multiples.astype(int) % circle.size, masses)))
        return count.log_generating(continuous + deficits)

    return atoms_on_unit(multiples, unit, cumulants, log_transform, _MOST_POINTS)


def _listed(count: Count, values: Floats, masses: Floats, continuous: float) -> CompoundAtoms:
    share = masses.sum()
    chances = count.thinned_probabilities(share + continuous, _MOST_CLAIMS)
    reach = np.cumsum(chances[::-1])[::-1]
    if chances.sum() < NEGLIGIBLE:
        return CompoundAtoms(NO_ATOMS, np.zeros(1))
    years, work = [Atoms(np.zeros(1), np.ones(1))], 0
    while len(years) < chances.size and (work := work + years[-1].values.size * values.size) <= _MOST_SUMS:
        sums, places = grouped(np.add.outer(years[-1].values, values).ravel())
        found = np.bincount(places, np.outer(years[-1].masses, masses / (share + continuous)).ravel())
        if not (kept := found * reach[len(years)] > NEGLIGIBLE).any():
            break
        years.append(Atoms(sums[kept], floats(found[kept])))
    sums, places = grouped(np.concatenate([year.values for year in years]))
    weighted = np.concatenate([year.masses * chance for year, chance in zip(years, chances, strict=False)])
    return CompoundAtoms(Atoms.merged(sums[places], weighted), chances[: len(years)])
