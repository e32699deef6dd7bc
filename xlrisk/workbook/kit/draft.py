"""A workbook being written: its names, formats and cells."""

import io
import re
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeAlias

import xlsxwriter

from xlrisk.workbook.addresses import Area, Place, address, quoted
from xlrisk.workbook.kit import style
from xlrisk.workbook.kit.rules import Rule

Content: TypeAlias = float | str | bool | None  # text that starts with "=" is a formula, and with "'" is not


def is_formula(content: Content) -> bool:
    return isinstance(content, str) and content.startswith("=")


class Draft:
    def __init__(self, title: str) -> None:
        self._file = io.BytesIO()
        font = {"font_name": style.FONT, "font_size": 10}
        options = {"in_memory": True, "use_future_functions": True, "default_format_properties": font}
        self.writer = xlsxwriter.Workbook(self._file, options)
        # A fixed date, so that the same code gives the same file.
        self.writer.set_properties({"title": title, "author": "xlrisk", "created": datetime(2026, 1, 1)})
        # Excel recalculates a file from an older version of itself, which without the add-in would wipe the values.
        self.writer.set_calc_mode("auto", 191_029)
        self.writer.calc_on_load = False
        self.names: dict[str, Place] = {}
        self.formulas: dict[Place, str] = {}
        self.last_steps: list[Callable[[], None]] = []
        self._reused: set[str] = set()
        self._formats: dict[tuple[str, str], Any] = {}

    def format(self, role: str, number_format: str = style.TEXT) -> Any:
        if (role, number_format) not in self._formats:
            self._formats[role, number_format] = self.writer.add_format(style.cell_style(role, number_format))
        return self._formats[role, number_format]

    def sheet(self, name: str) -> Any:
        return self.writer.get_worksheet_by_name(name)

    def define(self, name: str | None, place: Place) -> None:
        """Name some cells. A name that starts with "_" is for workings: the file has it only if a formula uses it."""
        if name and not name.startswith("_"):
            if name in self.names or not re.fullmatch(r"(?![a-z]{1,3}[0-9]+$|[rc]$)[a-z][a-z0-9_]*", name):
                raise ValueError(f"{name} is taken, is not in lower case, or could be read as a cell's address")
            self.writer.define_name(name, f"={quoted(place.sheet)}!{place.area.absolute}")
        if name:
            self._reused |= {name} & self.names.keys()
            self.names[name] = place

    def put(self, place: Place, content: Content, role: str, number_format: str = style.TEXT) -> Place:
        """Fill a cell, merging it if it has several. The result is the one cell that holds the content."""
        sheet, form = self.sheet(place.sheet), self.format(role, number_format)
        corners = [index - 1 for index in place.area]
        cell = Place(place.sheet, Area.at(place.area.corner))
        if place.area.size > 1:
            sheet.merge_range(*corners, None, form)
        if not isinstance(content, str) or not content:
            sheet.write(*corners[:2], content, form)
        elif not is_formula(content):
            sheet.write_string(*corners[:2], content.removeprefix("'"), form)
        else:
            # Never a dynamic array: LibreOffice drops an array's stored values, so it needs the add-in to be read.
            sheet.write_formula(*corners[:2], content, form)
        if is_formula(content):
            self.formulas[cell] = str(content)
        return cell

    def put_array(self, place: Place, formula: str, role: str, number_format: str) -> None:
        """One formula over its whole range: nothing spills in LibreOffice."""
        corners = [index - 1 for index in place.area]
        self.sheet(place.sheet).write_array_formula(*corners, f"{{{formula}}}", self.format(role, number_format))
        self.formulas[place] = formula

    def validate(self, place: Place, rule: Rule) -> None:
        options = dict(rule.options) | {"error_title": "xlrisk", "error_message": rule.message}
        if options["validate"] == "custom":
            options["value"] = options["value"].replace("[@]", address(*place.area.corner))
        if self.sheet(place.sheet).data_validation(*(index - 1 for index in place.area), options):
            raise ValueError(f"the rule of {place} is more than Excel takes")

    def close(self) -> bytes:
        words = {word for formula in self.formulas.values() for word in re.findall(r"\b_\w+", formula)}
        for name in sorted(words & self.names.keys()):
            if name in self._reused:
                raise ValueError(f"a formula uses {name}, which names more than one place")
            self.writer.define_name(name, f"={quoted(self.names[name].sheet)}!{self.names[name].area.absolute}")
        for step in self.last_steps:
            step()
        self.writer.close()
        return self._file.getvalue()
