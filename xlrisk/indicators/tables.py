"""A user's own table of scenarios. The answers are exact for the table; their errors take it as a random sample."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.indicators.draws import table_losses
from xlrisk.indicators.problem import TableProblem
from xlrisk.indicators.remarks import remarks
from xlrisk.indicators.sample import Sample, penalties
from xlrisk.indicators.symmetry import Groups
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.sampling import REPLICATES

SMALLEST_SAMPLE = 100  # a shorter table is taken as the whole law
FEWEST_COUNTED = 10

_AS_SAMPLE = "The value is exact for this table. The standard error takes its scenarios as a random sample."


def _notes(problem: TableProblem) -> tuple[str, ...]:
    periods = "Each row is one period's losses net of premiums. Reserves are looked at when each period ends."
    return (*problem.table.notes, *([] if problem.table.periods is None else [periods]))


def _gross_size(problem: TableProblem) -> float:
    """The size of the amounts whose rounding can move a total across the capital."""
    losses = problem.table.losses if problem.table.periods is None else problem.table.periods
    return 0.0 if losses.min() >= 0 else -float(losses.min())


def minimise(problem: TableProblem, capital: float, seed: int) -> Answer[Floats]:
    table, count = problem.table, len(problem.table.losses)
    is_sample = count >= SMALLEST_SAMPLE
    groups = Groups.of(range(len(table.line_names)))
    sample = Sample(problem, capital, groups, _gross_size(problem))
    for rows in np.array_split(np.random.default_rng(seed).permutation(count), REPLICATES if is_sample else 1):
        sample.add([(table_losses(table, np.sort(rows)), None)])
    if sample.counted < (min(FEWEST_COUNTED, 0.02 * count) if is_sample else 1):
        raise problem.nothing_counts(
            capital, f"in {f'only {sample.counted}' if sample.counted else 'none'} of the {count:,} scenarios"
        )
    split, errors = sample.minimise()
    notes = (*_notes(problem), *remarks(split, np.zeros(errors.size), groups, table.line_names, 1e-9 * capital))
    notes += (f"{sample.counted:,} of the {count:,} scenarios count.", *([_AS_SAMPLE] if is_sample else []))
    return Answer(split.amounts, "exact minimiser on the scenarios", errors, count, seed if is_sample else None, notes)


def evaluate(problem: TableProblem, allocation: Floats, seed: int) -> Answer[float]:
    costs = penalties(problem, table_losses(problem.table), allocation, _gross_size(problem))
    value, method = float(costs.mean()), "mean over the scenarios"
    if costs.size < SMALLEST_SAMPLE:
        return Answer(value, method, 0.0, costs.size, notes=_notes(problem))
    error = float(costs.std(ddof=1)) / math.sqrt(costs.size)
    return Answer(value, method, error, costs.size, seed, (*_notes(problem), _AS_SAMPLE))
