"""The allocation of a table of scenarios, laid out for a console, a CSV file or a workbook."""

import io
import math
from dataclasses import dataclass
from typing import NamedTuple

from xlrisk.capital.allocation_table import allocation_table
from xlrisk.models.scenarios import Scenarios
from xlrisk.version import __version__
from xlrisk.workbook.delimited import csv_bytes

_MEASURES = {"var": "VaR", "cte": "CTE"}


class Line(NamedTuple):
    name: str
    mean: float
    alone: float
    allocated: float
    share: float | None


@dataclass(frozen=True)
class AllocationReport:
    """The last of the `lines` is their total."""

    title: str
    header: tuple[str, ...]
    lines: list[Line]
    notes: tuple[str, ...]

    def _decimals(self, digits: int) -> int:
        largest = max(abs(amount) for line in self.lines for amount in line[1:4]) or 1.0
        return max(2, digits - 1 - math.floor(math.log10(largest)))

    def text(self) -> str:
        decimals = self._decimals(8)
        rows = [self.header]
        for name, *amounts, share in self.lines:
            printable = "".join(letter if letter.isprintable() else "?" for letter in name)
            shown = "" if share is None else f"{share:z.2%}"
            rows.append((printable, *(f"{amount:z.{decimals}f}" for amount in amounts), shown))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        aligned = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        return "\n".join([self.title, "", *aligned])

    def csv(self) -> bytes:
        return csv_bytes([self.header, *self.lines])

    def workbook(self) -> bytes:
        import xlsxwriter

        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
            sheet = book.add_worksheet("Allocation")
            sheet.hide_gridlines(2)
            sheet.fit_to_pages(1, 0)
            sheet.set_column(0, 0, min(60, 4 + max(12, *(len(line.name) for line in self.lines))))
            sheet.set_column(1, 4, 19)
            sheet.write_string(0, 0, self.title, book.add_format({"bold": True, "font_size": 13}))
            for column, name in enumerate(self.header):
                align = "right" if column else "left"
                sheet.write_string(2, column, name, book.add_format({"bold": True, "bottom": 1, "align": align}))
            amount = "#,##0." + "0" * min(self._decimals(5), 30)
            for row, line in enumerate(self.lines, 3):
                look = {"bold": True, "top": 1} if line is self.lines[-1] else {}
                sheet.write_string(row, 0, line.name, book.add_format(look))
                for column, value in enumerate(line[1:], 1):
                    sheet.write(
                        row, column, value, book.add_format(look | {"num_format": amount if column < 4 else "0.0%"})
                    )
            for row, note in enumerate((*self.notes, f"xlrisk {__version__}"), len(self.lines) + 4):
                sheet.write_string(row, 0, note, book.add_format({"font_color": "#595959", "font_size": 9}))
        return buffer.getvalue()


def allocation_report(scenarios: Scenarios, level: float, principle: str) -> AllocationReport:
    answer, measure = allocation_table(scenarios, level, principle), _MEASURES.get(principle, "TVaR")
    lines = [Line(*row) for row in answer.value[1:]]
    means, alone, total = (math.fsum(column) for column in zip(*(line[1:4] for line in lines), strict=True))
    lines.append(Line("Total", means, alone, total, None if lines[0].share is None else 1.0))
    rule = "" if principle == measure.lower() else f", by the {principle} principle"
    return AllocationReport(
        f"Allocation of the {measure} at {100 * level:.10g}% on {len(scenarios.totals):,} scenarios{rule}",
        ("Line", "Mean", f"Stand-alone {measure}", "Allocation", "Share"),
        lines,
        answer.notes,
    )
