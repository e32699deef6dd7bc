"""A strip of a page's columns, filled from the top down."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from xlrisk.workbook.addresses import Area, Place, column_letters
from xlrisk.workbook.kit import style
from xlrisk.workbook.kit.charts import Axis, Kind, new_chart
from xlrisk.workbook.kit.draft import Content, Draft, is_formula
from xlrisk.workbook.kit.rules import Rule
from xlrisk.workbook.kit.style import AMOUNT, GENERAL, SCIENTIFIC, TEXT, WHOLE
from xlrisk.workbook.kit.tables import Column, Table, write_body


class Pane:
    """`widths` has the width in characters of each of its columns, and `row` is the next free row."""

    def __init__(self, draft: Draft, sheet: str, row: int, left: int, widths: Sequence[float]) -> None:
        self.draft, self.sheet, self.left, self.widths = draft, sheet, left, widths
        self._top = self._row = row
        self._parts: list[Pane] = []

    @property
    def row(self) -> int:
        return max([self._row, *(part.row for part in self._parts)])

    def skip(self, rows: int = 1) -> None:
        self._row = self.row + rows

    def place(self, column: int = 0, span: int | None = None, rows: int = 1) -> Place:
        """Cells in the next free rows, from a column counted from 0, by default to the pane's right edge."""
        span = len(self.widths) - column if span is None else span
        if span < 1 or column + span > len(self.widths):
            raise ValueError(f"row {self.row} of {self.sheet} needs more than the pane's {len(self.widths)} columns")
        return Place(self.sheet, Area.at((self.row, self.left + column), rows, span))

    def split(self, columns: int | None = None) -> tuple["Pane", "Pane"]:
        """Two panes side by side, a column apart. What is then added to this pane goes below both."""
        columns = columns or len(self.widths) // 2
        row = self.row + (self.row > self._top)
        left = Pane(self.draft, self.sheet, row, self.left, self.widths[:columns])
        right = Pane(self.draft, self.sheet, row, self.left + columns + 1, self.widths[columns + 1 :])
        self._parts += [left, right]
        return left, right

    def _rows_for(self, text: Content, column: int = 0, span: int | None = None, size: int = 10) -> int:
        """How many rows some text needs when it wraps. A line of text is lower than a row."""
        room = sum(width + 0.7 for width in self.widths[column:][:span]) * 11.2 / size - 1
        paragraphs = [""] if is_formula(text) else str(text or "").split("\n")
        lines = sum(len(textwrap.wrap(paragraph, max(int(room), 1))) or 1 for paragraph in paragraphs)
        return -(-lines * (min(size, 10) * 8 // 5 + 1) // style.ROW_HEIGHT)

    def heading(self, text: str) -> None:
        self.skip(self.row > self._top)
        self.draft.put(self.place(), text, "heading")
        self.skip()

    def text(self, text: str, *, rows: int | None = None) -> None:
        """A paragraph, or a formula that gives one."""
        rows = rows or self._rows_for(text)
        self.draft.put(self.place(rows=rows), text, "paragraph")
        self.skip(rows)

    def note(self, text: str, *, rows: int | None = None) -> None:
        """A paragraph in small print."""
        rows = rows or self._rows_for(text, size=9)
        self.draft.put(self.place(rows=rows), text, "note")
        self.skip(rows)

    def _line(self, label: str, content: Content, role: str, format: str, span: int, note: str, rows: int = 1) -> Place:
        """A label and its value. The value stands at the right edge, or before the note."""
        count = len(self.widths)
        start = max(1, min(count - span - bool(note), (count + 1) // 2 - 1 if note else 5))
        self.draft.put(self.place(0, start, rows), label, "key" if role == "key" else "body")
        cell = self.draft.put(self.place(start, span, rows), content, role, format)
        if note:
            rows = max(rows, self._rows_for(note, start + span, size=9))
            self.draft.put(self.place(start + span, rows=rows), note, "remark")
        self.skip(rows)
        return cell

    def input(
        self, label: str, name: str, value: Content, rule: Rule, format: str = GENERAL, *, span: int = 1, note: str = ""
    ) -> Place:
        """A marked, named and validated input cell."""
        cell = self._line(label, value, "input", format, span, note)
        self.draft.define(name, cell)
        self.draft.validate(cell, rule)
        return cell

    def result(
        self,
        label: str,
        name: str | None,
        formula: Content,
        format: str = AMOUNT,
        *,
        span: int = 1,
        note: str = "",
        key: bool = False,
    ) -> Place:
        """A labelled formula. `xlrisk calc` prints it if it has a name, and `key` makes it stand out."""
        cell = self._line(label, formula, "key" if key else "body", format, span, note)
        self.draft.define(name, cell)
        return cell

    def long_result(self, label: str, name: str | None, formula: str, *, rows: int = 2, format: str = TEXT) -> Place:
        """A formula that gives long text, such as a model."""
        self.draft.put(self.place(0, 2, rows), label, "long")
        cell = self.draft.put(self.place(2, rows=rows), formula, "long", format)
        self.draft.define(name, cell)
        self.skip(rows)
        return cell

    def cards(self, *cards: tuple[str, str | None, str, str]) -> None:
        """Headline figures in large print, each as (label, name, formula, format). A label may be a formula."""
        self.skip(self.row > self._top)
        edges = [round(index * len(self.widths) / len(cards)) for index in range(len(cards) + 1)]
        for (label, name, formula, format), start, end in zip(cards, edges, edges[1:], strict=False):
            sheet, area = self.place(start, end - start)
            self.draft.put(Place(sheet, area), label, "card label")
            figure = Place(sheet, area._replace(top=area.top + 1, bottom=area.top + 2))
            self.draft.define(name, self.draft.put(figure, formula, "card", format))
        self.skip(3)

    def table(self, *columns: Column, rows: int | None = None, name: str | None = None, headed: bool = False) -> Table:
        """Columns under their headers. Rows beyond the contents are spare.

        `name` covers all the columns, and if `headed` their headers too.
        """
        rows = rows or max(len(column.content) for column in columns if not isinstance(column.content, str))
        starts = [sum(column.span for column in columns[:index]) for index in range(len(columns))]
        height = max(self._rows_for(c.header, start, c.span, 11) for c, start in zip(columns, starts, strict=True))
        if headed:
            self.draft.sheet(self.sheet).set_row_pixels(self.row - 1, height * style.ROW_HEIGHT)
            height = 1
        headers = [
            self.draft.put(self.place(start, column.span, height), column.header, "header", _header_format(column))
            for column, start in zip(columns, starts, strict=True)
        ]
        self.skip(height)
        body = self.place(0, sum(column.span for column in columns), rows)
        places = write_body(self.draft, body, columns)
        self.draft.define(name, Place(self.sheet, body.area._replace(top=body.area.top - headed)))
        self.skip(rows + any(column.total is not None for column in columns))
        return Table(places, headers)

    def grid(
        self,
        down: Column,
        across: Column,
        formula: str | Sequence[Sequence[Content]],
        format: str = AMOUNT,
        *,
        name: str | None = None,
        rule: Rule | None = None,
    ) -> Table:
        """A two-way table, with the values of `down` at its left and those of `across` along its top.

        In `formula` [@down] and [@across] are the cell's two values, and [@] is its row's number. Give rows of
        contents instead for a matrix, and a `rule` to make them inputs.
        """
        count, width = len(down.content), len(across.content)
        self.draft.put(self.place(0, down.span, 2), down.header, "header", _header_format(down))
        self.draft.put(self.place(down.span, width), across.header, "header across")
        self.skip()
        role, tops = "input" if across.rule else "header", self.place(down.span, width)
        headers = [
            self.draft.put(self.place(down.span + index, 1), content, role, across.format.replace(TEXT, GENERAL))
            for index, content in enumerate(across.content)
        ]
        self.draft.define(across.name, tops)
        if across.rule:
            self.draft.validate(tops, across.rule)
        self.skip()
        columns = [replace(down, name=down.name or "_down")]
        for index, (_, cell) in enumerate(headers):
            content: str | list[Content]
            if isinstance(formula, str):
                content = formula.replace("[@across]", f"{column_letters(cell.left)}${cell.top}")
                content = content.replace("[@down]", f"[@{columns[0].name}]")
            else:
                content = [row[index] for row in formula]
            columns.append(Column(None, content, format, rule=rule))
        places = write_body(self.draft, self.place(0, down.span + width, count), columns)
        self.draft.define(name, self.place(down.span, width, count))
        corner = Place(self.sheet, Area.at((self.row - 2, self.left)))
        self.skip(count)
        return Table(places, [corner, *headers])

    def array(self, formula: str, rows: int, columns: int, format: str = AMOUNT, *, name: str | None = None) -> Place:
        """One array formula over a block of exactly its size."""
        place = self.place(0, columns, rows)
        self.draft.put_array(place, formula, "body", format)
        self.draft.define(name, place)
        self.skip(rows)
        return place

    def chart(
        self,
        kind: Kind,
        title: str,
        x: str | Place,
        series: Mapping[Any, str | Place],
        across: Axis | None = None,
        up: Axis | None = None,
        *,
        rows: int = 14,
        colours: Sequence[str] = style.SERIES,
        dashed: Sequence[int] = (),
    ) -> None:
        """A chart as wide as the pane. Cells go by name or place, and a label is text or the cell that has it.

        `dashed` has the indices, from 0, of the series to draw as dashed lines, such as limits.
        """
        self.skip(self.row > self._top)
        draft, area = self.draft, self.place(rows=rows).area

        def found(cells: str | Place) -> Place:
            return draft.names[cells] if isinstance(cells, str) else cells

        def insert() -> None:
            drawn = [(label, found(cells)) for label, cells in series.items()]
            chart = new_chart(
                draft.writer, kind, title, found(x), drawn, across or Axis(), up or Axis(), colours, dashed
            )
            chart.set_size({"width": sum(map(style.pixels, self.widths)) - 2, "height": rows * style.ROW_HEIGHT - 2})
            draft.sheet(self.sheet).insert_chart(area.top - 1, area.left - 1, chart, {"description": title})

        draft.last_steps.append(insert)  # by then every name is known
        self.skip(rows)

    def method(self, call: str, *, assumptions: int = 1, simulated: bool = False) -> None:
        """How a call is answered, live from XR_EXPLAIN. `call` is like "XR_TVAR(portfolio,level)"."""
        function, _, arguments = call.removeprefix("=").partition("(")

        def part(row: int, column: int = 2) -> str:
            return f'=IFERROR(INDEX(XR_EXPLAIN("{function}",{arguments},{row},{column}),"")'

        rows = self._rows_for("x " * 70, 2, size=9)
        self.long_result("Method", None, part(2), rows=rows)
        self.long_result(part(3, 1), None, part(3), rows=1, format=SCIENTIFIC)
        if simulated:
            self.long_result("Scenarios", None, part(5), rows=1, format=WHOLE)
            self.long_result("Seed", None, part(6), rows=1, format="0")
        for index in range(assumptions):
            self.long_result("" if index else "Assumptions", None, part(8 + index), rows=rows)
        self.long_result("Version", None, part(7), rows=1)


def _header_format(column: Column) -> str:
    return TEXT if column.format == TEXT else GENERAL
