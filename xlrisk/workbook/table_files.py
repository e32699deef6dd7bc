"""A table in a CSV file or on a sheet, as every command reads it."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from xlrisk import limits
from xlrisk.errors import Refusal, blame, shown
from xlrisk.models.readers import is_blank
from xlrisk.models.scenarios import Scenarios, from_rows
from xlrisk.models.tables.numbers import TITLE_ROWS, NumberStyle, Rows, readings
from xlrisk.models.tables.words import plain
from xlrisk.workbook import markup
from xlrisk.workbook.addresses import address
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.delimited import decode, split
from xlrisk.workbook.sheet import Sheet
from xlrisk.workbook.values import CellError

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
_DECIMAL_REMEDY = 'Say which marks decimals: --decimal "." or --decimal ",".'
_DATE_FORMATS = frozenset([*range(14, 18), 22, *range(27, 37), *range(50, 59)])


class Entry(NamedTuple):
    """A row under a header. Its cells are by heading: None if blank, and text stripped."""

    row: int
    cells: dict[str, Any]


@dataclass(frozen=True)
class TableFile:
    """`rows` start at row 1 and column 1. A CSV's cells are all text, and `style` reads the numbers among them."""

    label: str
    rows: Rows
    style: NumberStyle
    notes: tuple[str, ...] = ()

    def scenarios(self, columns: Sequence[str] | None = None) -> Scenarios:
        """The table as scenarios. `columns` picks the lines by heading, number or letter."""
        with blame(self.label):
            scenarios = from_rows(self.rows, self.style, columns, is_file=True)
        scenarios.notes = (*self.notes, *scenarios.notes)
        return scenarios

    def entries(self, headings: Sequence[str], *, every: bool = True) -> list[Entry]:
        """The rows that are not empty under the first row with every one of some headings, or else with any of them.

        Those headings match in any letter case and become the keys as given here. Others are keys as they stand.
        """
        with blame(self.label):
            rows = enumerate(self.rows, 1)
            names = _header(islice(rows, TITLE_ROWS), headings, every)
            return [_entry(number, row, names) for number, row in rows if not all(map(is_blank, row))]

    def value(self, cell: Any) -> Any:
        """The number in a cell if it holds one, and otherwise the cell. An error or an ambiguous number is refused."""
        if isinstance(cell, CellError):
            raise Refusal(f"it holds the error {cell}. Mend that cell first.")
        if (number := self.style.number(cell)) is not None:
            return number
        if doubt := self.style.doubt(cell):
            raise Refusal(f"it holds {doubt}")
        return cell


def _header(rows: Iterator[tuple[int, Sequence[Any]]], headings: Sequence[str], every: bool) -> list[str]:
    """The names in the header row, after which `rows` goes on."""
    exact = {heading.casefold(): heading for heading in headings}
    loose = {plain(heading): heading for heading in headings}
    nearest: list[str] = []
    for number, row in rows:
        texts = ["" if cell is None else str(cell).strip() for cell in row]
        names = [exact.get(text.casefold()) or loose.get(plain(text), text) for text in texts]
        found = [heading for heading in headings if heading in names]
        if found and (not every or len(found) == len(headings)):
            if twice := next((name for name in names if name and names.count(name) > 1), None):
                raise Refusal(f"row {number} has the heading {shown(twice)} twice. Keep one such column.")
            return names
        nearest = max(nearest, found, key=len)
    listed = ", ".join(headings[:12]) + (", ..." if len(headings) > 12 else "")
    lacking = f": {', '.join(name for name in headings if name not in nearest)} is missing" if nearest else ""
    raise Refusal(f"no row has {'the' if every else 'any of the'} headings {listed}{lacking}. Add a header row.")


def _entry(number: int, row: Sequence[Any], names: list[str]) -> Entry:
    cells = [None if is_blank(cell) else cell.strip() if isinstance(cell, str) else cell for cell in row]
    last = max(place for place, name in enumerate(names) if name)
    if len(cells) > last + 1 and cells[last + 1] is not None:
        raise Refusal(
            f"row {number} has {shown(cells[last + 1])} beyond the last heading. "
            "Head that column, or put quotes round a value that holds the separator."
        )
    cells += [None] * (len(names) - len(cells))
    return Entry(number, {name: cell for name, cell in zip(names, cells, strict=False) if name})


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    usual_sheet: str = "Scenarios",
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> TableFile:
    """Open a CSV file or a workbook, told apart by content. What isn't given is found from the file.

    With no `sheet`, a workbook's table is on its `usual_sheet`, or else on the only one that has numbers.
    """
    file, label = Path(path), os.fspath(path)
    if decimal is not None and (decimal := _DECIMAL_MARKS.get(decimal.lower(), "")) == "":
        raise Refusal('--decimal: give "." or ",".')
    if not file.exists() or file.is_dir():
        raise Refusal(f"{label} {'is a folder' if file.exists() else 'does not exist'}. Give a CSV file or a workbook.")
    try:
        with file.open("rb") as stream:
            content = stream.read(min(file.stat().st_size or limits.TEXT_FILE_BYTES, limits.TEXT_FILE_BYTES) + 1)
    except PermissionError:
        raise Refusal(f"{label} can't be read: another program has locked it, or it is not yours.") from None
    if len(content) > limits.TEXT_FILE_BYTES:
        raise Refusal(f"{label} is larger than the limit of {limits.TEXT_FILE_BYTES // 2**20:,} MB.")
    if content.startswith(_WORKBOOK_STARTS):
        return sheet_table(Workbook(path), sheet, usual_sheet, decimal)
    with blame(label):
        if sheet:
            raise Refusal("it is a text file, which has no sheets. Leave --sheet out.")
        text, notes = decode(content, encoding)
        rows = split(text, separator, decimal)
    usual = "." if rows.separator in (",", " ") else None
    return TableFile(label, rows, NumberStyle(rows, decimal, usual, _DECIMAL_REMEDY), notes)


def sheet_table(
    book: Workbook, name: str | None = None, usual_sheet: str = "Scenarios", decimal: str | None = None
) -> TableFile:
    """The stored values of a sheet of a workbook that is open already."""
    sheet = book.sheet(name or book.find_sheet(usual_sheet) or _only_sheet(book))
    label = f"{book.package.label}, sheet {sheet.name}"
    rows: list[list[Any]] = []
    with book.reading(sheet.name):
        for position in sheet.formulas:
            if sheet.value(*position) is None:
                raise Refusal(
                    f"{label}: the formula in {address(*position)} has no stored value. "
                    "Run xlrisk calc on the workbook, or open and save it in a spreadsheet."
                )
        size = 0
        for number, found in groupby(sheet.cells(), lambda cell: cell[0][0]):
            cells = {column: value for (_, column), value in found}
            if (size := size + number - len(rows) + max(cells)) > limits.SIMULATED_VALUES // 10:
                raise Refusal(f"{label} spans too many cells. Move the table to a CSV file.")
            rows += [[]] * (number - 1 - len(rows))
            rows.append([cells.get(column) for column in range(1, max(cells) + 1)])
        _restore_dates(book, sheet, rows)
    return TableFile(label, rows, NumberStyle(rows, decimal, remedy=_DECIMAL_REMEDY))


def _only_sheet(book: Workbook) -> str:
    """The one sheet with numbers on it, or with any cells: a sheet of notes is no table."""
    filled, numeric = [], []
    for name in book.sheet_names:
        with book.reading(name):
            values = [value for _, value in islice(book.sheet(name).cells(), 5000)]
        filled += [name] if values else []
        numeric += [name] if any(type(v) is float or (isinstance(v, str) and readings(v)) for v in values) else []
    if len(names := numeric or filled or book.sheet_names[:1]) > 1:
        raise Refusal(f"{book.package.label} has the sheets {', '.join(names[:12])}. Say which with --sheet.")
    return names[0]


def _date_styles(book: Workbook) -> set[int]:
    xml = "".join(map(book.package.text, book.linked("styles")))
    codes: Mapping[str | None, str] = {
        tag.get("numFmtId"): re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general', "", tag.get("formatCode", "").lower())
        for tag, _ in markup.elements("numFmt", xml)
    }
    listed = next(markup.elements("cellXfs", xml), ({}, ""))[1]
    formats = [tag.get("numFmtId", "0") for tag, _ in markup.elements("xf", listed)]
    return {
        style
        for style, key in enumerate(formats)
        if (re.search("[dy]", codes[key]) if key in codes else int(key) in _DATE_FORMATS)
    }


def _restore_dates(book: Workbook, sheet: Sheet, rows: list[list[Any]]) -> None:
    """Turn the numbers that are formatted as dates into dates, so that none is taken for an amount."""
    if not (styles := _date_styles(book)):
        return
    origin = datetime(2000, 1, 1) - timedelta(days=book.serial(datetime(2000, 1, 1)))
    probed = range(0, len(rows), max(1, len(rows) // 20))
    columns = {at for row in probed for at in range(len(rows[row])) if sheet.style(row + 1, at + 1) in styles}
    for number, row in enumerate(rows, 1):
        for at in columns:
            is_serial = at < len(row) and isinstance(row[at], float) and 0 <= row[at] < 2_900_000
            if is_serial and sheet.style(number, at + 1) in styles:
                row[at] = origin + timedelta(days=row[at])
