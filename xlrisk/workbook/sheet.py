"""One worksheet's XML. Only the rows that are asked for are parsed, and only the cells that change are rewritten."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Area, Position, address, column_number
from xlrisk.workbook.markup import PREFIX, attributes, element, write_attributes
from xlrisk.workbook.references import shifted
from xlrisk.workbook.values import CellError, Formula, Result, Value

_CELL, _FORMULA, _STORED, _INLINE = element("c"), element("f"), element("v"), element("is")
_ROW_NUMBER = re.compile(r"""\sr\s*=\s*["']([0-9]+)""")
_COLUMN_LETTERS = re.compile(r"""\sr\s*=\s*["']\$?([A-Za-z]{1,3})""")
_SPANS = re.compile(r"""\sspans\s*=\s*["'][^"']*["']""")

Edit = Value | Formula | Result


class _Row(NamedTuple):
    start: int
    content: int  # where its start tag ends
    end: int


@dataclass(frozen=True)
class _Shared:
    """A formula stored once for many cells."""

    origin: Position
    text: str


class Sheet:
    """A worksheet as it stands. `edited` gives the XML of a changed one. Bad XML raises ValueError."""

    def __init__(self, name: str, xml: str, read_value: Callable[[str, str], Value]) -> None:
        self.name, self._read_value = name, read_value
        opening = re.search(rf"<({PREFIX})sheetData\s*(/?)>", xml)
        if not opening:
            raise ValueError("it has no cells")
        self._prefix = opening[1]
        closing = f"</{self._prefix}sheetData>"
        self.xml = (
            f"{xml[: opening.start()]}<{self._prefix}sheetData>{closing}{xml[opening.end() :]}" if opening[2] else xml
        )
        self._start, self._end = self.xml.index(">", opening.start()) + 1, self.xml.rindex(closing)
        self._parsed: dict[int, dict[int, re.Match[str]]] = {}

    @cached_property
    def _rows(self) -> dict[int, _Row]:
        tags = list(re.compile(rf"<{self._prefix}row\b[^>]*>").finditer(self.xml, self._start, self._end))
        rows, number = {}, 0
        for tag, end in zip(tags, [*(tag.start() for tag in tags[1:]), self._end], strict=False):
            number = int(given[1]) if (given := _ROW_NUMBER.search(tag[0])) else number + 1
            if number in rows:
                raise ValueError(f"row {number} is stored twice")
            rows[number] = _Row(tag.start(), tag.end(), end)
        return rows

    @cached_property
    def _row_numbers(self) -> list[int]:
        return sorted(self._rows)

    @property
    def last_row(self) -> int:
        return self._row_numbers[-1] if self._rows else 1

    @cached_property
    def hidden_rows(self) -> list[int]:
        tags = ((number, self.xml[row.start : row.content]) for number, row in self._rows.items())
        return sorted(
            number for number, tag in tags if "hidden" in tag and markup.is_true(attributes(tag).get("hidden"))
        )

    def _scan(self, number: int) -> dict[int, re.Match[str]]:
        cells, column = {}, 0
        if row := self._rows.get(number):
            for cell in _CELL.finditer(self.xml, row.content, row.end):
                column = column_number(given[1]) if (given := _COLUMN_LETTERS.search(cell[1])) else column + 1
                cells[column] = cell
        return cells

    def _cells(self, number: int) -> dict[int, re.Match[str]]:
        if number not in self._parsed:
            if len(self._parsed) > 5_000:
                self._parsed.clear()
            self._parsed[number] = self._scan(number)
        return self._parsed[number]

    def _value(self, cell: re.Match[str]) -> Value:
        if not cell[2]:
            return None
        if inline := _INLINE.search(cell[2]):
            return markup.rich_text(inline[2] or "")
        stored = _STORED.search(cell[2])
        return self._read_value(attributes(cell[1]).get("t", "n"), stored[2] or "") if stored else None

    def value(self, row: int, column: int) -> Value:
        """A cell's value. That of a formula is the one last stored, and a date is its serial number."""
        cell = self._cells(row).get(column)
        return self._value(cell) if cell else None

    def values(self, area: Area) -> list[list[Value]]:
        return [[self.value(r, c) for c in range(area.left, area.right + 1)] for r in range(area.top, area.bottom + 1)]

    def cells(self, area: Area | None = None) -> Iterator[tuple[Position, Value]]:
        """Every cell that has a value, row by row."""
        numbers = self._row_numbers
        for row in numbers[bisect_left(numbers, area.top) : bisect_right(numbers, area.bottom)] if area else numbers:
            for column, cell in self._cells(row).items():
                if (not area or area.left <= column <= area.right) and (value := self._value(cell)) is not None:
                    yield (row, column), value

    def style(self, row: int, column: int) -> int:
        """The index of a cell's format, which a cell that is not stored takes from its row or column."""
        if cell := self._cells(row).get(column):
            return int(attributes(cell[1]).get("s", 0))
        if stored := self._rows.get(row):
            of_row = attributes(self.xml[stored.start : stored.content])
            if markup.is_true(of_row.get("customFormat")):
                return int(of_row.get("s", 0))
        return next((style for first, last, style in self._column_styles if first <= column <= last), 0)

    @cached_property
    def _column_styles(self) -> list[tuple[int, int, int]]:
        columns = markup.elements("col", self.xml[: self._start])
        return [
            (int(c["min"]), int(c["max"]), int(c["style"])) for c, _ in columns if {"min", "max", "style"} <= set(c)
        ]

    def trailing(self, name: str) -> Iterator[tuple[dict[str, str], str]]:
        """The attributes and content of elements that follow the cells, such as dataValidation."""
        return markup.elements(name, self.xml[self._end :])

    @cached_property
    def merged(self) -> list[Area]:
        return [Area.parse(merge["ref"]) for merge, _ in self.trailing("mergeCell") if "ref" in merge]

    @cached_property
    def _formula_tags(self) -> dict[Position, tuple[dict[str, str], str, bool]]:
        tags, opening = {}, f"<{self._prefix}f"
        for number, row in self._rows.items() if opening in self.xml else ():
            if self.xml.find(opening, row.content, row.end) >= 0:
                for column, cell in self._cells(number).items():
                    if cell[2] and (tag := _FORMULA.search(cell[2])):
                        spills = "cm" in cell[1] and "cm" in attributes(cell[1])
                        tags[number, column] = attributes(tag[1]), markup.read_text(tag[2] or ""), spills
        return tags

    @cached_property
    def _shared(self) -> dict[str | None, _Shared]:
        return {
            tag.get("si"): _Shared(position, text)
            for position, (tag, text, _) in self._formula_tags.items()
            if tag.get("t") == "shared" and text
        }

    @cached_property
    def formulas(self) -> dict[Position, Formula]:
        """Every formula, with shared ones written out. An array formula stands at its top left cell."""
        found = {}
        for position, (tag, text, spills) in self._formula_tags.items():
            kind = tag.get("t")
            if kind == "shared" and not text:
                if not (shared := self._shared.get(tag.get("si"))):
                    raise ValueError(f"the shared formula of {address(*position)} is missing")
                text = shifted(shared.text, position[0] - shared.origin[0], position[1] - shared.origin[1])
            if kind in ("array", "dataTable"):
                area = Area.at(position, *Area.parse(tag.get("ref") or address(*position)).shape)
                found[position] = Formula(text.removeprefix("="), area, spills, kind == "dataTable")
            elif text:
                found[position] = Formula(text.removeprefix("="))
        return found

    def is_shared(self, position: Position) -> bool:
        return self._formula_tags[position][0].get("t") == "shared"

    def formulas_in(self, area: Area) -> list[Position]:
        """Where the formulas stand that fill any of these cells."""
        candidates = area.positions() if area.size < len(self.formulas) else self.formulas
        inside = [position for position in candidates if position in self.formulas and area.holds(position)]
        return inside + [
            array.corner for array in self._arrays if array.overlaps(area) and not area.holds(array.corner)
        ]

    def array_at(self, position: Position) -> Area | None:
        """The extent of the array formula of several cells that covers a cell, if any."""
        return next((area for area in self._arrays if area.holds(position)), None)

    @cached_property
    def _arrays(self) -> list[Area]:
        return [formula.area for formula in self.formulas.values() if formula.area and formula.area.size > 1]

    def edited(self, edits: Mapping[Position, Edit]) -> str:
        """The XML with these cells changed, each keeping its format. Only a `Result` keeps a cell's formula."""
        by_row: dict[int, dict[int, Edit]] = {}
        for (number, column), edit in (self._orphans(edits) | dict(edits)).items():
            by_row.setdefault(number, {})[column] = edit
        pieces, done = [self._head(edits)], self._start
        for number in sorted(by_row):
            if not (row := self._rows.get(number)):
                following = bisect_left(self._row_numbers, number)
                start = self._rows[self._row_numbers[following]].start if following < len(self._rows) else self._end
                row = _Row(start, start, start)
            if row.start < done:
                raise ValueError("its rows are out of order")
            pieces += [self.xml[done : row.start], self._edited_row(number, row, by_row[number])]
            done = row.end
        return "".join([*pieces, self.xml[done:]])

    def _orphans(self, edits: Mapping[Position, Edit]) -> dict[Position, Edit]:
        """The cells that lose the formula they share, each with a copy of its own."""
        lost = {
            index
            for index, shared in self._shared.items()
            if shared.origin in edits and not isinstance(edits[shared.origin], Result)
        }
        return {
            position: self.formulas[position]
            for position, (tag, _, _) in (self._formula_tags.items() if lost else ())
            if tag.get("t") == "shared" and tag.get("si") in lost
        }

    def _head(self, edits: Mapping[Position, Edit]) -> str:
        """All before the cells, with the stated extent grown to hold the edits: some readers stop there."""

        def grown(match: re.Match[str]) -> str:
            stated = Area.parse(match[2])
            rows, columns = zip(stated.corner, (stated.bottom, stated.right), *edits, strict=True)
            return f"{match[1]}{Area(min(rows), min(columns), max(rows), max(columns))}"

        return re.sub(r"""(dimension\s+ref=["'])([A-Z]+[0-9]+(?::[A-Z]+[0-9]+)?)""", grown, self.xml[: self._start])

    def _edited_row(self, number: int, row: _Row, edits: dict[int, Edit]) -> str:
        stored = self._cells(number)
        tag = self.xml[row.start : row.content].removesuffix(">").removesuffix("/") or f"<{self._prefix}row"
        if not _ROW_NUMBER.search(tag):
            tag += f' r="{number}"'
        cells = {column: cell[0] for column, cell in stored.items()}
        for column, edit in edits.items():
            if column in stored or edit is not None:
                cells[column] = self._edited_cell((number, column), stored.get(column), edit)
        tag = tag if len(cells) == len(stored) else _SPANS.sub("", tag)
        return f"{tag}>{''.join(cells[column] for column in sorted(cells))}</{self._prefix}row>"

    def _edited_cell(self, position: Position, cell: re.Match[str] | None, edit: Edit) -> str:
        p = self._prefix
        named = attributes(cell[1]) if cell else {"s": str(style)} if (style := self.style(*position)) else {}
        named = {"r": address(*position)} | {name: value for name, value in named.items() if name not in ("t", "vm")}
        if isinstance(edit, Result):
            formula = kept[0] if cell and (kept := _FORMULA.search(cell[2] or "")) else ""
            if edit.area and kept:
                array = attributes(kept[1]) | {"t": "array", "ref": str(edit.area)}
                formula = f"<{p}f{write_attributes(array)}>{kept[2]}</{p}f>"
            named |= {"cm": edit.metadata} if edit.metadata else {}
            kind, content = _stored(edit.value, p)
            content = formula + content
        else:
            named.pop("cm", None)
            if isinstance(edit, Formula):
                extent = f' t="array" ref="{edit.area}"' if edit.area else ""
                kind, content = "", f"<{p}f{extent}>{markup.write_text(edit.text)}</{p}f>"
            elif isinstance(edit, str):
                kind, content = (
                    "inlineStr",
                    f'<{p}is><{p}t xml:space="preserve">{markup.write_text(edit)}</{p}t></{p}is>',
                )
            else:
                kind, content = _stored(edit, p)
        opening = f"<{p}c{write_attributes(named | {'t': kind} if kind else named)}"
        return f"{opening}>{content}</{p}c>" if content else f"{opening}/>"


def _stored(value: Value, prefix: str) -> tuple[str, str]:
    """A value's type code and its element."""
    if value is None:
        return "", ""
    if isinstance(value, bool):
        kind, text = "b", str(int(value))
    elif isinstance(value, str):
        kind, text = "str", markup.write_text(value)
    elif isinstance(value, CellError):
        kind, text = "e", value.text
    else:
        kind, text = "", repr(float(value) + 0.0).removesuffix(".0")
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return kind, f"<{prefix}v{space}>{text}</{prefix}v>"
