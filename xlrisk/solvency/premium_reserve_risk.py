"""Premium and reserve risk, for non-life and for health not similar to life (Articles 115-117 and 146-148)."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame, shown
from xlrisk.models import readers
from xlrisk.models.options import Options
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import floats
from xlrisk.solvency.aggregation import aggregate
from xlrisk.solvency.headed import Headers, Row
from xlrisk.solvency.parameters import Parameters
from xlrisk.solvency.segments import REGIONS, Segment, as_number, region_of, segment_named, segments_of

BREAKDOWN = (
    "Segment",
    "Premium",
    "Reserve",
    "DIV",
    "Volume",
    "Premium sigma",
    "Reserve sigma",
    "Sigma",
    "Stand-alone",
    "Allocated",
)
_HEADERS = Headers(
    {
        "Segment": ("line", "line of business", "lob"),
        "Region": (),
        "Premium": ("premiums", "premium volume", "vprem"),
        "Reserve": ("reserves", "reserve volume", "vres"),
        "Premium sigma": ("own premium sigma", "sigma premium", "premium deviation"),
        "Basis": ("sigma basis",),
        "NP factor": ("own np factor",),
        "Reserve sigma": ("own reserve sigma", "sigma reserve", "reserve deviation"),
        "DIV": ("geographic diversification", "geographical diversification"),
    },
    required=("Segment", "Premium", "Reserve"),
)
_FRACTION = readers.bounded("above 0 and at most 1: type 8% as 0.08", lambda x: 0 < x <= 1)
_OWN_COLUMNS: dict[str, readers.Reader[Any]] = {
    "Premium sigma": _FRACTION,
    "Basis": readers.choice("gross", "net"),
    "NP factor": _FRACTION,
    "Reserve sigma": _FRACTION,
    "DIV": readers.between(0.05, 1),  # equal volumes in every region give 1/18
}


class PremiumReserveOptions(Options):
    module: str | None = parameter(
        readers.choice("nonlife", "health", **{"non-life": "nonlife", "non_life": "nonlife", "nslt": "health"}),
        "nonlife, or health for health not similar to life. Names tell which; numbers are non-life unless it is given.",
        default=None,
    )
    geographic: bool = parameter(readers.flag, "Whether regions diversify.", default=True)
    non_proportional: bool = parameter(
        readers.flag, "Whether the standard factor for non-proportional reinsurance applies.", default=True
    )


@dataclass
class _Volumes:
    """What the rows say of one segment."""

    premium: float = 0.0
    reserve: float = 0.0
    by_region: defaultdict[int | str | None, float] = field(default_factory=lambda: defaultdict(float))
    own: dict[str, Any] = field(default_factory=dict)

    def add(self, row: Row) -> None:
        premium, reserve = (row.read(name, readers.non_negative) or 0.0 for name in ("Premium", "Reserve"))
        self.premium += premium
        self.reserve += reserve
        if premium + reserve:
            self.by_region[row.read("Region", region_of)] += premium + reserve
        for column, read in _OWN_COLUMNS.items():
            if (value := row.read(column, read)) is not None and self.own.setdefault(column, value) != value:
                raise Refusal(
                    f"row {row.number}, {column}: an earlier row of this segment has another. Give one value."
                )

    def concentration(self) -> float:
        if len(self.by_region) < 2:
            return self.own.get("DIV", 1.0)
        if "DIV" in self.own:
            raise Refusal("it has both a DIV and several regions. Give one or the other.")
        for region in self.by_region:
            if not isinstance(region, int):
                raise Refusal(
                    f"{shown(region)} is not a Region, and the segment has several. "
                    f"Give each a number from 1 to {len(REGIONS)}, or a name such as {REGIONS[1]}."
                )
        return math.fsum((volume / (self.premium + self.reserve)) ** 2 for volume in self.by_region.values())


def _number_or_segment(cell: Any) -> float | Segment:
    number = as_number(cell)
    return segment_named(cell, "scr_row", "its number or a name such as Motor liability") if number is None else number


def _by_segment(rows: list[Row], module: str | None) -> tuple[dict[Segment, _Volumes], list[str]]:
    subjects = [row.read("Segment", _number_or_segment) for row in rows]
    named = {subject.module for subject in subjects if isinstance(subject, Segment)}
    has_numbers = any(isinstance(subject, float) for subject in subjects)
    if module is None:
        implied = named | ({"nonlife"} if has_numbers else set())
        if len(implied) > 1:
            raise Refusal(
                'non-life and health segments are charged apart. Add the option "module=health" or "module=nonlife".'
            )
        module = next(iter(implied), "nonlife")
    if has_numbers and named - {module}:
        raise Refusal("both modules number their segments from 1. In a table that mixes them, name every Segment.")
    segments = segments_of(module)
    volumes = {segment: _Volumes() for segment in segments}
    for row, subject in zip(rows, subjects, strict=True):
        if isinstance(subject, float):
            if subject not in range(1, len(segments) + 1):
                raise Refusal(
                    f"row {row.number}, Segment: {shown(subject)} is not a {module} segment. "
                    f"Give a number from 1 to {len(segments)}, or a name."
                )
            subject = segments[int(subject) - 1]
        if subject in volumes:
            volumes[subject].add(row)
    return volumes, [f"Rows of the {other} module are left out." for other in named - {module}]


def _segment_row(segment: Segment, volumes: _Volumes, chosen: PremiumReserveOptions, values: Parameters) -> list[Any]:
    """The segment's line of the breakdown, without its allocated capital."""
    own = volumes.own
    if own.get("Basis") == "net" and "Premium sigma" in own:
        if "NP factor" in own:
            raise Refusal("a net Premium sigma takes no NP factor. Clear one of them.")
        factor = 1.0
    else:
        factor = own.get("NP factor") or (values[f"np_factor_{segment.key}"] if chosen.non_proportional else 1.0)
    premium_sigma = factor * (own.get("Premium sigma") or values[f"premium_sigma_{segment.key}"])
    reserve_sigma = own.get("Reserve sigma") or values[f"reserve_sigma_{segment.key}"]
    has_own_sigma = "Premium sigma" in own or "Reserve sigma" in own
    diversifies = chosen.geographic and segment.diversifies_by_region and not has_own_sigma
    div = volumes.concentration() if diversifies else 1.0
    total = volumes.premium + volumes.reserve
    premium_part = premium_sigma * volumes.premium / total if total else 0.0
    reserve_part = reserve_sigma * volumes.reserve / total if total else 0.0
    sigma = math.sqrt(premium_part**2 + premium_part * reserve_part + reserve_part**2)
    volume = total * (1 - values["premium_reserve_geographic_weight"] * (1 - div))
    charge = values["premium_reserve_multiple"] * sigma * volume
    return [segment.name, volumes.premium, volumes.reserve, div, volume, premium_sigma, reserve_sigma, sigma, charge]


def premium_reserve_table(volumes: Any, options: Any = None, parameters: Any = None) -> Answer[list[list[Any]]]:
    """A header, a row for each segment of the module, and a total whose last cell is the charge."""
    chosen, values = PremiumReserveOptions.read(options), Parameters(parameters)
    with blame("volumes"):
        rows, notes = _HEADERS.read(volumes)
        by_segment, left_out = _by_segment(rows, chosen.module)
        table = []
        for segment, given in by_segment.items():
            with blame(segment.name):
                table.append(_segment_row(segment, given, chosen, values))
            if given.own.keys() - {"Basis"}:
                notes.append(f"{segment.name}: your own {', '.join(given.own)}. With an own sigma, DIV is 1.")
    module = next(iter(by_segment)).module
    premium, reserve, volume, alone = (math.fsum(row[column] for row in table) for column in (1, 2, 4, 8))
    charge, shares = aggregate(floats([row[8] for row in table]), values.matrix(f"{module}_segments"))
    sigma = charge / (values["premium_reserve_multiple"] * volume) if charge else 0.0
    if chosen.non_proportional and module == "nonlife":
        notes.append("The standard factor for non-proportional reinsurance applies, with or without such cover.")
    return values.answer(
        [
            list(BREAKDOWN),
            *([*row, float(share)] for row, share in zip(table, shares, strict=True)),
            ["Total", premium, reserve, "", volume, "", "", sigma, alone, charge],
        ],
        f"standard formula for premium and reserve risk, module {module}",
        *left_out,
        *notes,
    )


def premium_reserve(volumes: Any, options: Any = None, parameters: Any = None) -> Answer[float]:
    """The charge for premium and reserve risk, from a table headed Segment, Region, Premium, Reserve."""
    table = premium_reserve_table(volumes, options, parameters)
    return Answer(table.value[-1][-1], table.method, notes=table.notes)
