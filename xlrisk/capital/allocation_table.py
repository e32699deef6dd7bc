"""An allocation beside each line's name, mean and stand-alone figure."""

import math
from typing import Any

from xlrisk.answer import Answer
from xlrisk.capital.allocation import allocate, read_principle
from xlrisk.capital.measures import OptionsLike, cte, tvar, var
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.risks import Risk, RiskLike, as_risk, line_means, part_of
from xlrisk.errors import blame
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.deadline import paced

HEADER = ("Line", "Mean", "Stand-alone", "Allocation", "Share")


def line_alone(risk: Risk, line: int) -> Risk:
    return Scenarios(risk.losses[:, line], check=False) if isinstance(risk, Scenarios) else part_of(risk, [line])


def _stand_alone(line: Risk, level: float, principle: str, options: CapitalOptions | None) -> float:
    if principle not in ("var", "cte"):
        return float(tvar(line, level, options))
    quantile = float(var(line, level, options))
    largest = line.totals.max() if isinstance(line, Scenarios) else line.margins[0].support[1]
    # Nothing lies beyond a line's largest loss, so there its CTE is that loss.
    return quantile if principle == "var" or quantile >= largest else float(cte(line, level, options))


def allocation_table(
    portfolio: RiskLike, level: float, principle: str = "tvar", options: OptionsLike = None
) -> Answer[list[list[Any]]]:
    """A header, then each line's name, mean, stand-alone measure, allocation and share.

    The measure is the VaR or the CTE under those principles, and otherwise the TVaR.
    """
    risk, chosen = as_risk(portfolio, "portfolio"), CapitalOptions.read(options)
    with blame("principle"):
        principle = read_principle(principle)
    answer = allocate(risk, level, principle, chosen)
    amounts, means = answer.value.tolist(), line_means(risk).tolist()
    total = math.fsum(amounts)
    has_shares = abs(total) > 1e-12 * math.fsum(map(abs, amounts))
    own_options = chosen if chosen.wants_plain_lattice else None
    rows = [
        [
            risk.line_names[line],
            means[line],
            _stand_alone(line_alone(risk, line), level, principle, own_options),
            amounts[line],
            amounts[line] / total if has_shares else None,
        ]
        for line in paced(range(len(amounts)), "lines")
    ]
    return answer.restated([list(HEADER), *rows], error=None if answer.error is None else float(answer.errors.max()))
