"""Plain random scenarios, for users' own calculations."""

import numpy as np

from xlrisk.answer import Answer
from xlrisk.capital.risks import RiskLike, as_risk
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.options import DEFAULT_SEED, Options
from xlrisk.models.record import parameter
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats

MOST_ROWS = 1_048_576  # a sheet's
MOST_VALUES = 10_485_760


class SeedOptions(Options):
    seed: int = parameter(readers.whole(0, 2**32 - 1), "The seed of the random numbers.", default=DEFAULT_SEED)


def simulate(risk: RiskLike, count: int, options: SeedOptions | str | None = None) -> Answer[Floats]:
    """Independent, equally likely scenarios, with a row for each and a column for each line.

    A larger count keeps the earlier rows. A table of scenarios is resampled with replacement.
    """
    risk, seed = as_risk(risk), SeedOptions.read(options).seed
    with blame("count"):
        count = readers.whole(1, MOST_ROWS)(count)
        if (values := count * len(risk.line_names)) > MOST_VALUES:
            raise Refusal(f"that makes {values:,} numbers, and the limit is {MOST_VALUES:,}. Ask for fewer.")
    generator = np.random.default_rng(seed)
    if isinstance(risk, Scenarios):
        rows = risk.losses[generator.integers(len(risk.losses), size=count)]
        return Answer(rows, "rows drawn with replacement", None, count, seed, risk.notes)
    sizes = np.diff([*range(0, count, 2**14), count])
    chunks = [risk.losses(generator.standard_normal((size, risk.input_count)).T.copy()).T for size in sizes]
    return Answer(np.vstack(chunks), "pseudo-random numbers (PCG64)", None, count, seed)
