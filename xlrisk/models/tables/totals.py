"""Finding a column or a row that is, up to rounding, the total of others.

A total holds on every row, so a few hundred rows rule nearly all candidates out before the whole table is read.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers

_SAMPLE_ROWS = 256
_EVERY_SUBSET_UP_TO = 12  # columns
_SLACK = 1e-6  # sums in single precision
_FOOT_ROWS = 8
_CHUNK = 2**16


class Rounding(NamedTuple):
    """For each column, the unit of the last decimal that it shows, and of the last significant digit."""

    unit: Floats
    relative_unit: Floats

    @classmethod
    def of(cls, sample: Floats) -> "Rounding":
        # A few round numbers are no sign of rounding to thousands.
        coarsest = 6 if len(sample) >= 30 else 0
        return cls(_unit(sample, coarsest), _unit(sample / _decade(sample), -2 if coarsest else -4))

    def tolerance(self, values: Floats, columns: Integers | slice = slice(None)) -> Floats:
        """The most that rounding can have moved each row's sum."""
        last_place = np.maximum(self.unit[columns], self.relative_unit[columns] * _decade(values) * (values != 0))
        return (0.5 * last_place + _SLACK * abs(values)).sum(axis=1)


def _decade(values: Floats) -> Floats:
    return 10.0 ** np.floor(np.log10(np.where(abs(values) > 1e-300, abs(values), 1.0)))


def _unit(sample: Floats, coarsest: int) -> Floats:
    """The largest power of ten that divides all of a column, or 0 if it is finer than matters."""
    unit = np.zeros(sample.shape[1])
    for power in range(-8, coarsest + 1):
        scaled = sample[:64] / 10.0**power
        if not (divides := (abs(scaled - np.round(scaled)) <= 1e-13 * abs(scaled)).all(axis=0)).any():
            break
        scaled = sample[:, divides] / 10.0**power
        unit[np.flatnonzero(divides)[(abs(scaled - np.round(scaled)) <= 1e-13 * abs(scaled)).all(axis=0)]] = 10.0**power
    return np.where(sample.any(axis=0), unit, 0.0)


def _sample(losses: Floats) -> Floats:
    """Evenly spread rows, and more in which the columns that are mostly zero are not."""
    count, width = losses.shape
    rows = [np.arange(0, count, max(1, count // max(_SAMPLE_ROWS, 2 * width)))]
    if len(rows[0]) == count:
        return losses
    wanting = np.flatnonzero(np.count_nonzero(losses[rows[0]], axis=0) < 8)
    found = np.zeros(width, dtype=int)
    for start in range(0, count, _CHUNK):
        if not len(wanting):
            break
        for column in wanting:
            rows.append(start + np.flatnonzero(losses[start : start + _CHUNK, column])[:8])
            found[column] += len(rows[-1])
        wanting = wanting[found[wanting] < 8]
    return losses[np.unique(np.concatenate(rows))]


def total_column(losses: Floats) -> tuple[int, Integers] | None:
    """A column that is the total of two or more others, and those others."""
    if losses.shape[1] < 3:
        return None
    sample = _sample(losses)
    used = np.flatnonzero(sample.any(axis=0))
    if len(used) < 3:
        return None
    rounding = Rounding.of(sample)
    # In these units a true total is within 1 of its parts' sum on every row.
    scaled = sample[:, used] / np.maximum(rounding.tolerance(sample), 1e-300)[:, None]
    gram = scaled.T @ scaled
    search = _every_subset if len(used) <= _EVERY_SUBSET_UP_TO else _likely_subsets
    for total, parts in search(gram, 1.01 * len(sample)):
        total, parts = int(used[total]), _needed(sample, used[total], used[parts])
        if len(parts) > 1 and all(_adds_up(rows, total, parts, rounding) for rows in (sample, losses)):
            return total, parts
    return None


def _every_subset(gram: Floats, bound: float) -> Iterator[tuple[int, Integers]]:
    width = len(gram)
    subsets = (np.arange(2**width)[:, None] >> np.arange(width) & 1).astype(float)
    products = subsets @ gram
    misfits = (products * subsets).sum(axis=1)[:, None] - 2 * products + np.diag(gram)
    misfits[(subsets == 1) | (subsets.sum(axis=1) < 2)[:, None]] = np.inf
    for total in reversed(range(width)):
        close = np.flatnonzero(misfits[:, total] <= bound)
        for subset in close[np.argsort(misfits[close, total])[:8]]:
            yield total, np.flatnonzero(subsets[subset])


def _likely_subsets(gram: Floats, bound: float) -> Iterator[tuple[int, Integers]]:
    """For a wide table: runs of neighbours, all the other columns, and what a regression on smaller columns picks."""
    width = len(gram)
    sums = np.pad(gram.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    for total in reversed(range(width)):
        ends = np.r_[: max(total - 1, 0), total + 3 : width + 1]
        low, high = np.minimum(ends, total), np.maximum(ends, total + 1)
        # The run with the total in it, less twice the total.
        run = sums[high, high] - 2 * sums[low, high] + sums[low, low]
        across = np.r_[0, gram[total].cumsum()]
        misfits = run - 4 * (across[high] - across[low]) + 4 * gram[total, total]
        if len(ends) and misfits[best := np.argmin(misfits)] <= bound:
            yield total, np.r_[low[best] : total, total + 1 : high[best]]
        if sums[-1, -1] - 4 * across[-1] + 4 * gram[total, total] <= bound:
            yield total, np.delete(np.arange(width), total)
    order = np.argsort(np.diag(gram))
    sizes = np.sqrt(np.diag(gram)[order]) + 1e-300
    ordered = gram[np.ix_(order, order)]
    factor = np.linalg.cholesky(ordered / np.outer(sizes, sizes) + 1e-11 * width * np.eye(width))
    relations = np.linalg.inv(factor) * np.diag(factor)[:, None] * sizes[:, None] / sizes
    relations = np.round(relations.clip(-1, 1))
    for signs in relations[((relations @ ordered) * relations).sum(axis=1) <= bound]:
        for sign in (1, -1):
            if np.count_nonzero(signs == sign) == 1:
                yield int(order[np.argmax(signs == sign)]), np.sort(order[signs == -sign])


def _needed(sample: Floats, total: int, parts: Integers) -> Integers:
    """The parts without which the sum fits worse, so that a copy of one column is not taken for a total."""
    gap = sample[:, total] - sample[:, parts].sum(axis=1)
    for part in parts[np.argsort(abs(sample[:, parts]).sum(axis=0))]:
        if abs(gap + sample[:, part]).sum() <= abs(gap).sum():
            gap, parts = gap + sample[:, part], parts[parts != part]
    return parts


def _adds_up(losses: Floats, total: int, parts: Integers, rounding: Rounding) -> bool:
    columns = np.r_[total, parts]
    signs = np.zeros(losses.shape[1])
    signs[parts], signs[total] = 1, -1
    gaps = abs(losses @ signs)
    doubtful = np.flatnonzero(gaps > 0.5 * rounding.unit[columns].sum() + _SLACK * abs(losses[:, total]))
    if (gaps[doubtful] > rounding.tolerance(losses[np.ix_(doubtful, columns)], columns)).any():
        return False
    # Small whole numbers are all within rounding of one another: the fit must be close beside their spread too.
    spread = abs(losses[:, total] - losses[:, total].mean()).mean()
    return bool(gaps.mean() <= (0.25 if len(losses) >= 30 else 0.02) * spread + _SLACK * abs(losses[:, total]).mean())


def total_row(losses: Floats, totals: Floats) -> tuple[int, str] | None:
    """A first or last row that is the total or the mean of the rest, or a late one that totals those above it."""
    count = len(totals)
    if count < 3:
        return None

    def near(row: int, expected: float) -> bool:
        return bool(abs(totals[row] - expected) < 0.01 * abs(expected))

    whole = totals.sum()
    above = whole - np.cumsum(totals[: -_FOOT_ROWS - 1 : -1])
    suspects = [(0, slice(1, count), whole - totals[0])]
    suspects += [(count - back, slice(count - back), total) for back, total in enumerate(above, 1)]
    for row, rows, total in suspects:
        # In 1, 2, 4, 8 and so on, every number is about the total of those before it.
        if near(row, total) and not (totals[rows] == totals[row] / 2).any() and _is_total(losses[row], losses[rows]):
            return row, "total"
    for row, rest in ((count - 1, losses[:-1]), (0, losses[1:])):
        if near(row, (whole - totals[row]) / (count - 1)) and _is_mean(losses[row], rest):
            return row, "mean"
    return None


def _chance(gaps: Floats, units: Floats, spreads: Floats) -> float:
    """Roughly how likely an ordinary scenario is to come as close in every column."""
    closeness = np.maximum(2 * gaps, np.maximum(units, 1e-12 * spreads))
    return float(np.prod(np.minimum(1, closeness[spreads > 0] / spreads[spreads > 0])))


def _is_total(row: Floats, rest: Floats) -> bool:
    sample = rest[:: max(1, len(rest) // _SAMPLE_ROWS)]
    gaps = abs(row - np.ones(len(rest)) @ rest)
    units = _unit(row[None], 0)
    if (gaps > units / 2 + np.sqrt(len(rest)) * Rounding.of(sample).unit + _SLACK * abs(row)).any():
        return False
    variety = max(len(np.unique(column[column != 0])) for column in sample.T)
    if len(rest) > _SAMPLE_ROWS:
        variety = max(variety, len(np.unique(rest.sum(axis=1))) - 1)
    chance = _chance(gaps, _unit(np.vstack([row, sample]), 6), abs(row))
    exact = (gaps <= _SLACK * abs(row)).all()
    return variety >= 2 and bool(chance < 1e-3 or (exact and variety >= 3 and chance < 0.02))


def _is_mean(row: Floats, rest: Floats) -> bool:
    gaps, units = abs(row - np.ones(len(rest)) @ rest / len(rest)), _unit(row[None], 0)
    if len(rest) < 8 or (gaps > units / 2 + _SLACK * abs(row)).any():
        return False
    return _chance(gaps, units, rest.std(axis=0)) < 1e-7
