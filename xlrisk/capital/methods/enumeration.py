"""Discrete lines under any copula, by listing every amount that their total can take."""

import math

import numpy as np

from xlrisk.capital.atomic_total import AtomicTotal, Listing
from xlrisk.capital.lattices.grid import grid_noise, is_closed_form, joint_masses
from xlrisk.capital.lattices.lines import Slices
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import capital_method
from xlrisk.capital.total import OutOfReach, Total
from xlrisk.errors import Refusal
from xlrisk.models.copulas.extremes import Comonotonic
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.scores import FARTHEST
from xlrisk.numerics.units import grouped

_MOST_VALUES = 2**22  # combinations times lines
_MOST_JOINED_LINES = 12


class EnumeratedTotal(AtomicTotal):
    method = "exact: a sum over the lines' combinations"

    def __init__(self, listing: Listing) -> None:
        self.listing, self.effort = listing, 1 + listing.rows.size / 5000

    def at_level(self, level: float) -> tuple[Listing, int]:
        if (place := self.listing.place(level)) is None:
            raise OutOfReach("level: it is too extreme for the precision of this copula. Use a less extreme one.")
        return self.listing, place

    def at_amount(self, amount: float) -> Listing:
        return self.listing


def _merged(amounts: Floats, rows: Floats) -> tuple[Floats, Floats]:
    distinct, places = grouped(amounts)
    return distinct, floats([np.bincount(places, row, distinct.size) for row in rows])


def _block(block: Distribution | JointRisk) -> tuple[Floats, Floats, float] | None:
    """A block's amounts, rows and noise, as in a `Listing`."""
    if isinstance(block, Distribution):
        values, masses = block.atoms
        return values, np.array([values * masses, masses]), 0.0
    if not isinstance(block, Portfolio):
        return None
    lines, copula = block.margins, block.copula
    sizes = [line.atoms.values.size for line in lines]
    combinations = sum(sizes) if isinstance(copula, Comonotonic) else math.prod(sizes)
    if combinations * len(lines) > _MOST_VALUES or len(lines) > _MOST_JOINED_LINES:
        return None
    if len(lines) > 3 and not is_closed_form(copula, len(lines)):
        return None
    scores = [np.clip(line.score(line.atoms.values), -FARTHEST, FARTHEST) for line in lines]
    try:
        masses, places = joint_masses(copula, [Slices(ends, np.arange(ends.size)) for ends in scores])
    except Refusal:
        return None
    losses = floats([line.atoms.values[place] for line, place in zip(lines, places, strict=True)])
    return *_merged(losses.sum(axis=0), np.vstack([losses * masses, masses])), grid_noise(copula, len(lines))


@capital_method(5, "exact", Portfolio)
def discrete_lines(portfolio: Portfolio, options: CapitalOptions) -> Total | None:
    if len(portfolio.margins) == 1 or not all(line.is_discrete for line in portfolio.margins):
        return None
    amounts, rows, noise = np.zeros(1), np.ones((1, 1)), 0.0
    for block in portfolio.blocks:
        if (found := _block(block)) is None:
            return None
        own_amounts, own_rows, own_noise = found
        if amounts.size * own_amounts.size * (len(rows) + len(own_rows)) > _MOST_VALUES:
            return None
        products = np.concatenate([rows[:-1, :, None] * own_rows[-1], rows[-1, :, None] * own_rows[:, None]])
        amounts, rows = _merged(np.add.outer(amounts, own_amounts).ravel(), products.reshape(len(products), -1))
        noise += own_noise
    return EnumeratedTotal(Listing(amounts, rows, np.zeros(len(rows)), noise))
