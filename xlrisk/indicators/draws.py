"""Scenarios of each line's losses to date, net of premiums, with shape (lines, periods, scenarios)."""

from collections.abc import Iterator

import numpy as np

from xlrisk import limits
from xlrisk.capital.importance import Shifts
from xlrisk.errors import Refusal
from xlrisk.models.portfolios.multi_period import MultiPeriod
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.sampling import sobol_normals

MOST_INPUTS = 2_000  # random numbers in a scenario


def input_count(model: MultiPeriod) -> int:
    return model.periods * model.portfolio.input_count


def value_count(model: MultiPeriod) -> int:
    return model.periods * len(model.line_names)


def require_simulable(model: MultiPeriod, scenarios: int) -> None:
    if (lines := len(model.line_names)) > limits.SIMULATED_LINES:
        raise Refusal(
            f"portfolio: its {lines} lines need a simulation, which takes at most {limits.SIMULATED_LINES}. Merge some."
        )
    if (size := max(input_count(model), value_count(model))) > MOST_INPUTS:
        raise Refusal(
            f"portfolio: a scenario needs {size:,} random numbers, and the limit is {MOST_INPUTS:,}. "
            "Use fewer periods or lines."
        )
    if scenarios * size > limits.SIMULATED_VALUES:
        most = limits.SIMULATED_VALUES // size
        raise Refusal(f"options: scenarios: {scenarios:,} are too many for this model. Ask for at most {most:,}.")


def net_losses(model: MultiPeriod, normals: Floats) -> Floats:
    """From normal numbers of shape (inputs, scenarios), in which the periods follow each other."""
    net = np.empty((len(model.line_names), model.periods, normals.shape[1]))
    for period, block in enumerate(np.split(normals, model.periods)):
        net[:, period] = model.portfolio.losses(block)
        if period:
            net[:, period] += net[:, period - 1]
    net -= model.earned.T[:, :, None]
    return net


def chunks(
    model: MultiPeriod, count: int, seed: tuple[int, ...], shifts: Shifts | None
) -> Iterator[tuple[Floats, Floats | None]]:
    """One scramble of Sobol points, with the scenarios' weights if they are shifted."""
    for normals in sobol_normals(input_count(model) + (shifts is not None), count, seed):
        inputs, masses = (normals, None) if shifts is None else shifts.apply(normals)
        yield net_losses(model, inputs), masses


def table_losses(table: Scenarios, rows: np.ndarray | slice = slice(None)) -> Floats:
    if table.periods is None:
        return np.ascontiguousarray(table.losses[rows].T)[:, None]
    return np.ascontiguousarray(np.cumsum(table.periods[rows], axis=1).T)
