"""Questions put to a copula itself."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from xlrisk import limits
from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.copulas.base import Copula
from xlrisk.models.model import model_of
from xlrisk.numerics.arrays import Floats

__all__ = ["copula_cdf", "kendall"]

_MOST_COORDINATES = 100_000


def _read_copula(copula: object) -> Copula:
    with blame("copula"):
        return model_of(Copula)(copula)


def _read_points(point: Any) -> Floats:
    """One point as a vector, or several as rows."""
    rows = readers.rows(readers.probability)(point.to_numpy() if hasattr(point, "to_numpy") else point)
    if len({len(row) for row in rows}) > 1:
        raise Refusal("the rows differ in length. Give a probability for each line in every row.")
    points = np.array(rows).squeeze()
    if not points.ndim or points.shape[-1] > limits.LINES:
        raise Refusal(f"a point is a row or column of probabilities, one for each line. Give 2 to {limits.LINES:,}.")
    if points.size > _MOST_COORDINATES or len(points) > limits.QUESTIONS:
        raise Refusal(f"there are too many. Give at most {limits.QUESTIONS:,} points, {_MOST_COORDINATES:,} numbers.")
    return points


def copula_cdf(copula: Copula | str, point: ArrayLike) -> Answer[Any]:
    """The probability that every line is at or below its quantile in `point`.

    A row or a column is one point and gives a float. A table has a point in each row and gives a vector.
    """
    model = _read_copula(copula)
    with blame("point"):
        points = _read_points(point)
        model.check_lines(points.shape[-1])
        answer = model.simplified().cdf_answer(scipy.special.ndtri(np.atleast_2d(points)))
    value, error = answer.value, np.broadcast_to(np.asarray(answer.error, dtype=float), answer.value.shape)
    if points.ndim == 1:
        return Answer(float(value[0]), answer.method, float(error[0]), answer.scenarios, answer.seed)
    return Answer(value, answer.method, error, answer.scenarios, answer.seed)


def kendall(copula: Copula | str) -> Answer[Any]:
    """Kendall's tau: a float if all pairs of lines share it, else a matrix."""
    model = _read_copula(copula)
    with blame("copula"):
        return model.kendall_answer()
