"""Functions of a copula itself."""

from typing import Any

from xlrisk.answer import Answer
from xlrisk.dependence import copula_cdf, kendall
from xlrisk.formulas.registry import Argument, worksheet_function

_COPULA = Argument("copula", "Give a copula's text, such as gumbel(theta=2).")


@worksheet_function(
    _COPULA,
    Argument("point", "Give a row or column with a probability for each line, or a table with a point in each row."),
    category="Dependence",
    example=("gumbel(theta=2)", [[0.99, 0.99]]),
)
def xr_copula_cdf(copula: Any, point: Any) -> Answer[Any]:
    """The probability that every line is at or below the given quantile of its own."""
    return copula_cdf(copula, point)


@worksheet_function(_COPULA, category="Dependence", example=("clayton(theta=2)",))
def xr_kendall(copula: Any) -> Answer[Any]:
    """Kendall's tau of a copula: one number, or a matrix if its pairs of lines can differ."""
    return kendall(copula)
