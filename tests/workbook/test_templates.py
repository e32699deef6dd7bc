"""What holds for every template. A new one joins these tests by being declared."""

import io
from functools import cache
from xml.etree import ElementTree

import openpyxl
import pytest

from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import calculate, recalculate
from xlrisk.workbook.named import named_places, set_inputs
from xlrisk.workbook.templates import templates
from xlrisk.workbook.validation import broken_rule
from xlrisk.workbook.values import CellError

pytestmark = pytest.mark.parametrize("name", templates())


@cache
def built(name):
    return templates()[name].build()


def results(book):
    return {label: book.values(place) for label, place in named_places(book, calculated=True).items()}


def failures(book):
    return [
        (sheet, position, value)
        for sheet in book.sheet_names
        for position, value in book.sheet(sheet).cells()
        if isinstance(value, CellError) or str(value).startswith("#XR!")
    ]


def test_stored_values_are_fresh_and_free_of_failures(name):
    book = Workbook(built(name))
    assert failures(book) == []
    assert results(book)["status"][0][0].startswith("OK.")
    assert "fullCalcOnLoad" not in book.settings("calcPr")
    fresh = calculate(book).fresh
    assert fresh == {(sheet, position): book.sheet(sheet).value(*position) for sheet, position in fresh}


def test_the_sample_change_moves_the_results(name):
    book = Workbook(built(name))
    before = results(book)
    assert set_inputs(book, templates()[name].sample) == {}
    assert recalculate(book).problems == []
    moved = [rows for label, rows in results(book).items() if rows != before[label]]
    assert any(isinstance(value, float) for rows in moved for row in rows for value in row)


def test_inputs_keep_their_own_rules(name):
    book = Workbook(built(name))
    inputs = named_places(book, calculated=False).values()
    cells = [
        place._replace(area=place.area.at(position))
        for place in inputs
        for position, _ in list(book.sheet(place.sheet).cells(place.area))[:50]
    ]
    assert cells
    assert [(str(cell), message) for cell in cells if (message := broken_rule(book, cell))] == []


def test_an_independent_reader_finds_a_printable_workbook_with_charts(name):
    for part, content in Workbook(built(name)).package.parts.items():
        assert not part.endswith((".xml", ".rels")) or ElementTree.fromstring(content) is not None
    sheets = [sheet for sheet in openpyxl.load_workbook(io.BytesIO(built(name))) if sheet.sheet_state == "visible"]
    assert all(sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.print_area for sheet in sheets)
    assert sheets[0].page_setup.fitToHeight in (None, 1)
    assert any(sheet._charts for sheet in sheets)
