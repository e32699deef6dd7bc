"""Premiums and a labelled summary, both built on moments."""

import math
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from xlrisk.answer import Answer, gather
from xlrisk.capital.measures import tvar, var
from xlrisk.capital.moments import central_moment, moment
from xlrisk.capital.risks import Risk, RiskLike, as_risk
from xlrisk.capital.total import OutOfReach
from xlrisk.errors import blame
from xlrisk.models import readers
from xlrisk.models.scenarios import Scenarios

_read_principle = readers.choice(
    "expected", "variance", "sd", expected_value="expected", mean="expected", standard_deviation="sd", std="sd"
)


def _sd(risk: Risk) -> Answer[float]:
    variance = central_moment(risk, 2)
    sd = math.sqrt(max(variance.value, 0))
    return variance.restated(sd, error=math.sqrt(sd**2 + float(variance.errors)) - sd)


def premium(risk: RiskLike, principle: str, loading: ArrayLike) -> Answer[Any]:
    """The mean plus `loading` times the mean ("expected"), the "variance" or the standard deviation ("sd")."""
    risk = as_risk(risk)
    with blame("principle"):
        principle = _read_principle(principle)
    with blame("loading"):
        loadings = readers.each(readers.number, loading)
    mean = moment(risk, 1)
    base = mean if principle == "expected" else _sd(risk) if principle == "sd" else central_moment(risk, 2)
    errors = mean.errors + abs(loadings) * base.errors
    values = mean.value + loadings * base.value
    return base.restated(values if values.ndim else float(values), error=errors)


def _ratio(top: Answer[float], bottom: Answer[float], power: int = 1) -> Answer[float] | str:
    if not bottom.value:
        return "undefined"
    value = top.value / bottom.value**power
    error = top.errors / abs(bottom.value) ** power + power * bottom.errors * abs(value / bottom.value)
    return top.restated(value, error=float(error))


def stats(risk: RiskLike) -> Answer[dict[str, float | str]]:
    """Figures by their labels. One that doesn't exist is the word "infinite" or "undefined".

    A moment that only simulation could reach, of a tail too heavy for that, is "out of reach".
    """
    risk = as_risk(risk)
    tail_index = math.inf if isinstance(risk, Scenarios) else min(line.tail_index for line in risk.margins)
    # Each with the order of the moment that it needs, and the word for its lack.
    wanted: dict[str, tuple[int, str, Callable[[], Answer[float] | str]]] = {
        "Mean": (1, "infinite", lambda: moment(risk, 1)),
        "Standard deviation": (2, "infinite", lambda: _sd(risk)),
        "Coefficient of variation": (2, "undefined", lambda: _ratio(_sd(risk), moment(risk, 1))),
        "Skewness": (3, "undefined", lambda: _ratio(central_moment(risk, 3), _sd(risk), 3)),
        "Median": (0, "", lambda: var(risk, 0.5)),
        "VaR 99%": (0, "", lambda: var(risk, 0.99)),
        "VaR 99.5%": (0, "", lambda: var(risk, 0.995)),
        "TVaR 99%": (1, "infinite", lambda: tvar(risk, 0.99)),
        "TVaR 99.5%": (1, "infinite", lambda: tvar(risk, 0.995)),
    }
    figures: dict[str, Answer[float] | str] = {}
    for label, (order, word, compute) in wanted.items():
        try:
            figures[label] = compute() if order < tail_index else word
        except OutOfReach:
            if order < 2:
                raise
            figures[label] = "out of reach"
    answers = [figure for figure in figures.values() if isinstance(figure, Answer)]
    values = {label: figure.value if isinstance(figure, Answer) else figure for label, figure in figures.items()}
    return gather(answers, (len(answers),)).restated(values)
