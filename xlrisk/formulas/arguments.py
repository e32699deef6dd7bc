"""Arguments that functions of several topics share."""

from typing import Any

from xlrisk.formulas.registry import Argument
from xlrisk.formulas.tables import read_scenarios
from xlrisk.models.model import Model, parse
from xlrisk.models.options import Options
from xlrisk.models.scenarios import Scenarios


def read_risk(cells: Any) -> Model | Scenarios:
    return parse(cells) if isinstance(cells, str) else read_scenarios(cells)


def options_argument(options: type[Options]) -> Argument:
    return Argument(
        "options", f"Text of name=value pairs: {', '.join(options.parameters)}.", options.read, optional=True
    )


RISK = Argument("risk", "Give model text, or a range of scenarios with a column for each line.", read_risk)
PORTFOLIO = Argument(
    "portfolio", "Give portfolio text, or a range of scenarios with a column for each line.", read_risk
)
