"""A portfolio that is written again in each of several periods (Cenac et al. 2014, 5)."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.model import Model, model_of
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats, floats

MOST_PERIODS = 120


def _premiums(value: object) -> tuple[float, ...] | tuple[tuple[float, ...], ...]:
    table = readers.rows(readers.non_negative)(value)
    if len(table) == 1 or all(len(row) == 1 for row in table):
        return tuple(premium for row in table for premium in row)
    return table


class MultiPeriod(
    Model,
    family="multi_period",
    example="multi_period(portfolio=correlated_pareto(shape=3, scales=[60, 12]), periods=3, premiums=[31.5, 6.3])",
):
    """A portfolio over independent periods, in each of which a line's reserve gains its premium and pays its loss."""

    kind: ClassVar[str] = "multi-period portfolio"

    portfolio: JointRisk = parameter(model_of(JointRisk), "The losses of one period.")
    periods: int = parameter(readers.whole(1, MOST_PERIODS), "The number of periods.")
    premiums: tuple[float, ...] | tuple[tuple[float, ...], ...] = parameter(
        _premiums, "Each line's premium in a period; or a table with a row for each period."
    )

    def check(self) -> None:
        lines = len(self.portfolio.margins)
        rows = [row for row in self.premiums if isinstance(row, tuple)]
        if not rows and len(self.premiums) != lines:
            raise Refusal(f"premiums: there are {len(self.premiums)} for {lines} lines. Give one for each line.")
        if rows and (len(rows) != self.periods or any(len(row) != lines for row in rows)):
            raise Refusal(
                f"premiums: a table needs a row for each of the {self.periods} periods and a column for each of the "
                f"{lines} lines. Or give one premium for each line."
            )

    @property
    def line_names(self) -> tuple[str, ...]:
        return self.portfolio.line_names

    @cached_property
    def earned(self) -> Floats:
        """The premiums up to the end of each period, of shape (periods, lines)."""
        return np.cumsum(np.broadcast_to(floats(self.premiums), (self.periods, len(self.portfolio.margins))), axis=0)
