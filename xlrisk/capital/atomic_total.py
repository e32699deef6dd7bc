"""A total that takes listed amounts, with the thesis's treatment of the atom at the VaR."""

import numpy as np

from xlrisk.capital.total import Estimate, Total
from xlrisk.models.distributions.base import level_slack
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.units import SAME

_CLEAR = 1e4


class Listing:
    """The total's least amounts. `rows` has E[X; S = amount] for each line X, and then P(S = amount).

    `rest` is the like for all greater amounts together. `noise` is the absolute error of a cumulative probability.
    """

    def __init__(self, amounts: Floats, rows: Floats, rest: Floats, noise: float) -> None:
        self.amounts, self.rows, self.noise = amounts, rows, noise
        self.below = np.cumsum(rows[-1])
        self.above = np.cumsum(np.column_stack([rest, rows[:, :0:-1]]), axis=1)[:, ::-1]
        self.sizes = np.abs(rows[:-1]).sum(axis=1) + np.abs(amounts).max() / (len(rows) - 1)

    def place(self, level: float, benefit: int = 1) -> int | None:
        """Of the VaR, if it is listed. A level within the noise of a probability has the benefit of the doubt."""
        slack = benefit * (level_slack(level, 1 - level) + self.noise)
        reached = self.below >= level - slack if level < 0.5 else self.above[-1] <= 1 - level + slack
        reached &= self.rows[-1] > self.noise / 10
        return int(reached.argmax()) if reached.any() else None


class AtomicTotal(Total):
    """A method defines `at_level` and `at_amount`, which give a listing that reaches so far."""

    def at_level(self, level: float) -> tuple[Listing, int]:
        """With the place of the VaR in it."""
        raise NotImplementedError

    def at_amount(self, amount: float) -> Listing:
        raise NotImplementedError

    def var(self, level: float) -> Estimate:
        listing, place = self.at_level(level)
        var = float(listing.amounts[place])
        if listing.rows[-1, place] > _CLEAR * (listing.noise + level_slack(level, 1 - level)):
            return Estimate(var)
        # Among atoms as small as the noise, it is hidden which of them reaches the level.
        latest = listing.place(level, benefit=-1)
        return Estimate(var, float(listing.amounts[-1 if latest is None else latest]) - var)

    def beyond(self, level: float) -> float:
        listing, place = self.at_level(level)
        above = float(listing.above[-1, place])
        return above if above > listing.noise else 0.0

    def cdf(self, amount: float) -> Estimate:
        listing = self.at_amount(amount)
        slack = SAME * max(abs(amount), -listing.amounts[0])
        passed = int(np.searchsorted(listing.amounts, amount + slack, side="right"))
        return Estimate(float(np.clip(listing.below[passed - 1], 0, 1)), listing.noise) if passed else Estimate(0.0)

    def var_shares(self, level: float) -> Estimate:
        listing, place = self.at_level(level)
        parts = listing.rows[:, place]
        if not listing.amounts[place] and (np.abs(parts[:-1]) <= 1e-14 * listing.sizes).all():
            return Estimate(np.zeros(parts.size - 1), self.var(level).error)
        return Estimate(parts[:-1] / parts[-1], listing.noise * listing.sizes / parts[-1] + self.var(level).error)

    def tvar_shares(self, level: float) -> Estimate:
        listing, place = self.at_level(level)
        above, at = listing.above[:, place], listing.rows[:, place]
        shares = (above[:-1] + (1 - level - above[-1]) * at[:-1] / at[-1]) / (1 - level)
        return Estimate(shares, listing.noise * listing.sizes / (1 - level) + 1e-14 * np.abs(shares))
