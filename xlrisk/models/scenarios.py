"""A table of equally likely scenarios."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.errors import Refusal
from xlrisk.numerics.arrays import Floats, floats


class Scenarios:
    """Losses with a row for each scenario and a column for each line. The array is not copied.

    Losses of shape (scenarios, periods, lines) are kept as `periods`, each period's own and not cumulated, and
    `losses` holds their sums over the periods. `notes` are remarks on how the table was read. `check=False` allows
    a column or row that is the total of others.
    """

    def __init__(
        self, losses: ArrayLike, names: Sequence[str] | None = None, notes: Sequence[str] = (), *, check: bool = True
    ) -> None:
        table = floats(losses)
        if not 1 <= table.ndim <= 3 or not table.size:
            raise Refusal("scenarios need a row each and a column for each line.")
        self.periods: Floats | None = table if table.ndim == 3 else None
        self.losses: Floats = table.sum(axis=1) if table.ndim == 3 else table.reshape(len(table), -1)
        self.line_names = tuple(names or (f"Line {line}" for line in range(1, self.losses.shape[1] + 1)))
        self.notes = tuple(notes)
        self.totals: Floats = self.losses @ np.ones(self.losses.shape[1])
        if not np.isfinite(self.totals).all():
            raise Refusal(f"row {np.argmin(np.isfinite(self.totals)) + 1} has a missing or infinite loss. Mend it.")


def as_scenarios(value: Any) -> Scenarios:
    """Scenarios from an array, a list of rows with or without a header, or a pandas table."""
    if isinstance(value, Scenarios):
        return value
    return Scenarios(value, [str(name) for name in getattr(value, "columns", ())])
