"""Functions that fit models to data."""

from dataclasses import replace
from typing import Any

from xlrisk.answer import Answer
from xlrisk.fitting.options import CheckOptions, FitOptions
from xlrisk.formulas.arguments import options_argument
from xlrisk.formulas.registry import Argument, worksheet_function

_DATA = Argument("data", "Give a column of losses; for a copula, a column for each line.")
_LOSSES = [[1.2], [0.4], [3.1], [7.5], [0.9], [2.2], [14.0], [1.7]]


@worksheet_function(
    _DATA,
    Argument("family", "Give a family's name, such as lognormal, gpd, erlang_mixture, gumbel or survival(clayton)."),
    options_argument(FitOptions),
    category="Fitting",
    example=(_LOSSES, "lognormal"),
)
def xr_fit(data: Any, family: Any, options: Any = None) -> Answer[Any]:
    """The text of the distribution or copula of a family that fits some data best, by maximum likelihood."""
    from xlrisk.fitting.question import fit

    return fit(data, family, options)


@worksheet_function(
    _DATA,
    Argument("model", "Give the text of a distribution or a copula."),
    options_argument(CheckOptions),
    category="Fitting",
    example=(_LOSSES, "lognormal(mu=0.8, sigma=1.1)"),
)
def xr_fit_check(data: Any, model: Any, options: Any = None) -> Answer[Any]:
    """Two columns: log-likelihood, AIC, BIC and the Kolmogorov-Smirnov test, then up to 100 QQ points."""
    from xlrisk.fitting.goodness import fit_check

    answer: Answer[Any] = fit_check(data, model, options)
    check = answer.value
    statistics = {
        "Log-likelihood": check.log_likelihood,
        "AIC": check.aic,
        "BIC": check.bic,
        "Kolmogorov-Smirnov statistic": check.ks_statistic,
        "Kolmogorov-Smirnov p-value": check.ks_p_value,
        "Observations": check.observations,
        "Parameters": check.parameters,
    }
    rows = [[label, "none" if value is None else value] for label, value in statistics.items()]
    return replace(answer, value=[*rows, ["Model quantile", "Data quantile"], *check.qq.tolist()])
