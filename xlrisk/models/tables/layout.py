"""Where a table's header and body are, among titles, empty rows, totals and footnotes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlrisk.errors import Refusal, shown
from xlrisk.models.numerals import write_numeral
from xlrisk.models.tables import words
from xlrisk.models.tables.columns import Column, fault
from xlrisk.models.tables.numbers import TITLE_ROWS, NumberStyle
from xlrisk.models.tables.words import Heading
from xlrisk.numerics.arrays import Integers

_FOOT_ROWS = 30
_TRANSPOSE = "Give a row for each scenario and a column for each line, with TRANSPOSE() if need be."


@dataclass(frozen=True)
class Body:
    """The rows that hold scenarios. `rows` has their numbers as the user counts them."""

    columns: list[Column]
    rows: Integers
    style: NumberStyle
    notes: tuple[str, ...] = ()

    def keeping(self, rows: slice | Integers, *notes: str) -> "Body":
        return Body([column[rows] for column in self.columns], self.rows[rows], self.style, (*self.notes, *notes))

    def cells(self, row: int) -> list[Any]:
        return [column.cell(row) for column in self.columns]

    def check_numbers(self, columns: list[Column]) -> None:
        """Refuse the first cell of these columns, in reading order, that holds no number."""
        gaps = [(int(np.argmax(np.isnan(column.numbers))), column) for column in columns]
        if found := [(row, column) for row, column in gaps if np.isnan(column.numbers[row])]:
            row, column = min(found, key=lambda gap: gap[0])
            raise fault(column, row, self.rows[row], self.style)

    def check_labels(self, columns: list[Column]) -> None:
        """Refuse a subtotal among the scenarios."""
        for column in columns:
            if column.others is not None:
                for row in np.flatnonzero(np.isnan(column.numbers)).tolist():
                    cell = column.others[row]
                    if isinstance(cell, str) and words.is_total(cell):
                        raise Refusal(f"row {self.rows[row]} is labelled {shown(cell)}, so is no scenario. Delete it.")


def find_body(columns: list[Column], style: NumberStyle, *, skip_empty_rows: bool) -> Body:
    """The scenarios among some cells, their columns named after the header if there is one."""
    if not columns:
        raise Refusal("the table is empty. Give a row for each scenario and a column for each line.")
    filled = np.flatnonzero(np.logical_or.reduce([column.filled for column in columns]))
    table = Body(columns, np.arange(1, len(columns[0].numbers) + 1), style)
    table = table.keeping(slice(filled[0], filled[-1] + 1) if np.ptp(filled) < len(filled) else filled)
    body = without_summaries(_under_header(table))
    if len(gaps := np.flatnonzero(np.diff(body.rows) > 1)):
        first = body.rows[gaps[0]] + 1
        # In a single column an empty row can't be told from a missing loss.
        if not skip_empty_rows or len(body.columns) == 1:
            raise Refusal(f"row {first} is blank, but later rows are not. Fill it, with 0 for no loss, or delete it.")
        body = replace(body, notes=(*body.notes, f"Empty rows are skipped, the first being row {first}."))
    _check_orientation(body)
    return body


def _numeric_places(table: Body) -> list[int]:
    """The columns that hold numbers in most rows that have any."""
    is_number = [~np.isnan(column.numbers) for column in table.columns]
    counts = [np.count_nonzero(flags) for flags in is_number]
    if not any(counts):
        raise _no_numbers(table)
    return [place for place, count in enumerate(counts) if 2 * count > max(counts)]


def _no_numbers(table: Body) -> Refusal:
    for row in range(min(len(table.rows), TITLE_ROWS)):
        for column in table.columns:
            if table.style.doubt(column.cell(row)):
                return fault(column, row, table.rows[row], table.style)
    last = next(column for column in reversed(table.columns) if column.filled[-1])
    return Refusal(
        f"the table holds no numbers: row {table.rows[-1]}, {last} has {shown(last.cell(-1))}. "
        "Give scenarios, a row each, with a column of losses for each line."
    )


def _is_label_heading(cell: Any) -> bool:
    kinds = (Heading.SCENARIO, Heading.IDENTIFIER, Heading.PERIOD, Heading.TIME)
    return isinstance(cell, str) and words.heading(cell) in kinds


def _is_header(cells: list[Any], numeric: list[int]) -> bool:
    above_numbers = [cells[place] for place in numeric]
    names = [cell for cell in above_numbers if cell is not None]
    if names and all(words.is_wording(cell) or words.is_date(cell) or cell == "NA" for cell in names):
        # A lone name over the first of several columns is a title, and a row of NA is missing data.
        return any(map(words.is_wording, names)) and (len(names) > 1 or above_numbers[-1] is not None)
    # Lines may be named by numbers, such as accident years, beside a heading such as Scenario.
    whole = [cell for cell in names if isinstance(cell, float) and cell.is_integer()]
    return len(numeric) - 1 <= len(whole) > 1 and _is_label_heading(next(cell for cell in cells if cell is not None))


def _is_units(cells: list[Any]) -> bool:
    """Whether a second header row only repeats a unit or the like."""
    names = [str(cell) for cell in cells if cell is not None]
    return len(set(names)) < len(names) or all(name[0] in "([" for name in names) or words.plain(names[-1]).isdigit()


def _under_header(table: Body) -> Body:
    numeric = _numeric_places(table)
    headers: list[int] = []
    start = 0
    for start in range(min(len(table.rows), TITLE_ROWS + 1)):
        cells = table.cells(start)
        if _is_header(cells, numeric):
            headers.append(start)
        elif all(isinstance(cells[place], float) for place in numeric) and not _is_setting(table, start, numeric):
            break
    if not headers:
        return _without_header(table, start, numeric)
    header = headers[-1]
    if header - 1 in headers and table.rows[header] - table.rows[header - 1] == 1:
        if len(table.columns) == 1:
            raise Refusal(
                f"rows {table.rows[header - 1]} and {table.rows[header]} both hold text, so "
                f"{shown(table.cells(header)[0])} may be the header or a mistyped loss. Keep one row of text."
            )
        header -= _is_units(table.cells(header))
    names = [_name(cell) for cell in table.cells(header)]
    named = replace(table, columns=[replace(c, name=name) for c, name in zip(table.columns, names, strict=True)])
    for row in range(header):
        if all(isinstance(cell, float | None) for cell in table.cells(row)):
            named.keeping(slice(row, None)).check_numbers([named.columns[place][row:] for place in numeric])
    return named.keeping(slice(headers[-1] + 1, None), *_titles_note(table, header))


def _is_setting(table: Body, row: int, numeric: list[int]) -> bool:
    """Whether a row is like "Seed: 7" above the header of a table with one column of numbers."""
    if len(numeric) > 1 or not any(map(words.is_wording, table.cells(row))):
        return False
    later = range(row + 1, min(row + 10, len(table.rows) - 1))
    return any(_is_label_heading(table.cells(other)[0]) and _is_header(table.cells(other), numeric) for other in later)


def _name(cell: Any) -> str:
    return "" if cell is None else write_numeral(cell) if isinstance(cell, float) else " ".join(str(cell).split())


def _titles_note(table: Body, count: int) -> list[str]:
    return [f"What stands above row {table.rows[count]} is taken for titles."] if count else []


def _without_header(table: Body, start: int, numeric: list[int]) -> Body:
    titles = 0
    while titles < start and all(words.is_wording(cell) for cell in table.cells(titles) if cell is not None):
        titles += 1
    body = table.keeping(slice(titles, None), *_titles_note(table, titles))
    first = np.array([body.columns[place].numbers[0] for place in numeric])
    first = first[~np.isnan(first)]
    if len(first) > 1 and (np.diff(first) == 1).all() and (first[0] in (0, 1) or 1900 <= first[0] <= 2200):
        rest = np.array([body.columns[place].numbers[1:200] for place in numeric[-len(first) :]])
        like_it = (rest == np.round(rest)) if first[0] < 2 else (abs(rest - first[:, None]) < 50)
        if rest.shape[1] >= 8 and not like_it.all(axis=0).any():
            raise Refusal(
                f"row {body.rows[0]} counts {first[0]:g}, {first[1]:g}, so it may be a header or a scenario. "
                f'Name the lines in words, such as "Line {first[0]:g}", in a row of their own.'
            )
    return body


def without_summaries(body: Body) -> Body:
    """The body less rows labelled Total, Mean and so on at either end, and less footnotes."""
    start, end = 0, len(body.rows)
    while end > max(0, len(body.rows) - _FOOT_ROWS) and (_is_summary(body, end - 1) or _is_footnote(body, end - 1)):
        end -= 1
    while start < min(end, _FOOT_ROWS) and _is_summary(body, start):
        start += 1
    if start == end:
        raise Refusal("there are no scenarios under the header. Give a row of losses for each.")
    if end - start == len(body.rows):
        return body
    labels = [next(cell for cell in body.cells(row) if isinstance(cell, str)) for row in _outside(body, start, end)]
    rows = ", ".join(
        f"{body.rows[row]} ({shown(label)})" for row, label in zip(_outside(body, start, end), labels, strict=True)
    )
    return body.keeping(slice(start, end), f"Left out, as no scenario: row {rows}.")


def _outside(body: Body, start: int, end: int) -> list[int]:
    return [*range(start), *range(end, len(body.rows))]


def _is_summary(body: Body, row: int) -> bool:
    place, label = next(((at, cell) for at, cell in enumerate(body.cells(row)) if cell is not None), (0, None))
    if not words.is_summary(label):
        return False
    # Among scenarios named Mild, Average and Severe, only a total is surely no scenario.
    named = len(body.rows) <= _FOOT_ROWS and body.columns[place].filled.all() and not body.columns[place].is_numeric
    return not named or words.is_total(str(label)) or not _named_in_words(body, place)


def _named_in_words(body: Body, place: int) -> bool:
    labels = [body.columns[place].cell(row) for row in range(len(body.rows))]
    return not any(words.is_date(label) or any(map(str.isdigit, str(label))) for label in labels[:3])


def _is_footnote(body: Body, row: int) -> bool:
    """Whether a row is a sentence set apart from the table, or one that starts like a note."""
    filled = [cell for cell in body.cells(row) if cell is not None]
    if len(filled) != 1 or not words.is_wording(filled[0]):
        return False
    if len(body.columns) > 1 and words.plain(filled[0]).startswith(("source ", "note ", "notes ", "quelle ")):
        return True
    above = row
    while above and row - above < _FOOT_ROWS and all(isinstance(cell, str | None) for cell in body.cells(above)):
        if body.rows[above] - body.rows[above - 1] > 1:
            return True
        above -= 1
    return False


def _check_orientation(body: Body) -> None:
    names = [column.name for column in body.columns]
    if sum(map(words.names_a_scenario, names)) > max(1, len(names) - 2):
        raise Refusal(f"the columns are headed as scenarios, such as {shown(names[-1])}. {_TRANSPOSE}")
    worded = any(not name.isdigit() for name in names[1:] if name)
    if not worded and len(names) > max(4, 2 * len(body.rows)):
        raise Refusal(
            f"the table is {len(names):,} columns wide and only {len(body.rows):,} high, as if scenarios ran across. "
            "Give a row for each scenario, with TRANSPOSE() if need be, or head each column with a line's name."
        )
