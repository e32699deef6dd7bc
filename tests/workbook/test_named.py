import pytest

from xlrisk.errors import Refusal
from xlrisk.workbook.addresses import Area
from xlrisk.workbook.calculation import calculate
from xlrisk.workbook.named import set_inputs


@pytest.fixture
def book(make):
    def rules(_, sheet):
        sheet.data_validation("A2", {"validate": "list", "source": ["low", "high"]})
        sheet.data_validation("A3", {"validate": "integer", "criteria": "between", "minimum": 1, "maximum": 5})

    names = {"Level": "=S!$A$1", "means": "=S!$B$1:$B$3", "total": "=S!$C$1", "rate": "=0.5"}
    return make({"A1": [0.99, "low", 2], "B1": [1, 2, 3], "C1": "=SUM(means)*rate"}, names, rules)


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("99.5%", 0.995),
        ("0,995", 0.995),
        ("1,234,567.5", 1234567.5),
        ("1.234.567,5", 1234567.5),
        ("1 234", 1234),
        ("true", True),
        ("", None),
        ("2024-02-29", 45351),
        ("inf", "inf"),
        ('"12"', "12"),
        ("=B1", "=B1"),
    ],
)
def test_values_are_read_as_typed(book, typed, value):
    set_inputs(book, {"LEVEL": typed})
    assert book.sheet("S").value(1, 1) == value
    assert (1, 1) not in book.sheet("S").formulas


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({"means": "4,5,6"}, [4, 5, 6]),
        ({"means": "4,5; 6"}, [4.5, 6, None]),
        ({"means": "[4, gamma(shape=1, scale=2)]"}, [4, "gamma(shape=1, scale=2)", None]),
        ({"means[2]": 9, "s!b3": "7"}, [1, 9, 7]),
    ],
)
def test_ranges_and_their_cells(book, changes, values):
    set_inputs(book, changes)
    assert [row[0] for row in book.sheet("S").values(Area.parse("B1:B3"))] == values


def test_a_named_constant_is_an_input(book):
    set_inputs(book, {"rate": "25%"})
    assert calculate(book).fresh["S", (1, 3)] == 1.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"levl": "1"}, "Did you mean Level"),
        ({"total": "1"}, "is calculated, and is not an input"),
        ({"level": "1,000"}, "ambiguous"),
        ({"means": "2,5"}, "one number or several"),
        ({"means": "1,2,3,4"}, "4 values for 3 cells"),
        ({"means[4]": "1"}, r"whose last is means\[3\]"),
        ({"Other!A1": "1"}, "has no sheet"),
    ],
)
def test_refusals(book, changes, message):
    with pytest.raises(Refusal, match=message):
        set_inputs(book, changes)


def test_values_that_a_spreadsheet_would_reject_or_skip_are_reported(book):
    assert set_inputs(book, {"S!A2": "HIGH", "S!A3": "5"}) == {}
    found = set_inputs(book, {"S!A2": "hgih", "S!A3": "2.5", "means[1]": "5k"})
    assert [message.partition(". ")[2] or message for message in found.values()] == [
        "Use one of low, high.",
        "Give a whole number between 1 and 5.",
        '"5k" is text, and the cell held a number.',
    ]
