"""Finding the one cell that an entry is meant for, and whether it may be written."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

from xlrisk.errors import Refusal, shown
from xlrisk.solvency.headed import words
from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Area
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.filling.codes import is_related, is_within, template_in, without_template
from xlrisk.workbook.filling.entries import Entry
from xlrisk.workbook.filling.layout import Crossing, crossings
from xlrisk.workbook.sheet import Sheet

_Layout = Mapping[tuple[str, str], list[Crossing]]


def _listed(candidates: Sequence[Crossing]) -> str:
    return ", ".join(str(candidate.place) for candidate in candidates[:4]) + (", ..." if len(candidates) > 4 else "")


class Targets:
    """`sheets` names the sheet of a template whose code the workbook does not show."""

    def __init__(self, book: Workbook, sheets: Mapping[str, str], *, has_one_template: bool) -> None:
        self._book, self._has_one_template = book, has_one_template
        self._assigned = {template_in(code) or code: book.sheet(name).name for code, name in sheets.items()}
        self._layouts: dict[str, _Layout] = {}
        self._homes: dict[str, tuple[list[str], str]] = {}
        self._numeric: dict[str, list[Area]] = {}

    def _layout(self, name: str) -> _Layout:
        if name not in self._layouts:
            with self._book.reading(name):
                self._layouts[name] = crossings(self._book.sheet(name))
        return self._layouts[name]

    def _tables(self, name: str) -> set[str]:
        return {crossing.table for found in self._layout(name).values() for crossing in found}

    def _search(self, template: str) -> tuple[list[str], str]:
        """The sheets that hold a template, and the code that its tables must have there, if any."""
        code, names = template_in(template), self._book.sheet_names
        if assigned := [name for key, name in self._assigned.items() if key == template or is_related(key, code)]:
            return assigned, ""
        if without_template(template) and (named := self._book.find_sheet(template)):
            return [named], ""
        if not code:
            return [], ""
        by_name = [name for name in names if is_related(template_in(name), code)]
        by_title = by_name or [name for name in names if any(is_related(table, code) for table in self._tables(name))]
        if not by_title and self._has_one_template and not any(any(self._tables(name)) for name in names):
            return names, ""
        return by_title, code

    def holds(self, template: str) -> bool:
        if template not in self._homes:
            self._homes[template] = self._search(template)
        return bool(self._homes[template][0])

    def find(self, entry: Entry) -> Crossing:
        """The cell of an entry whose template the workbook `holds`."""
        names, code = self._homes[entry.template]
        if not entry.block and (named := self._book.find_sheet(entry.template)) in names:
            names = [named]
        found = [crossing for name in names for crossing in self._layout(name).get((entry.row, entry.column), [])]
        if code:
            found = [c for c in found if is_within(c.table, code)] or [c for c in found if is_related(c.table, code)]
        if not found:
            raise Refusal(f"missing: {self._absence(names, entry)}.")
        for part in filter(None, map(str.strip, re.split("[;|]", entry.block))):
            found = _of_block(found, part)
        if len(found) > 1:
            remedy = (
                "Give the Template's full code" if len({c.table for c in found}) > 1 else "Say which in a Block column"
            )
            raise Refusal(f"ambiguous: it stands at {_listed(found)}. {remedy}.")
        return found[0]

    def _absence(self, names: list[str], entry: Entry) -> str:
        pairs = [pair for name in names for pair in self._layout(name)]
        if all(row != entry.row for row, _ in pairs):
            return f"the template has no row {entry.row} under column codes"
        if all(column != entry.column for _, column in pairs):
            return f"the template has no column {entry.column}"
        return "that row and column do not cross in this table"

    def check(self, crossing: Crossing, value: object) -> None:
        """Refuse a cell that is not there to take this value."""
        sheet, position, place = crossing.sheet, crossing.position, crossing.place
        with self._book.reading(sheet.name):
            if sheet.style(*position) in self._crossed_out:
                raise Refusal(f"barred: {place} is crossed out.")
            if position in sheet.formulas or sheet.array_at(position):
                raise Refusal(f"formula: {place} holds one, which would be lost. Leave this value out.")
            if merge := next((a for a in sheet.merged if a.holds(position) and a.corner != position), None):
                raise Refusal(f"barred: {place} is hidden in the merged cells {merge}.")
            if isinstance(value, str) and any(area.holds(position) for area in self._for_numbers(sheet)):
                raise Refusal(f"{place} takes numbers, and {shown(value)} is not one.")

    @cached_property
    def _crossed_out(self) -> set[int]:
        """The formats whose border has a diagonal."""
        styles = "".join(map(self._book.package.text, self._book.linked("styles")))
        borders, formats = ("".join(text for _, text in markup.elements(tag, styles)) for tag in ("borders", "cellXfs"))
        diagonal = {
            str(index)
            for index, (border, content) in enumerate(markup.elements("border", borders))
            if any(markup.is_true(border.get(direction)) for direction in ("diagonalUp", "diagonalDown"))
            and any(line.get("style", "none") != "none" for line, _ in markup.elements("diagonal", content))
        }
        return {index for index, (xf, _) in enumerate(markup.elements("xf", formats)) if xf.get("borderId") in diagonal}

    def _for_numbers(self, sheet: Sheet) -> list[Area]:
        if sheet.name not in self._numeric:
            self._numeric[sheet.name] = [
                Area.parse(area)
                for rule, content in sheet.trailing("dataValidation")
                if rule.get("type") in ("decimal", "whole") or re.search(r">ISNUMBER\([$\w]+\)<", content)
                for area in rule.get("sqref", "").split()
            ]
        return self._numeric[sheet.name]


def _of_block(candidates: list[Crossing], block: str) -> list[Crossing]:
    if ordinal := re.fullmatch(r"#\s*([1-9][0-9]{0,5})", block):
        chosen = candidates[int(ordinal[1]) - 1 :][:1]
    else:
        label = words(block)
        chosen = [c for c in candidates if label in c.own_labels()] or [
            c for c in candidates if label in c.table_labels()
        ]
    if not chosen:
        remedy = "use --block to fill one block at a time" if len(candidates) == 1 else "give its place, such as #2"
        raise Refusal(
            f"missing: no block is {shown(block)} at {_listed(candidates)}. Give its heading's text, or {remedy}."
        )
    return chosen
