"""A table of equally likely scenarios."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlrisk import limits
from xlrisk.errors import Refusal, shown
from xlrisk.models.tables import words
from xlrisk.models.tables.columns import Column, column_of, split_columns
from xlrisk.models.tables.layout import Body, find_body, without_summaries
from xlrisk.models.tables.numbers import NumberStyle, Rows
from xlrisk.models.tables.periods import period_grid
from xlrisk.models.tables.roles import LABELS, check_unlabelled, column_roles
from xlrisk.models.tables.totals import total_column, total_row
from xlrisk.models.tables.words import Heading
from xlrisk.numerics.arrays import Floats, Integers, floats


class Scenarios:
    """Losses with a row for each scenario and a column for each line. The array is not copied.

    Losses of shape (scenarios, periods, lines) are kept as `periods`, each period's own and not cumulated, and
    `losses` holds their sums over the periods. `notes` are remarks on how the table was read. `check=False` allows
    a column or row that is the total of others, and a column that looks like scenario numbers.
    """

    def __init__(
        self, losses: ArrayLike, names: Sequence[str] | None = None, notes: Sequence[str] = (), *, check: bool = True
    ) -> None:
        try:
            table = floats(losses)
        except (TypeError, ValueError):
            raise Refusal("scenarios must be numbers, in rows of one length.") from None
        if not 1 <= table.ndim <= 3 or not table.size:
            raise Refusal("scenarios need a row each and a column for each line.")
        self.periods: Floats | None = table if table.ndim == 3 else None
        self.losses: Floats = table.sum(axis=1) if table.ndim == 3 else table.reshape(len(table), -1)
        count, width = self.losses.shape
        if count > limits.SCENARIOS or width > limits.LINES:
            raise Refusal(
                f"there are {count:,} scenarios of {width:,} lines. The limits are {limits.SCENARIOS:,} scenarios, "
                f"a row each, and {limits.LINES:,} lines."
            )
        given = [""] * width if names is None else list(map(str, names))
        if len(given) != width:
            raise Refusal(f"there are {len(given)} names for {width} lines. Give one for each.")
        self.line_names = tuple(name or f"Line {line}" for line, name in enumerate(given, 1))
        self.notes = tuple(notes)
        with np.errstate(all="ignore"):
            self.totals: Floats = self.losses @ np.ones(width)
        columns = [Column(line + 1, self.losses[:, line], name=name) for line, name in enumerate(given)]
        self._check_finite(columns)
        if check:
            self._check_totals(columns)
            check_unlabelled(columns)

    def __repr__(self) -> str:
        return f"<{len(self.totals):,} scenarios of {', '.join(self.line_names)}>"

    def _check_finite(self, columns: list[Column]) -> None:
        if not (finite := np.isfinite(self.totals)).all():
            row = np.argmin(finite)
            if np.isfinite(self.losses[row]).all():
                raise Refusal(f"the losses of row {row + 1} are too large to add up. Work in larger units.")
            column = columns[np.argmin(np.isfinite(self.losses[row]))]
            raise Refusal(f"row {row + 1}, {column} is missing or infinite. Give a number, 0 for no loss.")

    def _check_totals(self, columns: list[Column], rows: Integers | None = None) -> None:
        with np.errstate(all="ignore"):
            found = total_column(self.losses)
            summary = total_row(self.losses, self.totals) if self.periods is None else None
        if found:
            positions = [str(columns[part].position) for part in found[1]]
            parts = f"columns {', '.join(positions[:-1])} and {positions[-1]}"
            parts = parts if len(positions) <= 8 else f"{len(positions)} other columns"
            raise Refusal(f"{columns[found[0]]} is the total of {parts}, so they would count twice. Leave it out.")
        for column in columns:
            if len(columns) > 1 and words.heading(column.name) is Heading.TOTAL:
                raise Refusal(
                    f"{column} is headed as a total, so other lines would count twice. "
                    "Leave it out, or rename it if it is a line of its own."
                )
        if summary:
            row, kind = summary
            raise Refusal(
                f"row {row + 1 if rows is None else rows[row]} is the {kind} of the rows "
                f"{'above' if row else 'below'} it, not a scenario. Leave it out."
            )


def as_scenarios(value: Any) -> Scenarios:
    """Scenarios from an array, a list of rows with or without a header, a dict of columns, or a pandas table."""
    if isinstance(value, Scenarios):
        return value
    if hasattr(value, "iloc"):
        frame = value.to_frame() if value.ndim == 1 else value
        return _plain_frame(frame) or _from_body(_frame_body(frame))
    if isinstance(value, dict):
        if len({len(column) for column in value.values()}) != 1:
            raise Refusal("the columns differ in length. Give a loss for each scenario in each.")
        return from_rows([[str(name) for name in value], *zip(*value.values(), strict=True)])
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
        value = np.ma.filled(value.astype(float), np.nan)
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind in "fiu":
            return Scenarios(array)
        value = array.tolist()
    if not isinstance(value, list | tuple | range):
        raise Refusal(f"{shown(value)} is not a table. Give scenarios, a row each, with a column for each line.")
    rows: list[Any] = [row if isinstance(row, list | tuple | np.ndarray) else [row] for row in value]
    return Scenarios(rows) if rows and np.ndim(rows[0][:1]) == 2 else from_rows(rows)


def from_rows(
    rows: Rows, style: NumberStyle | None = None, columns: Sequence[str] | None = None, *, is_file: bool = False
) -> Scenarios:
    """Scenarios from rows of cells. `columns` picks the lines by heading, number or letter.

    A file may have empty rows, which in a range are holes. A range may end in spare columns, which a file has not.
    """
    style = style or NumberStyle(rows)
    body = find_body(split_columns(rows, style), style, skip_empty_rows=is_file)
    if is_file and not columns:
        headed = [column for column in body.columns if column.name and words.heading(column.name) is Heading.LOSS]
        body.check_numbers([column for column in headed if not column.filled.any()])
    return _from_body(body, columns)


def _plain_frame(frame: Any) -> Scenarios | None:
    """A pandas table that holds only losses, read in place. None if any of it needs a closer look."""
    names = [name.strip() for name in frame.columns if isinstance(name, str) and words.is_plain_line(name)]
    is_plain = len(names) == frame.shape[1] and all(kind == np.float64 for kind in frame.dtypes)
    if is_plain and frame.index.dtype.kind == "i" and frame.index.name is None:
        with suppress(Refusal):
            return Scenarios(frame.to_numpy(), names)
    return None


def _frame_body(frame: Any) -> Body:
    if len(frame) and words.is_summary(frame.index[-1]):
        frame = frame.rename_axis("id").reset_index(allow_duplicates=True)
    elif any(isinstance(name, str) and words.heading(name) in LABELS for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    series = [frame.iloc[:, place] for place in range(frame.shape[1])]
    texts = {
        place: cells.astype(object).where(cells.notna(), None).tolist()
        for place, cells in enumerate(series)
        if cells.dtype.kind not in "fiu"
    }
    style = NumberStyle(list(zip(*texts.values(), strict=True)))
    numbered = list(frame.columns) == list(range(len(series)))
    columns = []
    for place, cells in enumerate(series):
        if place in texts:
            column = column_of(place + 1, texts[place], style)
        else:
            column = Column(place + 1, cells.to_numpy(dtype=float, na_value=np.nan))
        columns.append(replace(column, name="" if numbered else str(cells.name).strip()))
    if not columns or not (filled := np.logical_or.reduce([column.filled for column in columns])).any():
        raise Refusal("the table is empty. Give a row for each scenario and a column for each line.")
    end = len(filled) - int(np.argmax(filled[::-1]))
    return without_summaries(Body(columns, np.arange(1, len(filled) + 1), style).keeping(slice(end)))


def _from_body(body: Body, wanted: Sequence[str] | None = None) -> Scenarios:
    roles = column_roles(body, wanted)
    lines = [column for column, role in roles.items() if role is Heading.LOSS]
    body.check_numbers(lines)
    body.check_labels([column for column in roles if column not in lines])
    losses = np.array([line.numbers for line in lines]).T
    if np.isinf(losses).any():
        row, line = np.argwhere(np.isinf(losses))[0]
        raise Refusal(f"row {body.rows[row]}, {lines[line]} is infinite. Give a finite loss.")
    notes = list(body.notes)
    if not wanted and (unused := [c for c in body.columns if c not in lines and (c.name or c in roles)]):
        notes.append(f"Left out, as holding no losses: {', '.join(map(str, unused))}.")
    if periods := period_grid(body, roles):
        grid, column = periods
        losses = losses[grid]
        notes.append(f"Each scenario has {grid.shape[1]:,} rows, one for each period of {column}, which add up.")
    scenarios = Scenarios(losses, [line.name for line in lines], notes, check=False)
    scenarios._check_totals(lines, body.rows)
    return scenarios
