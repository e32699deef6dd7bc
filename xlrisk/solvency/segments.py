"""Lines of business and regions, with their numbers, names and row codes."""

import re
from dataclasses import dataclass
from typing import Any

from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.models.numerals import read_numeral
from xlrisk.solvency.headed import words


@dataclass(frozen=True)
class Segment:
    """`key` ends the names of its parameters. `scr_row` is its row in S.26.05, and `mcr_row` that in S.28.01."""

    module: str
    number: int
    key: str
    name: str
    scr_row: str | None
    mcr_row: str
    other_names: str = ""

    @property
    def diversifies_by_region(self) -> bool:
        return self.key != "credit" and not self.key.startswith("np_")


SEGMENTS = (
    Segment("nonlife", 1, "motor_liability", "Motor liability", "R0100", "R0050", "motor vehicle liability|mtpl"),
    Segment("nonlife", 2, "other_motor", "Other motor", "R0110", "R0060", "motor other|motor other classes"),
    Segment(
        "nonlife", 3, "marine", "Marine, aviation, transport", "R0120", "R0070", "mat|marine aviation transport mat"
    ),
    Segment(
        "nonlife",
        4,
        "property",
        "Fire and property",
        "R0130",
        "R0080",
        "fire|fire and other damage to property|fire and other property damage|fire and other damage",
    ),
    Segment("nonlife", 5, "liability", "General liability", "R0140", "R0090", "third party liability"),
    Segment("nonlife", 6, "credit", "Credit and surety", "R0150", "R0100", "credit and suretyship"),
    Segment("nonlife", 7, "legal", "Legal expenses", "R0160", "R0110", "legal expense"),
    Segment("nonlife", 8, "assistance", "Assistance", "R0170", "R0120"),
    Segment("nonlife", 9, "miscellaneous", "Miscellaneous", "R0180", "R0130", "miscellaneous financial loss"),
    Segment("nonlife", 10, "np_casualty", "NP casualty", "R0200", "R0150"),
    Segment("nonlife", 11, "np_marine", "NP marine, aviation, transport", "R0210", "R0160", "np mat"),
    Segment("nonlife", 12, "np_property", "NP property", "R0190", "R0170"),
    Segment("health", 1, "medical", "Medical expense", None, "R0020", "medical expenses"),
    Segment("health", 2, "income", "Income protection", None, "R0030"),
    Segment("health", 3, "workers", "Workers' compensation", None, "R0040"),
    Segment("health", 4, "np_health", "NP health", None, "R0140"),
)

REGIONS = (
    "Northern Europe",
    "Western Europe",
    "Eastern Europe",
    "Southern Europe",
    "Central and Western Asia",
    "Eastern Asia",
    "South and South-Eastern Asia",
    "Oceania",
    "Northern Africa",
    "Southern Africa",
    "Northern America excluding the USA",
    "Caribbean and Central America",
    "Eastern South America",
    "Northern, southern and western South America",
    "North-east USA",
    "South-east USA",
    "Mid-west USA",
    "Western USA",
)


def _essence(name: object) -> str:
    """A name without the words that the regulation's long forms add."""
    text = re.sub(r"\bnon ?proportional\b", "np", words(str(name)[:200]))
    text = re.sub(r"\b(united states( of america)?|us)\b", "usa", text)
    return re.sub(r"\b(and|the|insurance|proportional|reinsurance)\b| ", "", text)


_BY_NAME = {
    _essence(name): segment
    for segment in SEGMENTS
    for name in (segment.key, segment.name, *segment.other_names.split("|"))
    if name
}
_REGION_NUMBERS = {_essence(name): number for number, name in enumerate(REGIONS, 1)}


def segments_of(module: str) -> list[Segment]:
    return [segment for segment in SEGMENTS if segment.module == module]


def as_number(cell: Any) -> float | None:
    if isinstance(cell, str):
        return read_numeral(cell)
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def segment_named(cell: Any, codes: str, wanted: str) -> Segment:
    """The segment of a name, or of a row code in the attribute `codes`. `wanted` says what else is accepted."""
    code = str(cell).strip().upper()
    segment = _BY_NAME.get(_essence(cell)) or next((s for s in SEGMENTS if getattr(s, codes) == code), None)
    if segment is None:
        remedy = suggestion(str(cell).capitalize(), (s.name for s in SEGMENTS), f"Give {wanted}, and leave totals out.")
        raise Refusal(f"{shown(cell)} is not a line of business. {remedy}")
    return segment


def region_of(cell: Any) -> int | str:
    """The number of one of the regulation's regions. Other text comes back as it is."""
    if (number := as_number(cell)) is None:
        return _REGION_NUMBERS.get(_essence(cell), str(cell).strip().lower())
    if number not in range(1, len(REGIONS) + 1):
        raise Refusal(f"{shown(number)} is not a region. Give a number from 1 to {len(REGIONS)}, or its name.")
    return int(number)
