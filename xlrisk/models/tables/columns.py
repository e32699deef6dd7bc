"""Rows of cells turned into columns of numbers, a chunk of rows at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlrisk import limits
from xlrisk.errors import Refusal, shown
from xlrisk.models.readers import is_blank
from xlrisk.models.tables.numbers import NumberStyle, Rows
from xlrisk.numerics.arrays import Flags, Floats, Integers

_CHUNK_ROWS = 512
_SAMPLE_ROWS = 256
_LONGEST_NAME = 24

Cells = Sequence[Any] | Floats


@dataclass(frozen=True, eq=False)
class Column:
    """`numbers` is NaN where a cell holds none. `others` has such cells, and None for numbers and blanks."""

    position: int
    numbers: Floats
    others: NDArray[np.object_] | None = None
    name: str = ""

    def __str__(self) -> str:
        name = self.name if len(self.name) <= _LONGEST_NAME else self.name[: _LONGEST_NAME - 3] + "..."
        return f"column {self.position}" + (f" ({name})" if name else "")

    def __getitem__(self, rows: slice | Integers) -> "Column":
        return replace(self, numbers=self.numbers[rows], others=None if self.others is None else self.others[rows])

    def cell(self, row: int) -> Any:
        number = float(self.numbers[row])
        return number if number == number else None if self.others is None else self.others[row]

    @cached_property
    def filled(self) -> Flags:
        is_number = ~np.isnan(self.numbers)
        if self.others is None:
            return is_number
        is_number[~is_number] = np.not_equal(self.others[~is_number], np.array(None))
        return is_number

    @cached_property
    def sample(self) -> Floats:
        """Numbers from evenly spread rows."""
        numbers = self.numbers[:: max(1, len(self.numbers) // _SAMPLE_ROWS)]
        return numbers[~np.isnan(numbers)]

    @cached_property
    def is_whole(self) -> bool:
        return bool((self.sample == np.round(self.sample)).all())

    @cached_property
    def is_numeric(self) -> bool:
        """Whether at least half of its filled cells are numbers."""
        count = np.count_nonzero(~np.isnan(self.numbers))
        return bool(count > 0 and 2 * count >= np.count_nonzero(self.filled))


def column_of(position: int, cells: Cells, style: NumberStyle) -> Column:
    if isinstance(cells, np.ndarray):
        return Column(position, cells)
    kinds = set(map(type, cells))
    if kinds <= {float, int, type(None)}:
        return Column(position, np.array(cells, dtype=float))
    if kinds == {str} and (numbers := style.bare_numbers(cells)) is not None:
        return Column(position, numbers)
    numbers = np.array([cell if type(cell) is float else style.number(cell) for cell in cells], dtype=float)
    others = np.full(len(cells), None)
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        if not is_blank(cell := cells[row]) and type(cell) is not float:
            others[row] = cell.strip() if isinstance(cell, str) else cell
    return Column(position, numbers, others)


def _joined(position: int, parts: list[Column | None], lengths: list[int]) -> Column:
    numbers = np.full(sum(lengths), np.nan)
    others = np.full(len(numbers), None) if any(part and part.others is not None for part in parts) else None
    start = 0
    for part, length in zip(parts, lengths, strict=True):
        if part is not None:
            numbers[start : start + length] = part.numbers
            if others is not None and part.others is not None:
                others[start : start + length] = part.others
        start += length
    return Column(position, numbers, others)


def transposed_chunks(rows: Rows) -> Iterator[list[Cells]]:
    """The cells column by column, a chunk of rows at a time. Rows may differ in length."""
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK_ROWS)):
        yield list(zip_longest(*chunk)) or [[None] * len(chunk)]


def split_columns(rows: Rows, style: NumberStyle) -> list[Column]:
    """The columns that hold anything. Rows with a `transposed_chunks` method have a faster way of their own."""
    chunks: list[dict[int, Column]] = []
    lengths: list[int] = []
    positions: set[int] = set()
    for chunk in rows.transposed_chunks(style) if hasattr(rows, "transposed_chunks") else transposed_chunks(rows):
        filled = {
            position: column_of(position, cells, style)
            for position, cells in enumerate(chunk, 1)
            if isinstance(cells, np.ndarray) or any(cell is not None and cell != "" for cell in cells)
        }
        chunks.append(filled)
        lengths.append(len(chunk[0]))
        positions.update(filled)
        _check_size(sum(lengths), len(positions))
    columns = [_joined(place, [parts.pop(place, None) for parts in chunks], lengths) for place in sorted(positions)]
    return [column for column in columns if column.filled.any()]


def _check_size(rows: int, columns: int) -> None:
    # The slack is for titles and labels. Scenarios holds the losses themselves to the exact limits.
    if columns > limits.LINES + 100:
        raise Refusal(
            f"there are {columns:,} columns, and the limit is {limits.LINES:,} lines. Give a row for each scenario."
        )
    if rows > limits.SCENARIOS + 1000 or rows * columns > limits.SIMULATED_VALUES:
        raise Refusal(
            f"the table is too large. The limits are {limits.SCENARIOS:,} scenarios "
            f"and {limits.SIMULATED_VALUES:,} cells."
        )


def fault(column: Column, row: int, row_number: int, style: NumberStyle) -> Refusal:
    """The refusal of a cell that should hold a loss."""
    cell = column.cell(row)
    place = f"row {row_number}, {column}"
    if cell is None:
        return Refusal(f"{place} is blank. Fill it, with 0 for no loss, or delete the row.")
    if doubt := style.doubt(cell):
        return Refusal(f"{place} holds {doubt}")
    if str(cell).startswith("#"):
        return Refusal(f"{place} holds the error {str(cell)[:20]}. Mend that cell first.")
    text = "the text " if isinstance(cell, str) else ""
    return Refusal(f"{place} holds {text}{shown(cell)}, not a number. Type the loss there, or leave it out.")
