"""What XR_EXPLAIN says about a minimum that is flat or in a corner."""

from collections.abc import Sequence

import numpy as np

from xlrisk.indicators.equalise import Split
from xlrisk.indicators.symmetry import Groups
from xlrisk.numerics.arrays import Floats


def remarks(
    split: Split, floors: Floats, groups: Groups, names: Sequence[str], resolution: float | Floats
) -> tuple[str, ...]:
    """A range of minimisers narrower than the `resolution` is taken for a point."""
    notes = []
    widths = split.highs - split.lows
    if (widths > resolution).any():
        group = int(np.argmax(widths - resolution))
        low, high = split.lows[group] - floors[group], split.highs[group] - floors[group]
        notes.append(
            f"The minimum is flat: {names[groups.leaders[group]][:40]} can have from {low:.6g} to {high:.6g} with no "
            "change in the indicator. The answer is the centre of the minimisers, which treats all lines alike."
        )
    if (empty := np.flatnonzero((split.amounts <= floors)[groups.membership])).size:
        listed = ", ".join(names[line][:30] for line in empty[:4])
        more = f" and {empty.size - 4} more" if empty.size > 4 else ""
        notes.append(f"The minimum is in a corner: nothing goes to {listed}{more}.")
    return tuple(notes)
