"""Which scenarios a sweep runs."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from itertools import islice, product
from typing import TypeAlias

from xlrisk import limits
from xlrisk.errors import Refusal, blame, shown
from xlrisk.models.numerals import read_numeral
from xlrisk.models.tables.numbers import TITLE_ROWS
from xlrisk.workbook.addresses import Place
from xlrisk.workbook.book import Name, Workbook
from xlrisk.workbook.named import find_input, named_places, read_value, split_list
from xlrisk.workbook.table_files import TableFile
from xlrisk.workbook.values import shown_value

Setting: TypeAlias = float | str | bool  # text is as typed
Changes: TypeAlias = Mapping[str, Setting]

_TITLES = ("scenario", "name", "scenario name", "case", "stress")
_REMARKS = re.compile(r"(note|comment|remark)s?|description|rationale|source|date|no\.?|#|id|number", re.I)


@dataclass
class Plan:
    """`base` has each varied input as the workbook has it, and `axes` the values of a grid."""

    base: dict[str, Setting]
    scenarios: list[tuple[str, Changes]]
    axes: dict[str, list[Setting]] = field(default_factory=dict)
    is_crossed: bool = False

    def key(self, changes: Changes) -> str:
        """The same for all changes that leave the workbook in one state."""
        return json.dumps({name: value for name, value in sorted(changes.items()) if value != self.base[name]})

    @property
    def runs(self) -> dict[str, Changes]:
        """All that must be calculated: the base, the scenarios, and for the charts each input moved alone."""
        alone = [{name: value} for name, values in self.axes.items() for value in values]
        return {self.key(changes): changes for changes in [{}, *(changes for _, changes in self.scenarios), *alone]}


def _setting(text: str) -> Setting:
    value = read_value(text)
    return value if isinstance(value, float | bool) else text


def _current(book: Workbook, target: Place | Name) -> Setting:
    if isinstance(target, Name):
        return _setting(target.formula)
    values = [value for _, value in islice(book.sheet(target.sheet).cells(target.area), 1000)]
    if target.area.size > 1:
        return f"[{'; '.join(map(shown_value, values))}]"
    if values and isinstance(values[0], float | bool):
        return values[0]
    text = shown_value(values[0]) if values else ""
    with suppress(Refusal):
        if read_value(text) in (text, None):
            return text
    return '"' + text.replace('"', '""') + '"'


def _base(book: Workbook, labels: list[str]) -> dict[str, Setting]:
    targets = {label: find_input(book, label) for label in labels}
    for index, (label, one) in enumerate(targets.items()):
        for earlier, other in islice(targets.items(), index):
            if one == other or (isinstance(one, Place) and isinstance(other, Place) and one.overlaps(other)):
                raise Refusal(f"{earlier} and {label} are the same input. Keep one.")
    return {label: _current(book, target) for label, target in targets.items()}


def _check_count(count: float) -> None:
    if count > limits.SWEEP_SCENARIOS:
        raise Refusal(f"that makes {count:,.0f} scenarios, and the limit is {limits.SWEEP_SCENARIOS:,}. Ask for fewer.")


def _steps(numbers: list[float]) -> list[Setting]:
    # In decimals, three steps of 0.1 are 0.3.
    first, last, step = (Decimal(repr(number)) for number in numbers)
    if not step:
        raise Refusal("the step is 0. Write FROM:TO:STEP, as in 0:1:0.25.")
    step = step.copy_sign(last - first)
    _check_count(float((last - first) / step) + 1)
    return [float(first + index * step) for index in range(int((last - first) / step) + 1)]


def _axis(text: str, base: Setting) -> list[Setting]:
    if shock := re.fullmatch(r"(?:\+-|\+/-|±)(.+)", text):
        size = read_numeral(shock[1])
        if not size or not isinstance(base, float):
            raise Refusal(f"{shown(text)} needs an input that holds a number, and a size such as 10% or 0.5.")
        middle = Decimal(repr(base))
        move = abs(Decimal(repr(size)) * (middle if text.endswith("%") else 1))
        if not move:
            raise Refusal(f"the input is 0, so {text} would not move it. Give an amount, such as +-0.5.")
        return [float(middle - move), base, float(middle + move)]
    numbers = [number for part in text.split(":") if ":" in text and (number := read_numeral(part)) is not None]
    if len(numbers) == text.count(":") + 1:
        if len(numbers) != 3:
            raise Refusal(f"{shown(text)} is not a run of values. Write FROM:TO:STEP, as in 0:1:0.25.")
        return _steps(numbers)
    items = split_list(text)
    if len(items) == 1 and text.startswith("[") and not str(base).startswith("["):
        items = split_list(text[1:-1])
    values = [_setting(item) for item in items if item]
    if not values:
        raise Refusal("it has no values. Give a list such as 1,2,5, or FROM:TO:STEP.")
    if len(set(values)) < len(values) or (";" not in text and any(re.match("0[0-9]", item) for item in items)):
        raise Refusal(
            f"{shown(text)} repeats a value, or has commas inside its numbers. "
            "Give each value once; with decimal commas, put ; between values."
        )
    return values


def grid_plan(book: Workbook, varied: Mapping[str, str], *, crossed: bool = True) -> Plan:
    """Every combination of the inputs' values, or else each input moved alone."""
    base, axes = _base(book, list(varied)), {}
    for name, text in varied.items():
        with blame(name):
            axes[name] = _axis(text, base[name])
    _check_count((math.prod if crossed else sum)(map(len, axes.values())))
    changes: list[Changes] = [{name: value} for name, values in axes.items() for value in values]
    if crossed:
        changes = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    return Plan(base, [(str(number), change) for number, change in enumerate(changes, 1)], axes, crossed)


def _input_headings(book: Workbook, table: TableFile) -> list[str]:
    """The inputs named in the first row that names any."""
    for row in islice(table.rows, TITLE_ROWS):
        found = []
        for cell in row[:1000]:
            with suppress(Refusal):
                found += [cell.strip()] if isinstance(cell, str) and find_input(book, cell) else []
        if found:
            return found
    inputs = ", ".join(list(named_places(book, calculated=False))[:30]) or "cells such as Inputs!B2"
    raise Refusal(f"{table.label}: no heading is an input of the workbook. Head its columns Scenario, then {inputs}.")


def _cell_setting(table: TableFile, cell: object) -> Setting:
    value = table.value(cell)
    return (
        value.date().isoformat()
        if isinstance(value, datetime)
        else _setting(value)
        if isinstance(value, str)
        else value
    )


def table_plan(book: Workbook, table: TableFile) -> Plan:
    """A scenario for each row. Its headings are inputs, and a blank cell leaves its input as it is."""
    inputs = _input_headings(book, table)
    entries = table.entries(inputs)
    if not entries:
        raise Refusal(f"{table.label} has no scenario under its header.")
    _check_count(len(entries))
    headings = list(entries[0].cells)
    others = [heading for heading in headings if heading not in inputs]
    title = next((heading for heading in others if heading.casefold() in _TITLES), None)
    if not title and headings[0] in others and not any(map(_is_numeral, (e.cells[headings[0]] for e in entries))):
        title = headings[0]
    scenarios: list[tuple[str, Changes]] = []
    with blame(table.label):
        for heading in others:
            if heading != title and heading.casefold() not in _TITLES and not _REMARKS.fullmatch(heading):
                with blame("a column must be headed Scenario, Notes or an input's name"):
                    find_input(book, heading)  # refuses it, with the nearest name
        for entry in entries:
            changes = {}
            for name in inputs:
                if entry.cells[name] is not None:
                    with blame(f"row {entry.row}, {name}"):
                        changes[name] = _cell_setting(table, entry.cells[name])
            label = shown_value(entry.cells[title]) if title else ""
            scenarios.append((label or f"Row {entry.row}", changes))
        return Plan(_base(book, inputs), scenarios)


def _is_numeral(cell: object) -> bool:
    return isinstance(cell, float) or bool(re.fullmatch(r"[-+0-9.,%\s]+", str(cell)))
