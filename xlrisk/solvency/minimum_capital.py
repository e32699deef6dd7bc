"""The minimum capital requirement (Articles 248-251)."""

import math
from collections import defaultdict
from typing import Any

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.solvency.headed import Headers
from xlrisk.solvency.inputs import amount, amounts
from xlrisk.solvency.parameters import Parameters
from xlrisk.solvency.segments import Segment, segment_named

LIFE_ROWS = {
    "R0210": "guaranteed",
    "R0220": "discretionary",
    "R0230": "unit_linked",
    "R0240": "other",
    "R0250": "capital_at_risk",
}
_HEADERS = Headers(
    {
        "Line": ("line of business", "lob", "segment"),
        "Provisions": ("provision", "best estimate", "net best estimate", "technical provisions", "C0020"),
        "Premiums": ("premium", "written premiums", "net written premiums", "C0030"),
    },
    required=("Line", "Provisions", "Premiums"),
)


def _line(cell: Any) -> Segment:
    # Numbers are refused: the annexes number these lines in three different orders.
    return segment_named(cell, "mcr_row", "its S.28.01 row code, R0020 to R0170, or a name such as Motor liability")


def mcr_linear(volumes: Any = None, life: Any = None, parameters: Any = None) -> Answer[float]:
    """The linear MCR from a table headed Line, Provisions, Premiums, and from rows R0210 to R0250 of S.28.01."""
    if volumes is None and life is None:
        raise Refusal("volumes: it is blank. Give a table headed Line, Provisions, Premiums; or the life amounts.")
    values = Parameters(parameters)
    by_factor: dict[str, float] = defaultdict(float)
    with blame("volumes"):
        rows, notes = ([], []) if volumes is None else _HEADERS.read(volumes)
        for row in rows:
            line = row.read("Line", _line)
            assert line is not None
            for column in ("Provisions", "Premiums"):
                by_factor[f"mcr_{column.lower()}_{line.key}"] += row.read(column, readers.number) or 0.0
    if life is not None:
        with blame("life"):
            if (count := len(readers.flat(life))) < len(LIFE_ROWS):
                raise Refusal(f"give five cells, R0210 to R0250, not {count}. Type 0 for an absent amount.")
        for name, value in zip(
            LIFE_ROWS.values(), amounts("life", life, tuple(LIFE_ROWS), readers.number), strict=True
        ):
            by_factor[f"mcr_life_{name}"] = value
    if any(volume < 0 for volume in by_factor.values()):
        notes.append("Negative provisions and premiums count as 0, as the regulation requires.")
    total = math.fsum(values[factor] * max(0.0, volume) for factor, volume in by_factor.items())
    return values.answer(total, "linear formula, Articles 249-251", *notes)


def mcr(linear: Any, scr: Any, floor: Any, parameters: Any = None) -> Answer[float]:
    """The linear MCR held within its corridor of the SCR, and no less than the absolute floor."""
    values = Parameters(parameters)
    given, requirement, least = amount("linear", linear, readers.number), amount("scr", scr), amount("floor", floor)
    low, high = values["mcr_corridor_floor"], values["mcr_corridor_cap"]
    if low > high:
        raise Refusal("parameters: mcr_corridor_floor is above mcr_corridor_cap. Swap them.")
    combined = min(max(given, low * requirement), high * requirement)
    driver = "the absolute floor" if least > combined else "the linear MCR" if combined == given else "the corridor"
    return values.answer(max(combined, least), "Article 248", f"The MCR is set by {driver}.")
