"""A sweep's results workbook: the table, tornado and line charts, and the figures that those draw."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from xlrisk.workbook.addresses import Area, Place
from xlrisk.workbook.kit import GENERAL, TEXT, Axis, Book, Page, Pane, Table
from xlrisk.workbook.kit.draft import Content, Draft
from xlrisk.workbook.kit.status import ALL_WELL
from xlrisk.workbook.sweep.plan import Changes, Setting
from xlrisk.workbook.sweep.results import Results
from xlrisk.workbook.values import shown_value

_CHARTED_OUTPUTS, _CHARTED_INPUTS, _BARS, _SERIES = 8, 5, 15, 8
_DATA = "Chart data"


def _write_rows(draft: Draft, corner: Place, rows: Sequence[Sequence[Content]], formats: Sequence[str]) -> None:
    """Rows under a header. Text stays text, whatever it starts with."""
    for number, row in enumerate(rows):
        for column, (content, number_format) in enumerate(zip(row, formats, strict=True)):
            cell = Place(corner.sheet, Area.at((corner.area.top + number, corner.area.left + column)))
            indent = " indented" * (number_format == TEXT and column > 0)
            content = f"'{content}" if isinstance(content, str) and content else content
            draft.put(cell, content, ("body" if number else "header") + indent, number_format)


def _number_format(values: Sequence[Content]) -> str:
    """One format for a column, with five or six digits in its largest number."""
    numbers = [abs(value) for value in values if isinstance(value, float)]
    largest = max(numbers, default=0.0)
    if 0 < largest < 1e-4 or largest > 1e15:
        return "0.000E+00"
    decimals = 0 if all(map(float.is_integer, numbers)) else 6 if largest < 0.1 else 4 if largest < 100 else 2
    return "#,##0" + ("." + "0" * decimals if decimals and largest < 1e6 else "")


def _table(draft: Draft, results: Results) -> None:
    sheet, rows = draft.writer.add_worksheet("Results"), results.rows
    columns, inputs = list(zip(*rows, strict=True)), len(results.plan.base)
    formats = [TEXT, *[GENERAL] * inputs, *map(_number_format, columns[1 + inputs : -1]), TEXT]
    for index, column in enumerate(columns):
        longest = max(len(cell) if isinstance(cell, str) else 11 for cell in column)
        sheet.set_column(index, index, min(longest + 4, 120 if index == len(columns) - 1 else 45))
    _write_rows(draft, Place("Results", Area.at((1, 1))), rows, formats)
    sheet.set_row_pixels(0, 34)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows) - 1, len(columns) - 1)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.set_paper(9)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1 + len(columns) // 25, 0)


def _title(label: str) -> str:
    return label.replace("!", " ")  # XlsxWriter would read Sheet!B2 in a title as a formula


class _Charts:
    def __init__(self, page: Page, results: Results) -> None:
        self.page, self.results, self.plan = page, results, results.plan
        self.data_row, self.free = 1, list[Pane]()
        sheet = page.draft.writer.add_worksheet(_DATA)
        sheet.set_column(0, 0, 40)
        sheet.set_column(1, _SERIES, 18)
        sheet.fit_to_pages(1, 0)

    def figures(self, rows: Sequence[Sequence[Content]]) -> Table:
        top, count = self.data_row, len(rows[0])
        _write_rows(self.page.draft, Place(_DATA, Area.at((top, 1))), rows, [GENERAL] * count)
        self.data_row += len(rows) + 1
        return Table(
            [Place(_DATA, Area.at((top + 1, column), len(rows) - 1)) for column in range(1, count + 1)],
            [Place(_DATA, Area.at((top, column))) for column in range(1, count + 1)],
        )

    def pane(self) -> Pane:
        self.free = self.free or list(self.page.split())
        return self.free.pop(0)

    def section(self, column: str) -> None:
        base = self.results.number({}, column)
        self.free = []
        self.page.heading(f"'{column}" + ("" if base is None else f", {shown_value(base, 6)} in the base"))
        if base is not None:
            self.tornado(column, base)
        axes = [(name, values) for name, values in self.plan.axes.items() if len(values) > 1]
        if not self.plan.axes:
            self.lines(
                column,
                "scenario",
                [name for name, _ in self.plan.scenarios],
                {column: [c for _, c in self.plan.scenarios]},
            )
        for name, values in axes[:_CHARTED_INPUTS]:
            values = sorted(values) if all(isinstance(value, float) for value in values) else values
            series: dict[str, list[Changes]] = {column: [{name: value} for value in values]}
            if self.plan.is_crossed and len(self.plan.axes) == 2:
                other, levels = next(axis for axis in self.plan.axes.items() if axis[0] != name)
                count = min(len(levels), _SERIES)
                drawn = [levels[round(index * (len(levels) - 1) / max(count - 1, 1))] for index in range(count)]
                series = {f"{other} = {shown_value(at, 6)}": [{name: v, other: at} for v in values] for at in drawn}
            self.lines(column, name, values, series)

    def tornado(self, column: str, base: float) -> None:
        groups: list[tuple[str, list[Changes]]] = [(name, [changes]) for name, changes in self.plan.scenarios]
        if self.plan.axes:
            groups = [(name, [{name: value} for value in values]) for name, values in self.plan.axes.items()]
        bars: list[tuple[str, float, float]] = []
        for label, group in groups:
            moves = [(found - base, c) for c in group if (found := self.results.number(c, column)) is not None]
            if not moves:
                continue
            (low, at_low), (high, at_high) = min(moves, key=lambda m: m[0]), max(moves, key=lambda m: m[0])
            if self.plan.axes and low < high:
                label += f" ({shown_value(at_low[label], 4)[:16]} | {shown_value(at_high[label], 4)[:16]})"
            bars.append((label, min(low, 0.0), max(high, 0.0)))
        if bars:
            bars = sorted(bars, key=lambda bar: bar[1] - bar[2])[:_BARS]
            table = self.figures([(f"Change in {column}", "Down", "Up"), *bars])
            title = f"Change in {_title(column)} from the base"
            self.pane().chart("tornado", title, table.columns[0], table.series(), up=Axis(format=GENERAL))

    def lines(self, column: str, name: str, values: Sequence[Setting], series: Mapping[str, Sequence[Changes]]) -> None:
        drawn = [[self.results.number(changes, column) for changes in points] for points in series.values()]
        if all(point is None for points in drawn for point in points):
            return
        table = self.figures([(name, *series), *zip(values, *drawn, strict=True)])
        numbers = [value for value in values if isinstance(value, float)]
        steps = {f"{after - before:.9g}" for before, after in pairwise(numbers)}
        is_uneven = len(numbers) == len(values) and len(steps) > 1
        across = Axis(_title(name), GENERAL, *((numbers[0], numbers[-1]) if is_uneven else ()))
        title = f"{_title(column)} by {_title(name)}"
        self.pane().chart(
            "scatter" if is_uneven else "line", title, table.columns[0], table.series(), across, Axis(format=GENERAL)
        )


def results_workbook(results: Results, source: str) -> bytes:
    """`source` says what was swept."""
    is_whole = all(row[-1] == "OK" for row in results.rows[1:])
    status = f"{ALL_WELL} {results.tally}" if is_whole else f"{results.tally} See the Status column of Results."
    book = Book(f"What-ifs on {source}", status)
    _table(book.draft, results)
    moving = [
        column
        for column in results.columns
        if len(
            {
                outcome.values[column]
                for outcome in results.outcomes.values()
                if isinstance(outcome.values.get(column), float)
            }
        )
        > 1
    ]
    intro = "The base is the workbook as it stands, and every scenario uses the same random numbers. "
    if results.plan.axes:
        intro += (
            "Each bar moves one input alone, and the brackets show its values that give the lowest and the highest "
            "result. Inputs that a chart does not name stay at the base. "
        )
    if len(moving) > _CHARTED_OUTPUTS:
        intro += (
            f"The first {_CHARTED_OUTPUTS} of the {len(moving)} outputs that move are drawn; --outputs picks others."
        )
    page = book.page("Charts", f"What-ifs on {source}", intro, long=True)
    charts = _Charts(page, results)
    charted = (moving or results.columns)[:_CHARTED_OUTPUTS]
    top = 0
    for column in charted:
        start = page.row
        charts.section(column)
        if page.row - top > 72 and start > top + 10:  # so many rows fill a printed page
            top = start
            page.breaks.append(start)
    return book.close()
