"""The rules that a workbook sets on its input cells. Only those stated in plain values can be checked here."""

import operator
import re
from collections.abc import Callable
from contextlib import suppress

from xlrisk.errors import shown
from xlrisk.workbook import markup
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.values import Value, shown_value

_TESTS: dict[str, Callable[..., bool]] = {
    "between": lambda value, low, high: low <= value <= high,
    "notBetween": lambda value, low, high: not low <= value <= high,
    "equal": operator.eq,
    "notEqual": operator.ne,
    "greaterThan": operator.gt,
    "greaterThanOrEqual": operator.ge,
    "lessThan": operator.lt,
    "lessThanOrEqual": operator.le,
}


def _choices(book: Workbook, sheet: str, source: str) -> list[str]:
    if source.startswith('"'):
        return source[1:-1].replace('""', '"').split(",")
    source = next((name.formula for name in book.names if name.name.casefold() == source.casefold()), source)
    place = Place.parse(source) if "!" in source else Place(sheet, Area.parse(source))
    if "$" not in source:
        raise ValueError("the list differs from cell to cell")
    return [shown_value(value) for _, value in book.sheet(place.sheet).cells(place.area)]


def _remedy(book: Workbook, sheet: str, rule: dict[str, str], bounds: list[str], value: Value) -> str | None:
    if rule.get("type") == "list":
        choices = [choice.strip() for choice in _choices(book, sheet, bounds[0])]
        typed = {shown_value(value).casefold()} | ({f"{value * 100:.12g}%"} if isinstance(value, float) else set())
        return None if typed & set(map(str.casefold, choices)) else f"Use one of {', '.join(choices[:20])}."
    if rule.get("type") not in ("decimal", "whole"):
        return None
    test, numbers = rule.get("operator", "between"), [float(bound) for bound in bounds]
    numbers = numbers[: 2 if test.lower().endswith("between") else 1]
    if isinstance(value, float) and (rule["type"] == "decimal" or value.is_integer()) and _TESTS[test](value, *numbers):
        return None
    kind, words = "whole number" if rule["type"] == "whole" else "number", re.sub("([A-Z])", r" \1", test).lower()
    return rule.get("error") or f"Give a {kind} {words} {' and '.join(map(shown_value, numbers))}."


def broken_rule(book: Workbook, place: Place, doubt: str | None = None) -> str | None:
    """Why a spreadsheet would not let the value of this cell be typed there, if it wouldn't.

    `doubt` is the answer unless a drop-down list settles the matter.
    """
    sheet = book.sheet(place.sheet)
    value = sheet.value(*place.area.corner)
    for rule, content in sheet.trailing("dataValidation"):
        if not markup.is_true(rule.get("showErrorMessage")) or rule.get("errorStyle", "stop") != "stop":
            continue
        bounds = [markup.unescape(text) for _, text in markup.elements("formula[12]", content)]
        with suppress(ValueError, IndexError, KeyError, TypeError):  # the rule rests on a formula
            applies = any(Area.parse(area).overlaps(place.area) for area in rule.get("sqref", "").split())
            if applies and (remedy := _remedy(book, place.sheet, rule, bounds, value)):
                return f"{shown(value)} breaks the cell's rule. {remedy}"
            doubt = None if applies and rule.get("type") == "list" else doubt
    return doubt
