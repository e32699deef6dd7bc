"""Readers of the arguments that questions about a process share, and tables of answers over them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from xlrisk.answer import Answer, gather
from xlrisk.errors import Refusal, blame
from xlrisk.limits import QUESTIONS
from xlrisk.models import readers
from xlrisk.models.model import model_of
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats

MOST_HORIZONS = 50


def read_process(value: object) -> Process:
    with blame("process"):
        return model_of(Process)(value)


def read_horizon(value: object) -> float:
    if readers.is_blank(value):
        raise Refusal('it is blank. Give a length of time, or "inf" for no limit.')
    return readers.non_negative_or_infinity(value)


def over_horizons(compute: Callable[[Floats, float], Answer[Floats]], values: Floats, horizon: object) -> Answer[Any]:
    """Answers for values and horizons that broadcast. `compute` gets distinct, increasing values and one horizon."""
    with blame("horizon"):
        horizons = readers.each(read_horizon, horizon)
        if np.unique(horizons).size > MOST_HORIZONS:
            raise Refusal(f"there are {np.unique(horizons).size:,} horizons. The limit is {MOST_HORIZONS} in one call.")
        try:
            values, horizons = np.broadcast_arrays(values, horizons)
        except ValueError:
            raise Refusal("its shape does not fit. Give one horizon, one for each value, or a row.") from None
        if values.size > QUESTIONS:
            raise Refusal(f"the table would have {values.size:,} cells. The limit is {QUESTIONS:,}.")
    cells: dict[int, Answer[float]] = {}
    for length in np.unique(horizons):
        places = np.flatnonzero(horizons == length)
        distinct, order = np.unique(values.flat[places], return_inverse=True)
        answer = compute(distinct, float(length))
        errors = None if answer.error is None else np.broadcast_to(answer.error, distinct.shape)
        if places.size == values.size and values.ndim:
            order = order.reshape(values.shape)
            return replace(answer, value=answer.value[order], error=None if errors is None else errors[order])
        for place, item in zip(places.tolist(), order.tolist(), strict=True):
            error = None if errors is None else float(errors[item])
            cells[place] = Answer(
                float(answer.value[item]), answer.method, error, answer.scenarios, answer.seed, answer.notes
            )
    return gather([cells[place] for place in range(values.size)], values.shape)
