"""An internal model's distribution as S.26.13 reports it."""

import math
from typing import Any

import numpy as np

from xlrisk.answer import Answer
from xlrisk.capital import var
from xlrisk.capital.allocation_table import line_alone
from xlrisk.capital.measures import OptionsLike
from xlrisk.capital.moments import central_moment
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.risks import Risk, RiskLike, as_risk, line_means, require_moment
from xlrisk.models import readers
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.deadline import paced
from xlrisk.solvency.distribution_rows import QUANTILES, SCR_LEVEL, STATISTICS
from xlrisk.solvency.inputs import amount


def _figures(risk: Risk, options: CapitalOptions | None) -> Answer[Floats]:
    """The statistics, then the quantiles."""
    quantiles, variance = var(risk, QUANTILES, options), central_moment(risk, 2)
    mean, sd = math.fsum(line_means(risk)), math.sqrt(max(variance.value, 0.0))
    at_scr = QUANTILES.index(SCR_LEVEL)
    errors = np.broadcast_to(quantiles.errors, len(QUANTILES))
    sd_error = math.sqrt(sd**2 + float(variance.errors)) - sd
    return quantiles.restated(
        floats([quantiles.value[at_scr] - mean, mean, sd, *quantiles.value]),
        error=floats([errors[at_scr], 0.0, sd_error, *errors]),
    )


def distribution_report(risk: RiskLike, held: Any = 0.0, options: OptionsLike = None) -> Answer[list[list[Any]]]:
    """A row for the SCR, the mean, the deviation and each quantile: label, undiversified, diversification, diversified.

    `held` is the premiums and provisions that meet the loss. It is taken off the mean and the quantiles.
    """
    risk, funds = as_risk(risk), amount("held", held, readers.number)
    require_moment(risk, 2)
    whole = _figures(risk, CapitalOptions.read(options))
    count = len(risk.line_names)
    lines = [whole] if count == 1 else [_figures(line_alone(risk, line), None) for line in paced(range(count), "lines")]
    shift = floats([0.0, funds, 0.0, *[funds] * len(QUANTILES)])
    together, apart = whole.value - shift, np.sum([line.value for line in lines], axis=0) - shift
    apart[1] = together[1]  # means add up exactly
    labels = [*STATISTICS, *QUANTILES]
    rows = [[label, a, t - a, t] for label, a, t in zip(labels, apart.tolist(), together.tolist(), strict=True)]
    return whole.restated(rows).noting(
        "The SCR is the 99.5% quantile less the mean. Undiversified figures are the sums of the lines' own."
    )
