"""Arguments that functions of several topics share."""

from typing import Any

from xlrisk.errors import Refusal
from xlrisk.formulas.registry import Argument
from xlrisk.formulas.tables import read_scenarios
from xlrisk.models.model import Model, families, parse
from xlrisk.models.options import Options
from xlrisk.models.scenarios import Scenarios


def read_risk(cells: Any) -> Model | Scenarios:
    if isinstance(cells, str):
        return parse(cells)
    if isinstance(cells, list) and _are_models(cells):
        raise Refusal("the range holds models, not scenarios. Join them with XR_PORTFOLIO, or give one cell.")
    return read_scenarios(cells)


def _are_models(rows: list[list[Any]]) -> bool:
    first = rows[0][0]
    is_model = isinstance(first, str) and "=" in first and first.partition("(")[0].strip().lower() in families()
    return is_model and not any(isinstance(cell, float) for row in rows for cell in row)


def options_argument(options: type[Options]) -> Argument:
    return Argument(
        "options", f"Text of name=value pairs: {', '.join(options.parameters)}.", options.read, optional=True
    )


RISK = Argument("risk", "Give model text, or a range of scenarios with a column for each line.", read_risk)
PORTFOLIO = Argument(
    "portfolio", "Give portfolio text, or a range of scenarios with a column for each line.", read_risk
)
