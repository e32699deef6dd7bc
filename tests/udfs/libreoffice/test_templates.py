"""Every template, with its sample inputs typed into a real LibreOffice, against `xlrisk calc`."""

import pytest

from xlrisk.workbook.addresses import Area
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import recalculate
from xlrisk.workbook.named import set_inputs
from xlrisk.workbook.templates import templates
from xlrisk.workbook.values import CellError


def agree(ours, theirs):
    if ours == CellError("#N/A"):  # a template's gap in a chart
        return theirs is None
    if isinstance(ours, float | bool) and isinstance(theirs, float):
        # The two add up in different orders, which shows in differences that should be 0.
        return theirs == pytest.approx(float(ours), rel=1e-8, abs=1e-11)
    return theirs == ("" if ours is None else ours)


@pytest.mark.parametrize("name", templates())
def test_libreoffice_agrees_with_calc_after_an_input_changes(calc, tmp_path, name):
    path = tmp_path / f"{name}.xlsx"
    path.write_bytes(templates()[name].build())
    before, after = Workbook(path), Workbook(path)
    set_inputs(after, templates()[name].sample)
    calc("open", path.as_uri())
    for sheet in before.sheet_names:
        old, new = dict(before.sheet(sheet).cells()), dict(after.sheet(sheet).cells())
        for position in old.keys() | new.keys():
            if old.get(position) != (value := new.get(position)):
                calc("fill", f"{sheet}!{Area.at(position)}", [[float(value) if isinstance(value, bool) else value]])
    calc("calculate_all")

    fresh = recalculate(after).fresh
    assert any(not agree(before.sheet(sheet).value(*position), value) for (sheet, position), value in fresh.items())
    differences = []
    for sheet in {sheet for sheet, _ in fresh}:
        cells = {position: value for (owner, position), value in fresh.items() if owner == sheet}
        rows = calc("read", f"{sheet}!A1:{Area.at(tuple(map(max, zip(*cells, strict=True))))}")
        differences += [
            (f"{sheet}!{Area.at((row, column))}", value, rows[row - 1][column - 1])
            for (row, column), value in cells.items()
            if not agree(value, rows[row - 1][column - 1])
        ]
    assert differences == []
