import io

import pytest
import xlsxwriter

from xlrisk.workbook.book import Workbook


@pytest.fixture
def make():
    """Builds a workbook whose formulas store a stale 777. "{=..}" is an array formula and "#=.." one that spills."""

    def build(cells, names=None, more=None):
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer) as book:
            sheet = book.add_worksheet("S")
            for where, content in cells.items():
                if isinstance(content, list):
                    sheet.write_column(where, content)
                elif str(content).startswith("#="):
                    sheet.write_dynamic_array_formula(where, content[1:], None, 777)
                elif str(content).startswith("{="):
                    sheet.write_array_formula(where, content, None, 777)
                elif str(content).startswith("="):
                    sheet.write_formula(where, content, None, 777)
                else:
                    sheet.write(where, content)
            for name, formula in (names or {}).items():
                book.define_name(name, formula)
            if more:
                more(book, sheet)
        return Workbook(buffer.getvalue())

    return build
