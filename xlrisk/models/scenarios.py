"""A table of equally likely scenarios."""

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.errors import Refusal
from xlrisk.numerics.arrays import Floats, floats


class Scenarios:
    """Losses with a row for each scenario and a column for each line. The array is not copied."""

    def __init__(self, losses: ArrayLike, names: tuple[str, ...] | None = None) -> None:
        table = floats(losses)
        self.losses: Floats = table[:, None] if table.ndim == 1 else table
        if self.losses.ndim != 2 or not self.losses.size:
            raise Refusal("scenarios need a row each and a column for each line.")
        self.line_names = names or tuple(f"Line {line}" for line in range(1, self.losses.shape[1] + 1))
        self.totals: Floats = self.losses @ np.ones(self.losses.shape[1])
        if not np.isfinite(self.totals).all():
            raise Refusal(f"row {np.argmin(np.isfinite(self.totals)) + 1} has a missing or infinite loss. Mend it.")
