"""A workbook's inputs and results, found by the names that users type: level, means[2] or Inputs!B4."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime

from xlrisk.errors import Refusal, blame, shown, suggestion
from xlrisk.models.numerals import read_numeral, write_numeral
from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.book import Name, Workbook
from xlrisk.workbook.references import TEXT
from xlrisk.workbook.validation import broken_rule
from xlrisk.workbook.values import Value

_ITEM = re.compile(r"(.+)\[\s*([0-9]{1,7})\s*(?:,\s*([0-9]{1,7})\s*)?\]")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' \u00a0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")


def _visible(book: Workbook) -> dict[str, Name]:
    """Names by what users type for them. One that belongs to a sheet needs the sheet only if it is not unique."""
    names = [name for name in book.names if not name.hidden]
    words = [name.name.casefold() for name in names]
    return {
        f"{name.sheet}!{name.name}" if name.sheet and words.count(word) > 1 else name.name: name
        for name, word in zip(names, words, strict=True)
    }


def holds_formulas(book: Workbook, place: Place) -> bool:
    with book.reading(place.sheet):
        return bool(book.sheet(place.sheet).formulas_in(place.area))


def named_places(book: Workbook, *, calculated: bool) -> dict[str, Place]:
    """The named results, or else the named inputs, in the order in which they stand in the workbook."""
    places = {
        label: Place(sheet, place.area)
        for label, name in _visible(book).items()
        if (place := name.place) and (sheet := book.find_sheet(place.sheet))
    }
    ordered = sorted(places.items(), key=lambda item: (book.sheet_names.index(item[1].sheet), item[1].area))
    return {label: place for label, place in ordered if holds_formulas(book, place) == calculated}


def named_results(book: Workbook) -> dict[str, Place]:
    """The named formulas, without the workings, whose names start with an underscore."""
    return {label: place for label, place in named_places(book, calculated=True).items() if not label.startswith("_")}


def find(book: Workbook, label: str) -> Place | Name:
    """The cells that a label stands for, or the name itself if it stands for a constant or a formula."""
    label = label.strip()
    if item := _ITEM.fullmatch(label):
        return _item(book, item)
    sheet, _, word = label.rpartition("!")
    sheet = sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet
    owner = book.sheet(sheet).name if sheet else None
    alike = [name for name in book.names if name.name.casefold() == word.casefold()]
    matches = [name for name in alike if name.sheet == owner] or [n for n in alike if not (owner and n.sheet)]
    if len(matches) > 1:
        raise Refusal(f"several sheets have the name {word}. Say which, as in {matches[0].sheet}!{word}.")
    if matches:
        place = matches[0].place
        return Place(book.sheet(place.sheet).name, place.area) if place else matches[0]
    with suppress(ValueError):
        if owner or len(book.sheet_names) == 1:
            return Place(owner or book.sheet_names[0], Area.parse(word))
    known = list(_visible(book))
    listed = f"Its names are {', '.join(known[:30])}. " if known else ""
    remedy = suggestion(word, known, f"{listed}A cell is given with its sheet, as in {book.sheet_names[0]}!B2.")
    raise Refusal(f"the workbook has no name {shown(label)}. {remedy}")


def find_place(book: Workbook, label: str) -> Place:
    found = find(book, label)
    if isinstance(found, Name):
        raise Refusal(f"{found.name} stands for {shown(found.formula)}, not for cells. Give a cell that shows it.")
    return found


def _item(book: Workbook, item: re.Match[str]) -> Place:
    sheet, area = find_place(book, item[1])
    (height, width), first = area.shape, int(item[2])
    row, column = (first, int(item[3])) if item[3] else (1, first) if height == 1 else (first, 1)
    if not (1 <= row <= height and 1 <= column <= width) or (not item[3] and min(height, width) > 1):
        example = f"{item[1]}[{height},{width}]" if min(height, width) > 1 else f"{item[1]}[{area.size}]"
        raise Refusal(f"{item[0]} is not one of the cells of {item[1]}, whose last is {example}.")
    return Place(sheet, Area.at((area.top + row - 1, area.left + column - 1)))


def read_value(text: str, *, decimal_comma: bool = False) -> Value | date:
    """Typed text as a spreadsheet would take it, but never as a formula. Double quotes keep a numeral as text."""
    text = text.strip()
    if re.fullmatch(TEXT, text):
        return text[1:-1].replace('""', '"')
    if text.upper() in ("", "TRUE", "FALSE"):
        return text.upper() == "TRUE" if text else None
    if (number := read_numeral(text, decimal_comma=decimal_comma)) is not None:
        return number
    if grouped := _GROUPED.fullmatch(text):
        return read_numeral(text.replace(grouped[1], ""), decimal_comma=True)
    if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return text


def split_list(text: str) -> list[str]:
    """Items parted by semicolons, or if there are none by commas. Those in brackets or quotes part nothing."""
    marks, depth = [], 0
    for match in re.finditer(rf"{TEXT}|[\[\](),;]", text):
        depth += (match[0] in ("(", "[")) - (match[0] in (")", "]"))
        marks += [match] if not depth and match[0] in (",", ";") else []
    cuts = [mark.start() for mark in marks if mark[0] == ";"] or [mark.start() for mark in marks]
    return [text[start + 1 : end].strip() for start, end in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def _cell_values(given: object, size: int) -> list[object]:
    if isinstance(given, str) and size > 1:
        text = given.strip()
        is_bracketed = text.startswith("[") and text.endswith("]")
        items = split_list(text[1:-1] if is_bracketed else text)
        if not is_bracketed and len(items) < size and re.fullmatch(r"[+-]?[0-9]+(,[0-9]+%?|(,[0-9]{3})+)", text):
            raise Refusal(f"{shown(text)} may be one number or several. Write a list as [{', '.join(items)}].")
        given = items
    values = list(given) if isinstance(given, list | tuple) else [given]
    if len(values) > size:
        raise Refusal(f"there are {len(values)} values for {size} cells.")
    return [read_value(value) if isinstance(value, str) else value for value in values] + [None] * (size - len(values))


def _redefine(book: Workbook, name: Name, given: object) -> None:
    if not re.fullmatch(rf"{TEXT}|[-+0-9.E%]+|TRUE|FALSE", name.formula, re.I):
        raise Refusal(f"it stands for the formula {shown(name.formula)}, and is not an input.")
    (value,) = _cell_values(given, 1)
    value = book.serial(value) if isinstance(value, date) else value
    if isinstance(value, str) or value is None:
        book.define(name, '"' + (value or "").replace('"', '""') + '"')
    else:
        book.define(name, str(value).upper() if isinstance(value, bool) else write_numeral(float(str(value))))


def find_input(book: Workbook, label: str) -> Place | Name:
    target = find(book, label)
    if isinstance(target, Place) and holds_formulas(book, target):
        inputs = ", ".join(list(named_places(book, calculated=False))[:30])
        remedy = f"The inputs are {inputs}." if inputs else "Set the cells that it is calculated from."
        raise Refusal(f"{label}: {target} is calculated, and is not an input. {remedy}")
    return target


def _is_stray_text(value: object) -> bool:
    """SUM would skip such text in silence. A horizon may be "inf", and model text may stand for a number."""
    return isinstance(value, str) and "(" not in value and not value.lower().startswith("inf")


def set_inputs(book: Workbook, changes: Mapping[str, object]) -> dict[Place, str]:
    """Change inputs. Text is read as if typed. A range takes a list, row by row, and the rest of it is cleared.

    The result has a message for each cell whose rule the value breaks, or where text has replaced a number.
    """
    changed: list[Place] = []
    mistyped: dict[Place, str] = {}
    for label, given in changes.items():
        target = find_input(book, label)
        with blame(label):
            if isinstance(target, Name):
                _redefine(book, target, given)
                continue
            sheet, area = target
            if area.size > 1_000_000:
                raise Refusal(f"it has {area.size:,} cells, too many to set. Give a smaller range.")
            area = Area.at(area.corner) if area in book.sheet(sheet).merged else area
            values = dict(zip(area.positions(), _cell_values(given, area.size), strict=True))
            for position, value in values.items():
                if _is_stray_text(value) and isinstance(book.sheet(sheet).value(*position), float):
                    mistyped[Place(sheet, Area.at(position))] = f"{shown(value)} is text, and the cell held a number."
            book.set(sheet, values)
            changed += [Place(sheet, Area.at(position)) for position, _ in book.sheet(sheet).cells(area)]
    return {place: message for place in changed if (message := broken_rule(book, place, mistyped.get(place)))}
