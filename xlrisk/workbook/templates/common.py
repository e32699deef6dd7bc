"""What templates on different subjects share: a sheet to paste data on, and the labels of lines."""

from collections.abc import Sequence

from xlrisk.workbook.addresses import LAST_ROW, Area, Place
from xlrisk.workbook.kit import GENERAL, Book, style


def line_label(names: str = "line_names") -> str:
    """For a table's row: the line's name, or its number if it has none."""
    return f'IF(INDEX({names},[@])="","Line "&[@],INDEX({names},[@]))'


def add_data_sheet(
    book: Book, header: Sequence[str], sample: Sequence[Sequence[float]], columns: int, width: int, is_pasted: str
) -> None:
    """A bare sheet with a sample, named `_data`, so that all of it can be cleared or pasted over.

    `is_pasted` is the condition that the sample's first rows are gone.
    """
    sheet = book.draft.writer.add_worksheet("Data")
    sheet.set_column(0, columns - 1, width, book.draft.format("input", GENERAL))
    sheet.write_row(0, 0, header, book.draft.format("header", GENERAL))
    for number, row in enumerate(sample, 1):
        sheet.write_row(number, 0, row)
    sheet.freeze_panes(1, 0)
    sheet.set_paper(style.A4)
    sheet.print_area(0, 0, 50, len(header) - 1)
    sheet.fit_to_pages(1, 1)
    book.draft.define("_data", Place("Data", Area(1, 1, LAST_ROW, columns)))
    # A smaller table pasted over the sample would leave the rest of it to be read as data.
    is_left = f"INDEX(_data,{len(sample) + 1},{len(header)})={sample[-1][-1]}"
    book.check(
        f"NOT(AND({is_pasted},{is_left}))",
        "Data: part of the sample is still there. Clear the sheet, then paste again.",
    )
