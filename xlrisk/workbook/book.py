"""A workbook whose cells can be read and changed while everything else in its file stays as it is."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from functools import cached_property
from numbers import Real
from typing import NamedTuple

from xlrisk import limits
from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.files import write_atomically
from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Area, Place, Position
from xlrisk.workbook.package import CONTENT_TYPES, RELATIONSHIPS, Package
from xlrisk.workbook.sheet import Edit, Sheet
from xlrisk.workbook.values import CellError, Result, Value


class Name(NamedTuple):
    """A defined name. `sheet` is None for one that the whole workbook sees."""

    name: str
    sheet: str | None
    formula: str
    hidden: bool

    @property
    def place(self) -> Place | None:
        """The cells that it names, if it is a plain reference."""
        try:
            return Place.parse(self.formula)
        except ValueError:
            return None


class Workbook:
    """Open one from a path or from bytes, `set` cells, then `save`."""

    def __init__(self, source: str | os.PathLike[str] | bytes | Package) -> None:
        self.package = source if isinstance(source, Package) else Package.open(source)
        self.part = self.package.workbook_part()
        self._xml = self.package.text(self.part)
        links = {link.id: link for link in self.package.links(self.part)}
        listed = [
            (
                markup.read_text(markup.escape(tag.get("name", ""))),
                next((links.get(tag[key]) for key in tag if key.endswith(":id")), None),
            )
            for tag, _ in markup.elements("sheet", self._xml)
        ]
        self._tabs = [name for name, _ in listed]
        self.sheet_parts = {name: link.part for name, link in listed if link and link.kind == "worksheet"}
        if not self.sheet_parts:
            raise self.package.damaged("it has no worksheet")
        self._sheets: dict[str, Sheet] = {}
        self._settings: dict[str, dict[str, str]] = {}

    def copy(self) -> "Workbook":
        """A workbook that can be changed apart from this one. What is parsed already is shared."""
        twin = Workbook(Package(dict(self.package.parts), self.package.label))
        twin._sheets = dict(self._sheets)
        return twin

    def with_sheet(self, name: str) -> "Workbook":
        """A copy with an empty worksheet after the others. The name must be a plain word."""
        twin, main = self.copy(), "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
        content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
        empty = f'<worksheet xmlns="{main}"><sheetData/></worksheet>'
        twin.package.add(self.part, f"worksheets/{name}.xml", "worksheet", content_type, empty, name)
        number = max(int(tag.get("sheetId", 0)) for tag, _ in markup.elements("sheet", self._xml)) + 1
        entry = f'sheet name="{name}" sheetId="{number}" xmlns:r="{RELATIONSHIPS}" r:id="{name}"'
        twin.package.write(self.part, re.sub(rf"</({markup.PREFIX})sheets>", rf"<\1{entry}/>\g<0>", self._xml))
        return twin.copy()

    @property
    def suffix(self) -> str:
        """How the file's name must end for Excel to open it."""
        types = self.package.text(CONTENT_TYPES)
        is_template = re.search(r"template\.(macroEnabled\.)?main", types)
        return f".xl{'t' if is_template else 's'}{'m' if 'macroEnabled.main' in types else 'x'}"

    @property
    def sheet_names(self) -> list[str]:
        return list(self.sheet_parts)

    def find_sheet(self, name: str) -> str | None:
        """A worksheet's name as the workbook spells it."""
        return self._spellings.get(name.casefold())

    @cached_property
    def _spellings(self) -> dict[str, str]:
        return {name.casefold(): name for name in self.sheet_parts}

    def sheet(self, name: str) -> Sheet:
        """A worksheet as it stands now: ask again after a change."""
        if not (found := self.find_sheet(name)):
            raise Refusal(f"{self.package.label} has no sheet {shown(name)}. {suggestion(name, self.sheet_names)}")
        if found not in self._sheets:
            xml = self.package.text(self.sheet_parts[found])
            with self.reading(found):
                self._sheets[found] = Sheet(found, xml, self._read_value)
        return self._sheets[found]

    @contextmanager
    def reading(self, sheet: str) -> Iterator[None]:
        """Turn a fault in a sheet's XML into a refusal."""
        try:
            yield
        except Refusal:
            raise
        except ValueError as error:
            raise self.package.damaged(f"sheet {shown(sheet)} can't be read ({str(error)[:60]})") from None

    def values(self, place: Place) -> list[list[Value]]:
        return self.sheet(place.sheet).values(place.area)

    def linked(self, kind: str) -> list[str]:
        """The workbook's parts of one kind, such as "styles"."""
        links = self.package.links(self.part)
        return [link.part for link in links if link.kind == kind and link.part in self.package.parts]

    @cached_property
    def _strings(self) -> list[str]:
        texts = (self.package.text(part) for part in self.linked("sharedStrings"))
        return [content for text in texts for _, content in markup.element("si").findall(text)]

    def _read_value(self, kind: str, text: str) -> Value:
        if kind in ("str", "inlineStr"):
            return markup.read_text(text)
        if not (text := text.strip()):
            return None
        try:
            if kind == "s":
                return markup.rich_text(self._strings[int(text)])
            if kind == "d":
                return self.serial(datetime.fromisoformat(text))
            return markup.is_true(text) if kind == "b" else CellError(text) if kind == "e" else float(text)
        except (ValueError, IndexError):
            raise self.package.damaged(f"a cell's stored value {shown(text)} is not of its type") from None

    def settings(self, tag: str) -> dict[str, str]:
        """The attributes of an element of the workbook's own part, such as calcPr."""
        if tag not in self._settings:
            self._settings[tag] = next(markup.elements(tag, self._xml), ({}, ""))[0]
        return dict(self._settings[tag])

    def serial(self, moment: date) -> float:
        """A date as this workbook numbers it."""
        exact = moment.replace(tzinfo=None) if isinstance(moment, datetime) else datetime(*moment.timetuple()[:3])
        from_1904 = markup.is_true(self.settings("workbookPr").get("date1904"))
        return (exact - (datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30))).total_seconds() / 86_400

    @cached_property
    def names(self) -> list[Name]:
        tabs = {str(index): name for index, name in enumerate(self._tabs)}
        return [
            Name(
                tag.get("name", ""),
                tabs.get(tag.get("localSheetId", "")),
                markup.read_text(text).strip().removeprefix("="),
                markup.is_true(tag.get("hidden")) or tag.get("name", "").startswith("_xl"),
            )
            for tag, text in markup.elements("definedName", self._xml)
        ]

    def define(self, name: Name, formula: str) -> None:
        """Give an existing name another definition."""
        match = list(markup.element("definedName").finditer(self._xml))[self.names.index(name)]
        self._replace(*match.span(2), markup.write_text(formula))
        del self.names

    def _replace(self, start: int, end: int, text: str) -> None:
        self._xml = self._xml[:start] + text + self._xml[end:]
        self._settings.clear()
        self.package.write(self.part, self._xml)

    def set(self, sheet: str, cells: Mapping[str, object] | Mapping[Position, object]) -> None:
        """Put values in cells, given as "B2" or (row, column). Text stays text, None clears, and formats are kept.

        A formula there is replaced. Other formulas keep their stored values: see `recalculate_on_load`.
        """
        target, edits = self.sheet(sheet), {}
        with self.reading(sheet):
            formulas = target.formulas
        for key, value in cells.items():
            place = Place(target.name, Area.parse(key) if isinstance(key, str) else Area.at(key))
            if place.area.size > 1 or not place.area.is_on_sheet:
                raise Refusal(f"{key} is not one cell of a sheet.")
            if array := target.array_at(place.area.corner):
                raise Refusal(f"{place} is part of the array formula in {array}, so it can't take a value.")
            edits[place.area.corner] = self._cell_value(value, place)
        if not formulas.keys().isdisjoint(edits):
            # The order of calculation would list a cell with no formula, which Excel takes for damage. It rebuilds it.
            for link in self.package.links(self.part):
                if link.kind == "calcChain":
                    self.package.remove(self.part, link)
        self.edit(sheet, edits)

    def _cell_value(self, value: object, place: Place) -> Value:
        if isinstance(value, str) and len(value) > limits.MODEL_TEXT:
            raise Refusal(f"{place}: the text has {len(value):,} characters, and a cell holds {limits.MODEL_TEXT:,}.")
        if value is None or isinstance(value, str | bool | CellError):
            return value
        if isinstance(value, date):
            return self.serial(value)
        if isinstance(value, Real) and math.isfinite(value):
            return float(value)
        raise Refusal(f"{place}: a cell can't hold {shown(value)}. Give a finite number, text or a date.")

    def edit(self, sheet: str, edits: Mapping[Position, Edit]) -> None:
        """Change cells with no checks."""
        if edits:
            target = self.sheet(sheet)
            with self.reading(sheet):
                self.package.write(self.sheet_parts[target.name], target.edited(edits))
            del self._sheets[target.name]

    def forget_results(self) -> None:
        """Remove the stored value of every formula, so that none can be read as fresh."""
        for name in self.sheet_names:
            with self.reading(name):
                areas = [formula.area or Area.at(position) for position, formula in self.sheet(name).formulas.items()]
            self.edit(name, {position: Result(None) for area in areas for position in area.positions()})

    def recalculate_on_load(self, wanted: bool = True) -> None:
        """Say whether a spreadsheet must calculate every formula as it opens the file."""
        settings = self.settings("calcPr")
        if markup.is_true(settings.pop("fullCalcOnLoad", None)) == wanted:
            return
        prefix = re.findall(rf"<({markup.PREFIX})workbook\b", self._xml)[0]
        tag = f"<{prefix}calcPr{markup.write_attributes(settings | ({'fullCalcOnLoad': '1'} if wanted else {}))}/>"
        if existing := markup.element("calcPr").search(self._xml):
            start, end = existing.span()
        else:
            earlier = rf"</{prefix}(sheets|functionGroups|externalReferences|definedNames)>|<{prefix}definedNames\s*/>"
            start = end = max(match.end() for match in re.finditer(earlier, self._xml))
        self._replace(start, end, tag)

    def to_bytes(self) -> bytes:
        return self.package.to_bytes()

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.to_bytes())
