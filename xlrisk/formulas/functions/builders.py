"""Functions that write model text."""

import re
from typing import Any

from xlrisk.errors import Refusal, shown
from xlrisk.formulas.cells import all_blank
from xlrisk.formulas.registry import Argument, worksheet_function
from xlrisk.models.model import Model, create, parse
from xlrisk.models.readers import flat, is_blank


def _pairs(cells: tuple[Any, ...]) -> list[tuple[Any, Any]]:
    pairs: list[tuple[Any, Any]] = []
    remaining = list(cells)
    while remaining:
        name = remaining.pop(0)
        if isinstance(name, list):
            if any(len(row) != 2 for row in name):
                raise Refusal("parameters: a range of names and values needs two columns, names first.")
            pairs += [(row[0], row[1]) for row in name]
        elif remaining:
            pairs.append((name, remaining.pop(0)))
        elif not _is_skipped(name):
            raise Refusal(f'parameters: {shown(name)} stands alone. Give a name and then its value, as in "mean", 2.')
    return pairs


def _is_skipped(cell: Any) -> bool:
    """Some hosts hand a skipped argument, or a blank that a lookup found, over as 0."""
    return all_blank(cell) or cell == 0


@worksheet_function(
    Argument("family", "Give a family's name, such as exponential. XR_HELP() lists them."),
    Argument("parameters", "A name, then its value or range; or a two-column range of both.", repeated=True),
    category="Models",
    example=("exponential", "mean", 2.0),
)
def xr_model(family: Any, *parameters: Any) -> Model:
    """Model text from a family and named parameters. A parameter whose value is blank is left out."""
    if not isinstance(family, str):
        raise Refusal(f"family: {shown(family)} is not a family's name. XR_HELP() lists them.")
    named = {}
    for name, value in _pairs(parameters):
        if (all_blank(value) and isinstance(name, str)) or (_is_skipped(name) and _is_skipped(value)):
            continue
        if is_blank(name) or not isinstance(name, str):
            raise Refusal(f'parameters: {shown(name)} stands where a name belongs. Give pairs such as "mean", 2.')
        if (name := re.sub(r"[\s-]+", "_", name.strip().lower())) in named:
            raise Refusal(f"parameters: {name[:40]} is given twice. Keep one.")
        named[name] = value
    if "(" in family and named:
        raise Refusal("family: it is a whole model already. Give only a family's name, or no further parameters.")
    return parse(family) if "(" in family else create(family, named)


@worksheet_function(
    Argument("lines", "Give a row or column of distributions. Blank cells at its end are ignored."),
    Argument("dependence", "A copula. The lines are independent if it is left out.", optional=True),
    Argument("names", "A name for each line.", optional=True),
    category="Models",
    example=([["exponential(mean=2)"], ["exponential(mean=3)"]], "fgm(theta=0.8)"),
)
def xr_portfolio(lines: Any, dependence: Any = None, names: Any = None) -> Model:
    """Portfolio text from its lines and the copula that joins them."""
    if names is not None and len(flat(names)) == len(flat(lines)):
        # A spare row may keep its name.
        names = [[None if is_blank(line) else name] for name, line in zip(flat(names), flat(lines), strict=True)]
    return create("portfolio", {"lines": lines, "dependence": dependence, "names": None if all_blank(names) else names})
