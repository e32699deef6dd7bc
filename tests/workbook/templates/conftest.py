from functools import cache

import pytest

from xlrisk.workbook.calculation import recalculate
from xlrisk.workbook.named import find_place, set_inputs
from xlrisk.workbook.templates import find_template


@cache
def _uncalculated(name):
    return find_template(name).uncalculated()


class Calculated:
    """A template after some changes. Indexing gives a name's value, or the values of its cells that are not blank."""

    def __init__(self, name, inputs=None, edit=lambda book: None):
        self.book = _uncalculated(name).copy()
        assert set_inputs(self.book, inputs or {}) == {}
        edit(self.book)
        self.problems = recalculate(self.book).problems

    def rows(self, name):
        rows = self.book.values(find_place(self.book, name))
        return [cells for row in rows if (cells := [cell for cell in row if cell not in (None, "")])]

    def __getitem__(self, name):
        values = [cell for row in self.rows(name) for cell in row]
        return values[0] if find_place(self.book, name).area.size == 1 else values

    @property
    def is_well(self):
        return self.problems == [] and self["status"].startswith("OK.")


@pytest.fixture(scope="session")
def calculated():
    return Calculated
