"""Lines of data as ranks, which is all that a copula sees of them."""

from typing import NamedTuple

import numpy as np

from xlrisk.errors import Refusal, shown
from xlrisk.limits import SIMULATED_LINES
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.scores import to_score

MOST_VALUES = 250_000


class Ranks(NamedTuple):
    """The normal scores of rank/(rows + 1), of shape (rows, lines), and remarks on them."""

    scores: Floats
    notes: tuple[str, ...]


def read_ranks(table: Scenarios) -> Ranks:
    rows, lines = table.losses.shape
    if not 2 <= lines <= SIMULATED_LINES:
        raise Refusal(f"a copula needs a column for each line, and there are {lines}. Give 2 to {SIMULATED_LINES}.")
    if rows < lines + 3:
        raise Refusal(
            f"there are {rows} rows for {lines} lines. Give at least {lines + 3}, with a column for each line."
        )
    if table.losses.size > MOST_VALUES:
        raise Refusal(
            f"there are {rows:,} rows. The limit for {lines} lines is {MOST_VALUES // lines:,}: give a sample."
        )
    ranks, tied = np.empty((rows, lines)), []
    for line, name in enumerate(table.line_names):
        _, places, counts = np.unique(table.losses[:, line], return_inverse=True, return_counts=True)
        if counts.size == 1:
            raise Refusal(f"{shown(name)} never varies, so it has no ranks. Leave it out.")
        ranks[:, line] = (counts.cumsum() - (counts - 1) / 2)[places]
        if counts.max() > max(0.05 * rows, 1):
            tied.append(f"{counts.max() / rows:.0%} of {shown(name)}")
    notes = [f"Only the ranks of the {rows:,} rows count. Equal values share their mean rank."]
    if tied:
        notes.append(f"One value makes up {', '.join(tied[:4])}. So many ties bias a copula's fit.")
    return Ranks(to_score(ranks / (rows + 1), (rows + 1 - ranks) / (rows + 1)), tuple(notes))
