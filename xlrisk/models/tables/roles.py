"""Which columns of a table are lines of losses, and which number, date or describe the scenarios."""

from collections.abc import Sequence

import numpy as np

from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.models.tables import words
from xlrisk.models.tables.columns import Column, fault
from xlrisk.models.tables.layout import Body
from xlrisk.models.tables.words import Heading

LABELS = (Heading.SCENARIO, Heading.IDENTIFIER, Heading.PERIOD, Heading.TIME)
_WORKED_EXAMPLE_ROWS = 20
_YEARS = (1900, 2200)
_DATE_RANGES = ((25_569, 73_051), (19_000_101, 22_001_231))  # 1970 to 2100 as a sheet counts days, and yyyymmdd


def column_roles(body: Body, wanted: Sequence[str] | None = None) -> dict[Column, Heading]:
    """The role of each column that has any cells. With `wanted`, those are the losses and come first."""
    columns = [column for column in body.columns if column.filled.any()]
    if wanted:
        chosen = _chosen(body.columns, wanted)
        _check_headed([c for c in columns if c not in chosen and c.position == _last_headed(body) + 1], body)
        labels = {column: words.heading(column.name) for column in columns if column not in chosen}
        return dict.fromkeys(chosen, Heading.LOSS) | {column: kind for column, kind in labels.items() if kind in LABELS}
    numeric = [column for column in columns if column.is_numeric]
    roles = {c: _numeric_role(c, numeric) if c in numeric else _text_role(c, body, numeric) for c in columns}
    lines = [column for column, role in roles.items() if role is Heading.LOSS]
    if not lines:
        listed = ", ".join(map(str, columns[:3]))
        raise Refusal(f"no column holds losses: the headings mark {listed} as labels. Add or rename a column.")
    for column in body.columns:
        spare = column.position > lines[-1].position or words.heading(column.name) is not Heading.LOSS
        if column.name and column not in roles and not spare:
            raise fault(column, 0, body.rows[0], body.style)
    _check_headed(lines, body)
    check_unlabelled(lines)
    return roles


def _last_headed(body: Body) -> int:
    return max((column.position for column in body.columns if column.name), default=-1)


def _check_headed(columns: list[Column], body: Body) -> None:
    """Refuse numbers that the header doesn't cover, as when a comma in a number splits it in two."""
    for column in columns:
        if not column.name and _last_headed(body) > 0 and column.is_numeric:
            row = int(np.argmax(column.filled))
            raise Refusal(
                f"row {body.rows[row]}, {column} holds {shown(column.cell(row))} but has no heading, unlike the "
                "others. Head it or leave it out; in a CSV file, put quotes round numbers that hold a comma."
            )


def _chosen(columns: list[Column], wanted: Sequence[str]) -> list[Column]:
    """Columns by heading, or else by number or letter."""
    chosen: list[Column] = []
    for name in wanted:
        key = " ".join(name.split()).casefold()
        found = [column for column in columns if column.name == name]
        found = found or [column for column in columns if column.name.casefold() == key]
        found = found or [column for column in columns if column.position == _position(key)]
        if not found:
            known = [column.name or str(column.position) for column in columns]
            raise Refusal(f"there is no column {shown(name)}. {suggestion(name, known)}")
        if len(found) > 1:
            raise Refusal(f"{found[0]} and {found[1]} have one heading. Give the column's number.")
        if found[0] in chosen:
            raise Refusal(f"{found[0]} is asked for twice. Give it once.")
        chosen += found
    return chosen


def _position(key: str) -> int | None:
    if not key.isascii() or len(key) > 4:
        return None
    if key.isalpha():
        return sum((ord(letter) - 96) * 26**place for place, letter in enumerate(reversed(key)))
    return int(key) if key.isdigit() else None


def _within(column: Column, *ranges: tuple[int, int]) -> bool:
    return any(low <= column.sample.min() and column.sample.max() <= high for low, high in ranges)


def _numeric_role(column: Column, numeric: list[Column]) -> Heading:
    kind = words.heading(column.name)
    if not len(column.sample) or (len(numeric) == 1 and not (kind in LABELS and _counts(column))):
        return Heading.LOSS
    if kind is Heading.WEIGHT:
        if np.nanmin(column.numbers) != np.nanmax(column.numbers):
            raise Refusal(
                f"{column} gives the scenarios unequal weights, and a table's rows must be equally likely. "
                "Leave it out, or use discrete(values, probabilities)."
            )
        return kind
    if kind is Heading.LEVEL:
        raise Refusal(
            f"{column} holds levels, so the rows may be points of a curve. "
            "If they are equally likely scenarios, leave it out."
        )
    if kind in LABELS:
        if not column.is_whole and kind not in (Heading.TIME, Heading.PERIOD):
            raise Refusal(f"{column} is headed like a label but has decimals. Leave it out, or give it a line's name.")
        return kind
    if words.mentions_time(column.name) and _is_calendar(column):
        return Heading.TIME
    unnamed = not column.name or words.plain(column.name) == "unnamed 0"
    if unnamed and column is numeric[0] and all(other.name for other in numeric[1:]) and column.is_whole:
        # pandas and R write their row numbers under an empty heading.
        return Heading.IDENTIFIER if len(np.unique(column.sample)) == len(column.sample) else Heading.LOSS
    return Heading.LOSS


def _is_calendar(column: Column) -> bool:
    return _within(column, *_DATE_RANGES) or (column.is_whole and (_within(column, _YEARS) or _counts(column)))


def _text_role(column: Column, body: Body, numeric: list[Column]) -> Heading:
    kind = words.heading(column.name)
    rows = np.flatnonzero(column.filled & np.isnan(column.numbers))
    cells = [column.cell(row) for row in rows[:: max(1, len(rows) // 50)]]
    if kind in LABELS or kind is Heading.REMARK:
        return kind
    if all(map(words.is_date, cells)):
        return Heading.TIME
    if kind is Heading.LINE and len(set(cells)) > 1:
        raise Refusal(f"{column} names a line on each row. Give each line a column of its own, as a pivot table does.")
    worded = all(words.is_wording(cell) and str(cell)[0].isalpha() for cell in cells)
    leads = bool(numeric) and column.position < numeric[0].position
    if worded and leads and np.isnan(column.numbers).all() and len(set(cells)) == len(cells):
        return Heading.IDENTIFIER
    raise fault(column, rows[0], body.rows[rows[0]], body.style)


def _counts(column: Column) -> bool:
    """Whether it holds consecutive whole numbers, in any order."""
    count, sample = len(column.numbers), column.sample
    if not column.is_whole or not len(sample) or not count / 2 - 1 <= np.ptp(sample) < count:
        return False
    return len(np.unique(sample)) == len(sample) and bool((np.diff(np.sort(column.numbers)) == 1).all())


def _looks_like_label(column: Column, lines: list[Column]) -> str | None:
    sample = column.sample
    if len(sample) < 5 or not column.is_whole or not np.ptp(sample):
        return None
    if _counts(column):
        return "scenario numbers"
    in_order = bool((np.diff(sample) >= 0).all())
    stands_out = not all(line.is_whole for line in lines) and len(sample) > _WORKED_EXAMPLE_ROWS
    if (in_order or stands_out) and _within(column, _YEARS, *_DATE_RANGES):
        return "years or dates"
    # Scenario numbers that repeat, or from which some are missing.
    if in_order and stands_out and column is lines[0] and np.ptp(sample) < 10 * len(column.numbers):
        return "scenario numbers"
    return None


def check_unlabelled(lines: list[Column]) -> None:
    """Refuse a column among the losses whose values, though not its heading, suggest a label or weights."""
    if len(lines) < 2:
        return
    # A worked example in whole numbers may well have losses of 1, 2, 3 and so on.
    by_hand = all(line.is_whole for line in lines) and (
        len(lines[0].numbers) <= _WORKED_EXAMPLE_ROWS or all(len(set(np.diff(line.sample))) <= 1 for line in lines)
    )
    for column in lines:
        if words.names_a_line(column.name):
            continue
        looks = None if by_hand else _looks_like_label(column, lines)
        if not looks and column.name.lower() in ("", "p", "w") and _sums_to_one(column):
            looks = "probabilities"
        if looks:
            raise Refusal(
                f"{column} looks like {looks}, which would be added to the losses. Leave it out, "
                'or if it holds losses end its heading with "loss".'
            )


def _sums_to_one(column: Column) -> bool:
    sample = column.sample
    return len(sample) > 2 and 0 < sample.min() <= sample.max() < 1 and abs(column.numbers.sum() - 1) < 1e-9
