"""The values to be filled in, read from a table headed Template, Row, Column, Value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypeAlias

from xlrisk.errors import Refusal, shown
from xlrisk.formulas.cells import ERROR_TEXTS, is_refusal
from xlrisk.solvency.headed import words
from xlrisk.workbook.filling.codes import axis_code, axis_of, is_related, template_in
from xlrisk.workbook.table_files import TableFile
from xlrisk.workbook.values import shown_value

Reportable: TypeAlias = float | str | bool | date | None

HEADINGS = ("Template", "Row", "Column", "Value")
MOST_ENTRIES = 100_000


@dataclass(frozen=True)
class Entry:
    """`cell` is the value as it was read, and `origin` says where."""

    template: str
    row: str
    column: str
    block: str
    cell: Any
    origin: str

    def __str__(self) -> str:
        codes = "/".join(filter(None, (self.row, self.column)))
        return (
            " ".join(filter(None, (self.template[:60], codes[:30], self.block and f"[{self.block[:60]}]"))) or "A value"
        )

    def check_codes(self) -> None:
        if not self.template:
            raise Refusal("it has no Template.")
        if axis_of(axis_code(self.row)) not in ("R", "Z"):
            raise Refusal(f"{shown(self.row or None)} is not a row code. Write one like R0010, or Z0010.")
        if axis_of(self.row) == "Z" and self.column:
            raise Refusal("a Z code takes no Column. Leave it blank.")
        if axis_of(self.row) == "R" and axis_of(axis_code(self.column)) != "C":
            raise Refusal(f"{shown(self.column or None)} is not a column code. Write one like C0010.")

    def value(self, table: TableFile) -> Reportable:
        if is_refusal(self.cell):
            raise Refusal(f"its value is a refusal: {self.cell}")
        if isinstance(self.cell, str) and axis_of(self.row) == "Z":
            return self.cell  # a fund's number keeps its leading zeros
        value = table.value(self.cell)
        if isinstance(value, str) and (value in ERROR_TEXTS or _FAILED_NUMBER.fullmatch(value)):
            raise Refusal(f"{shown(value)} is not a number. Mend it, or leave it blank.")
        return value


# What a calculation that failed, a column too narrow or a slip of the finger leaves. A date such as 2026-12-31 passes.
_FAILED_NUMBER = re.compile(
    r"(?i)[+-]?(nan|inf(inity)?)|#[\w/]*[!?]|#+|Err:\d+|(?!\d{4}-\d\d-\d\d$)[-+(]?\d[\d\s.,'%)+-]*"
)


def _text(cell: Any) -> str:
    return (shown_value(cell) if isinstance(cell, float) else str(cell or "")).strip()


def read_entries(table: TableFile) -> list[Entry]:
    """An entry for each row that has a code or a value. A further column headed Block addresses repeated tables."""
    rows = table.entries(HEADINGS)
    if len(rows) > MOST_ENTRIES:
        raise Refusal(f"{table.label} has {len(rows):,} rows. The limit is {MOST_ENTRIES:,}.")
    entries = []
    for number, cells in rows:
        template, row, column = (_text(cells[heading]) for heading in HEADINGS[:3])
        block = next((_text(cell) for heading, cell in cells.items() if words(heading) == "block"), "")
        is_header_again = words(f"{template} {row} {column}") == "template row column"
        if (row or column or cells["Value"] is not None) and not is_header_again:
            row, column = (axis_code(code) or code for code in (row, column))
            entries.append(Entry(template, row, column, block, cells["Value"], f"{table.label}, row {number}"))
    if all(entry.cell is None for entry in entries):
        raise Refusal(f"{table.label} has no values under its header.")
    return entries


def select(entries: list[Entry], only: Sequence[str], block: str | None) -> list[Entry]:
    """The entries of some templates. Those of one `block` lose its name, and those of other blocks are left out."""
    if only:
        chosen = set()
        for wanted in only:
            templates = {entry.template for entry in entries}
            found = {t for t in templates if t == wanted or is_related(template_in(t), template_in(wanted))}
            if not found:
                raise Refusal(f"--only: the results hold no {shown(wanted)}. They hold {', '.join(sorted(templates))}.")
            chosen |= found
        entries = [entry for entry in entries if entry.template in chosen]
    if block is None:
        return entries
    if not any(entry.block and words(entry.block) == words(block) for entry in entries):
        raise Refusal(f"--block: no row of the results has {shown(block)} in a column headed Block.")
    return [replace(entry, block="") for entry in entries if words(entry.block) in ("", words(block))]
