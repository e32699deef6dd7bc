"""Tables of inputs, constants and formulas."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from xlrisk.workbook.addresses import Area, Place, column_letters
from xlrisk.workbook.kit.draft import Content, Draft, is_formula
from xlrisk.workbook.kit.rules import Rule
from xlrisk.workbook.kit.style import GENERAL, ROW_HEIGHT, TEXT


@dataclass(frozen=True)
class Column:
    """`content` is a list with an item for each row, or one formula for all rows.

    In a formula [@name] is the same row's cell of the column of that name, and [@] is the row's number.
    With a `rule` the cells are inputs. With `item`, the formula gives an array and each row shows its own element
    from that column of it, or nothing past its end. With `array`, one array formula fills the column instead.
    Text that `wraps` is in small print, and makes the sheet's rows twice as high.
    """

    header: Content
    content: str | Sequence[Content] = ()
    format: str = GENERAL
    _: KW_ONLY
    name: str | None = None
    rule: Rule | None = None
    span: int = 1
    item: int = 0
    array: bool = False
    wraps: bool = False
    total: Content = None


@dataclass(frozen=True)
class Table:
    """Where a table's columns and their header cells are, for charts."""

    columns: list[Place]
    headers: list[Place]

    def series(self, *indices: int) -> dict[str | Place, str | Place]:
        """These columns under their headers, or all but the first."""
        return {self.headers[i]: self.columns[i] for i in indices or range(1, len(self.columns))}


def write_body(draft: Draft, place: Place, columns: Sequence[Column]) -> list[Place]:
    """Fill the rows of `place`, and give the cells of each column."""
    sheet, (top, left, bottom, _) = place
    lefts = [left + sum(column.span for column in columns[:index]) for index in range(len(columns))]
    # An array can't be merged, so its numbers stand at the right of their span.
    owns = [
        first + (column.span - 1) * (column.array and column.format != TEXT)
        for first, column in zip(lefts, columns, strict=True)
    ]
    letters = {column.name: column_letters(own) for column, own in zip(columns, owns, strict=True)}
    places = [Place(sheet, Area(top, own, bottom, own)) for own in owns]

    def in_row(formula: str, row: int) -> str:
        return re.sub(r"\[@(\w*)\]", lambda m: f"${letters[m[1]]}{row}" if m[1] else str(row - top + 1), formula)

    for column, first, cells in zip(columns, lefts, places, strict=True):
        count = bottom - top + 1
        contents = [column.content] * count if isinstance(column.content, str) else list(column.content)
        if column.item:
            element = f"INDEX({str(column.content)[1:]},[@],{column.item})"
            contents = [f"={element}", *[f'=IFERROR({element},"")'] * (count - 1)]  # the first shows any failure
        if len(contents) > count:
            raise ValueError(f"column {column.header} has more than {count} items")
        if column.array:
            for position in Area(top, first, bottom, first + column.span - 1).positions():
                draft.put(Place(sheet, Area.at(position)), None, "body")
            draft.put_array(cells, str(column.content), "body", column.format)
        else:
            for row, content in enumerate(contents + [None] * (count - len(contents)), top):
                content = in_row(str(content), row) if is_formula(content) else content
                role = "input" if column.rule and not is_formula(content) else "long" if column.wraps else "body"
                if column.wraps:
                    draft.sheet(sheet).set_row_pixels(row - 1, 2 * ROW_HEIGHT)
                draft.put(Place(sheet, Area.at((row, first), 1, column.span)), content, role, column.format)
        if column.rule:
            draft.validate(cells, column.rule)
        if any(other.total is not None for other in columns):
            draft.put(Place(sheet, Area.at((bottom + 1, first), 1, column.span)), column.total, "total", column.format)
        draft.define(column.name, cells)
    return places
