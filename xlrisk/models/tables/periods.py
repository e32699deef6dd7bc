"""Tables with a row for each scenario and period."""

import numpy as np

from xlrisk.errors import Refusal, shown
from xlrisk.models.tables import words
from xlrisk.models.tables.columns import Column
from xlrisk.models.tables.layout import Body
from xlrisk.models.tables.words import Heading
from xlrisk.numerics.arrays import Integers


def _codes(column: Column) -> Integers:
    """Each row's value as 0, 1, 2...: numbers and dates in their order, text in the order that it first appears."""
    if not np.isnan(column.numbers).any():
        return np.unique(column.numbers, return_inverse=True)[1]
    cells = [column.cell(row) for row in range(len(column.numbers))]
    values = list(dict.fromkeys(cells))
    if len(set(map(type, values))) == 1 and hasattr(values[0], "year"):
        values.sort()
    codes = {value: code for code, value in enumerate(values)}
    return np.array([codes[cell] for cell in cells])


def period_grid(body: Body, roles: dict[Column, Heading]) -> tuple[Integers, Column] | None:
    """The row of each scenario and period, and the period's column; or None if each row is a scenario."""
    count = len(body.rows)
    kinds = (Heading.SCENARIO, Heading.PERIOD, Heading.TIME, Heading.IDENTIFIER)
    if not {Heading.SCENARIO, Heading.PERIOD, Heading.TIME} & set(roles.values()):
        return None
    codes = {column: _codes(column) for column, role in roles.items() if role in kinds}
    varying = [column for column in codes if codes[column].max() > 0]
    repeating = [column for column in varying if codes[column].max() + 1 < count]
    scenarios, periods, times, others = ([c for c in repeating if roles[c] is kind] for kind in kinds)
    if any(roles[column] is Heading.SCENARIO and column not in repeating for column in varying) and not periods:
        return None
    for column in (*scenarios, *periods):
        if not column.filled.all():
            raise Refusal(f"row {body.rows[np.argmin(column.filled)]}, {column} is blank. Fill it in on every row.")
    if periods and not scenarios:
        scenarios = [column for column in others if words.plain(column.name) in ("id", "no", "nr", "number", "#")]
    if scenarios:
        if not (periods or times):
            raise _repeated(body, scenarios[0], codes[scenarios[0]])
        period = (periods or times)[0]
        return _grid(body, scenarios[0], codes[scenarios[0]], period, codes[period]), period
    for column in (*periods, *times):
        length = codes[column].max() + 1
        cycles = (codes[column] == np.arange(count) % length).all()
        if roles[column] is Heading.PERIOD and cycles and not count % length:
            return np.arange(count).reshape(-1, length), column
        if roles[column] is Heading.PERIOD or (cycles and count >= 3 * length):
            raise Refusal(
                f"{column} repeats, and nothing says which rows make one scenario. Add a column headed Scenario "
                "with one number for all its periods, or leave this one out."
            )
    return None


def _first_repeat(keys: Integers) -> tuple[int, int]:
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    row = int(np.argmax(first[group] != np.arange(len(keys))))
    return int(first[group[row]]), row


def _repeated(body: Body, column: Column, codes: Integers) -> Refusal:
    earlier, row = _first_repeat(codes)
    return Refusal(
        f"{column} has {shown(column.cell(row))} in both row {body.rows[earlier]} and row {body.rows[row]}. "
        "Give each scenario one row, or add a column headed Period."
    )


def _grid(body: Body, scenario: Column, scenarios: Integers, period: Column, periods: Integers) -> Integers:
    length = periods.max() + 1
    keys = scenarios * length + periods
    order = np.argsort(keys, kind="stable")
    if (np.diff(keys[order]) == 0).any():
        earlier, row = _first_repeat(keys)
        raise Refusal(
            f"rows {body.rows[earlier]} and {body.rows[row]} agree in both {scenario} and {period}. "
            "Give one row for each scenario and period."
        )
    if (short := np.bincount(scenarios)[scenarios] < length).any():
        row = int(np.argmax(short))
        raise Refusal(
            f"scenario {shown(scenario.cell(row))}, in row {body.rows[row]}, lacks some of the {length:,} periods of "
            f"{period}. Give a row for each scenario and period, with 0 for no loss."
        )
    return order.reshape(-1, length)
