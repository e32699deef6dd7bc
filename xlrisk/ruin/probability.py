"""The probability of ruin."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.answer import Answer
from xlrisk.errors import blame
from xlrisk.models import readers
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.cache import cached
from xlrisk.ruin.accuracy import check_simulated, errors_of
from xlrisk.ruin.arguments import over_horizons, read_process
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.register import solve


def ruin_curve(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    """`ruin_probability` for checked, distinct, increasing capitals."""
    if not horizon:
        return Answer(np.zeros(capitals.size), "closed form")
    return _solved(process, tuple(capitals.tolist()), horizon, options)


@cached
def _solved(process: Process, capitals: tuple[float, ...], horizon: float, options: RuinOptions) -> Answer[Floats]:
    with np.errstate(all="ignore"):
        return solve(process, floats(capitals), horizon, options)


def ruin_probability(
    process: Process | str, capital: ArrayLike, horizon: ArrayLike, options: RuinOptions | str | None = None
) -> Answer[Any]:
    """The probability that the surplus falls below 0 within the horizon, which may be "inf".

    Capitals and horizons broadcast, so a column of one and a row of the other give a table.
    """
    model, settings = read_process(process), RuinOptions.read(options)
    with blame("capital"):
        capitals = readers.each(readers.non_negative, capital)

    def compute(values: Floats, length: float) -> Answer[Floats]:
        answer = ruin_curve(model, values, length, settings)
        if settings.method == "auto" and answer.seed is not None:
            with blame("capital"):
                check_simulated(answer.value, errors_of(answer))
        return answer

    return over_horizons(compute, capitals, horizon)
