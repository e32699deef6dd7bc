from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from xlrisk.errors import Refusal
from xlrisk.models.scenarios import Scenarios, as_scenarios

NAMES = ["Motor", "Fire", "Marine"]
LOSSES = np.round(np.random.default_rng(1).lognormal(7, 1, (40, 3)), 2)
ROWS = LOSSES.tolist()
BLANK = [None] * 3
DAYS = [datetime(2020, 1, 1) + timedelta(days=9 * day) for day in range(40)]


def beside(heading, cells):
    return [[heading, *NAMES], *([cell, *row] for cell, row in zip(cells, ROWS, strict=True))]


def spelled(write):
    return [NAMES, *([write(value) for value in row] for row in ROWS)]


def continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def changed(row, column, cell):
    rows = [list(NAMES), *map(list, ROWS)]
    rows[row - 1][column - 1] = cell
    return rows


CLEAN = {
    "header": [NAMES, *ROWS],
    "blank rows at the end": [NAMES, *ROWS, BLANK, ["", " ", None]],
    "blank margins": [[None, *row, None] for row in [BLANK, NAMES, *ROWS]],
    "spare column": [[*NAMES, "Spare"], *([*row, None] for row in ROWS)],
    "titles": [["Losses 2024", None, None], ["Seed", 7.0, None], BLANK, NAMES, *ROWS],
    "group header": [["Gross", None, "Net"], NAMES, *ROWS],
    "units": [NAMES, ["EUR"] * 3, *ROWS],
    "text": spelled(str),
    "thousands": spelled("{:,.2f}".format),
    "continental": spelled(continental),
    "spaces": spelled(lambda value: continental(value).replace(".", "\u202f") + "\xa0€"),
    "swiss": spelled(lambda value: f"CHF {value:,.2f}".replace(",", "'")),
    "scenario numbers": beside("Scenario", range(1, 41)),
    "shuffled numbers": beside("SimID", np.random.default_rng(2).permutation(40).tolist()),
    "row numbers": beside(None, range(40)),
    "scenario names": beside("Case", [f"S{row}" for row in range(40)]),
    "dates": beside("When", DAYS),
    "dates as text": beside("When", [f"{day:%d.%m.%Y}" for day in DAYS]),
    "dates as serials": beside("Loss date", [44000.0 + 3 * row for row in range(40)]),
    "years": beside("Accident Year", [2000.0 + row // 4 for row in range(40)]),
    "equal weights": beside("Weight", [0.025] * 40),
    "one period": beside("Period", [1.0] * 40),
    "totals row": [*beside("No.", range(40)), ["Total", *LOSSES.sum(axis=0)], ["Mean", *LOSSES.mean(axis=0)]],
    "footnote": [NAMES, *ROWS, BLANK, ["Made with the 2024 model", None, None]],
    "frame": pd.DataFrame(LOSSES, columns=NAMES),
    "frame with labels": pd.DataFrame(beside("Date", DAYS)[1:], columns=["Date", *NAMES]),
    "frame of text": pd.DataFrame(spelled(continental)[1:], columns=NAMES),
    "frame with margins": pd.DataFrame([*ROWS, LOSSES.sum(axis=0)], [*range(40), "Total"], NAMES),
    "dict": dict(zip(NAMES, LOSSES.T, strict=True)),
}


@pytest.mark.parametrize("form", CLEAN)
def test_each_form_gives_the_clean_table(form):
    scenarios = as_scenarios(CLEAN[form])
    np.testing.assert_array_equal(scenarios.losses, LOSSES)
    assert scenarios.line_names == tuple(NAMES)
    assert scenarios.periods is None


REFUSED = [
    (changed(5, 2, None), r"row 5, column 2 \(Fire\) is blank"),
    (changed(2, 1, None), r"row 2, column 1 \(Motor\) is blank"),
    (changed(41, 3, ""), "row 41, column 3"),
    (changed(2, 1, "abc"), 'row 2, column 1 .* "abc"'),
    (changed(9, 3, "12..5"), "row 9, column 3"),
    (changed(9, 3, "#N/A"), "row 9, column 3 .* error #N/A"),
    (changed(9, 3, True), "row 9, column 3"),
    (changed(9, 3, DAYS[0]), "row 9, column 3"),
    (changed(9, 3, float("inf")), "row 9, column 3"),
    (changed(9, 3, "1,234"), "row 9, column 3 .* ambiguous"),
    (changed(1, 2, None), "column 2 .* no heading"),
    ([NAMES, *ROWS[:9], BLANK, *ROWS[9:]], "row 11 is blank"),
    ([NAMES, ["n/a"] * 3, *ROWS], "row 2, column 1"),
    ([NAMES, *ROWS, NAMES, *ROWS], "row 42, column 1"),
    ([["abc", 2.0], [1.0, 2.0], [3.0, 5.0]], "row 1, column 1"),
    ([["abc", None], [1.0, None], [1.0, 2.0], [3.0, 5.0]], "row 2, column 2"),
    ([["Loss"], [1.0], ["abc"], [3.0]], "row 3, column 1"),
    ([["Loss"], [1.0], [3.0], ["abc"]], "row 4, column 1"),
    ([["Loss"], ["abc"], [3.0], [4.0]], "rows 1 and 2"),
    ([[1.0, 2.0], ["a", "b"], [3.0, 5.0]], "row 2, column 1"),
    ([[1.0, None], ["a", "b"], [3.0, 5.0], [3.0, 6.0]], "row 1, column 2"),
    ([["A", "B"], ["1.5", "2.5"], ["1,5", "3.5"]], "row 3, column 1 .* decimal point"),
    ([["A", "B"], ["1.500", "250"], ["12.000", "3"]], "ambiguous"),
    ([NAMES], "no numbers"),
    ([], "empty"),
    (beside("Lauf-Zähler", range(1, 41)), "column 1 .* scenario numbers"),
    (beside("x", range(1, 41))[1:], "column 1 looks like scenario numbers"),
    (beside("x", [44000 + 3 * row for row in range(40)])[1:], "column 1 looks like years or dates"),
    (beside("Probability", np.arange(40) / 780), "unequal weights"),
    (beside("Cyber", [f"{row}.5m" for row in range(40)]), "row 2, column 1"),
    (beside("Line", ["Motor", "Fire"] * 20), "names a line on each row"),
    (beside("Scenario", [row // 2 for row in range(40)]), "both row 2 and row 3"),
    (beside("Period", [1] * 20 + [2] * 20), "which rows make one scenario"),
    (beside("No", [*range(20), "Subtotal", *range(21, 40)]), "row 22 is labelled"),
    (beside("Total", LOSSES.sum(axis=1) + LOSSES[::-1, 0]), "headed as a total"),
    (beside("Total loss (kEUR)", LOSSES.sum(axis=1) / 1000), "headed as a total"),
    (beside("Return period", 40 / np.arange(1, 41)), "points of a curve"),
    (pd.DataFrame(beside("x", np.arange(40) / 40)[1:], columns=["Percentile", *NAMES]), "points of a curve"),
    (pd.DataFrame([*ROWS[:9], BLANK, *ROWS[9:]], columns=NAMES), "row 10, column 1"),
    ([NAMES, LOSSES.mean(axis=0), *ROWS], "row 2 is the mean of the rows below"),
    ([[2019.0, 2020.0, 2021.0], *ROWS], "header or a scenario"),
    ([[name, *column] for name, column in zip(NAMES, LOSSES.T, strict=True)], "TRANSPOSE"),
    ([NAMES, *ROWS, LOSSES.sum(axis=0).round()], "row 42 is the total of the rows above"),
    ([NAMES, LOSSES.sum(axis=0), *ROWS], "row 2 is the total of the rows below"),
    ([NAMES, *ROWS, LOSSES.sum(axis=0), LOSSES.max(axis=0)], "row 42 is the total"),
    ([NAMES, *ROWS, LOSSES.mean(axis=0).round(2)], "row 42 is the mean"),
    (np.array([[1, 2], [3, np.nan]]), "row 2, column 2"),
    (np.ma.masked_equal([[1, 2], [3, 0]], 0), "row 2, column 2"),
    (pd.DataFrame({"A": [1, None, 3], "B": [1, 2, 3]}, dtype="Int64"), r"row 2, column 1 \(A\) is blank"),
    (np.zeros((2, 1001)), "1,000 lines"),
]


@pytest.mark.parametrize(("table", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_doubtful_table_is_refused_with_its_place(table, message):
    with pytest.raises(Refusal, match=message) as refusal:
        as_scenarios(table)
    assert len(str(refusal.value)) < 235


@pytest.mark.parametrize(
    "rows",
    [
        [[5]],
        [[3, 4]],
        [[1], [2], [3]],
        [[row] for row in range(1, 101)],
        [[row, 2 * row] for row in range(1, 101)],
        [[1, 10], [2, 0], [3, 7], [4, 4], [5, 1], [6, 9]],
        [[1, 2, 3], [2, 1, 4], [0, 1, 1]],
        [[1, 1, 0], [2, 2, 0], [7, 7, 0]],
        [[0, 0, 0]] * 12,
        [[2**power] for power in range(20)],
        [[1]] * 99 + [[99]],
        [[100], [200], [300], [400], [1000]],
        [[0, 1], [0.5, 3], [2, 2.5]],
    ],
)
def test_worked_examples_are_taken_as_they_stand(rows):
    np.testing.assert_array_equal(as_scenarios(rows).losses, rows)


def test_what_is_left_out_is_noted():
    notes = " ".join(as_scenarios(CLEAN["totals row"]).notes)
    assert "column 1 (No.)" in notes
    assert '42 ("Total")' in notes


def test_lines_may_be_named_by_numbers_or_like_times():
    assert as_scenarios([["Sim", 2019, 2020, 2021], *beside("", range(40))[1:]]).line_names == ("2019", "2020", "2021")
    names = ["Prior year", "Paid to date", "Year 1"]
    assert as_scenarios([names, *ROWS]).line_names == tuple(names)


@pytest.mark.parametrize(
    ("text", "value"),
    [("(1,234.50)", -1234.5), ("12.5-", -12.5), ("−3", -3), ("-$4", -4), ("\uff15%", 0.05), ("1,23,456.5", 123456.5)],
)
def test_accountants_numbers(text, value):
    assert as_scenarios([[1.5], [text]]).losses[1, 0] == value


def test_periods_are_gathered_in_any_order_of_rows():
    rows = [[row // 4 + 1, 2025 + row % 4, *ROWS[row]] for row in range(40)]
    shuffled = [rows[row] for row in np.random.default_rng(3).permutation(40)]
    frame = pd.DataFrame(shuffled, columns=["scenario", "period", *NAMES]).set_index(["scenario", "period"])
    cycling = beside("Period", [1, 2, 3, 4] * 10)
    for table in ([["Scenario", "Year", *NAMES], *shuffled], frame, cycling, LOSSES.reshape(10, 4, 3).tolist()):
        scenarios = as_scenarios(table)
        np.testing.assert_array_equal(scenarios.periods, LOSSES.reshape(10, 4, 3))
        np.testing.assert_allclose(scenarios.totals, LOSSES.reshape(10, 12).sum(axis=1))
    with pytest.raises(Refusal, match="scenario 10, in row 38, lacks"):
        as_scenarios([["Scenario", "Period", *NAMES], *rows[:-1]])
    with pytest.raises(Refusal, match="rows 2 and 42 agree"):
        as_scenarios([["Scenario", "Period", *NAMES], *rows, rows[0]])


def significant(values, digits):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)


ROUNDINGS = [lambda x: x, np.round, lambda x: x.round(2), lambda x: x.round(-1), lambda x: significant(x, 3)]


@pytest.mark.parametrize("width", [2, 3, 7, 11, 30])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_total_of_any_columns_is_found_wherever_it_stands(width, rounding):
    generator = np.random.default_rng(width)
    for count in (50, 700):
        lines = generator.lognormal(generator.uniform(5, 7, width), 1, (count, width))
        lines[:, 0] -= 500
        parts = generator.permutation(width)[: generator.integers(2, width + 1)]
        place = generator.integers(width + 1)
        Scenarios(rounding(lines))
        with pytest.raises(Refusal, match=f"column {place + 1} is the total of"):
            Scenarios(rounding(np.insert(lines, place, lines[:, parts].sum(axis=1), axis=1)))


def test_totals_of_rare_and_of_proportional_lines_are_found():
    generator = np.random.default_rng(4)
    rare = generator.exponential(size=(200_000, 2)) * (generator.random((200_000, 2)) < 2e-5)
    gross = generator.exponential(size=200_000)
    for columns in ([gross, *rare.T, rare.sum(axis=1)], [0.3 * gross, 0.7 * gross, rare[:, 0], gross]):
        with pytest.raises(Refusal, match="column 4 is the total"):
            Scenarios(np.column_stack(columns))


def test_near_totals_and_copies_are_lines():
    generator = np.random.default_rng(5)
    first, second = generator.exponential(100, (2, 5000))
    once = np.arange(5000) == 4321
    for third in (first + second + once, (first + second) * 1.001, first):
        assert Scenarios(np.column_stack([first, second, third])).losses.shape == (5000, 3)
    Scenarios(np.column_stack([first, first, 0.01 * once]).round(2))
    Scenarios(generator.integers(0, 2, (500, 8)))
    Scenarios(np.column_stack([first, second, first + second]), check=False)
