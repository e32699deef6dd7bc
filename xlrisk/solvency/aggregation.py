"""Square-root aggregation of capital charges, and its Euler allocation."""

import math
from typing import Any

import numpy as np

from xlrisk import limits
from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame, shown, suggestion
from xlrisk.models import readers
from xlrisk.models.numerals import read_numeral
from xlrisk.models.syntax import read_value
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.solvency.headed import rows_of
from xlrisk.solvency.inputs import charge
from xlrisk.solvency.parameters import Parameters, matrices

_ROUNDING = 1e-9


def aggregate(charges: Floats, correlation: Floats) -> tuple[float, Floats]:
    """The root of x'Cx, and each charge's Euler share of it."""
    scale = float(charges.max())
    if scale == 0:
        return 0.0, np.zeros_like(charges)
    scaled = charges / scale
    terms = scaled * (correlation @ scaled)
    square = math.fsum(terms)
    noise = 1e-15 * float(scaled @ np.abs(correlation) @ scaled)
    if square < -noise:
        raise Refusal("correlation: it gives these charges a negative variance. Give a positive semi-definite matrix.")
    if square <= noise:
        return 0.0, np.zeros_like(charges)
    return scale * math.sqrt(square), scale * terms / math.sqrt(square)


def _typed_matrix(cells: Any, size: int) -> Floats:
    """A full matrix, or one with a blank triangle. Rows and columns past the charges are spare if blank."""
    rows = rows_of(cells)
    matrix = np.full((size, size), np.nan)
    read = readers.between(-1 - _ROUNDING, 1 + _ROUNDING)
    for row, entries in enumerate(rows):
        for column, cell in enumerate(entries):
            if readers.is_blank(cell):
                continue
            if max(row, column) >= size:
                raise Refusal(
                    f"it is larger than the {size} charges. Give a row and a column for each, without labels."
                )
            try:
                matrix[row, column] = read(cell)
            except Refusal as refusal:
                raise Refusal(f"row {row + 1}, column {column + 1}: {refusal}") from None
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    for faults, cause in (
        (np.isnan(matrix), f"is missing. Give a {size} by {size} matrix, or one triangle with its diagonal"),
        (np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING), "is on the diagonal. Make it 1"),
        (np.abs(matrix - matrix.T) > _ROUNDING, "differs from its mirror image. Make the matrix symmetric"),
    ):
        for row, column in np.argwhere(faults)[:1]:
            raise Refusal(f"row {row + 1}, column {column + 1} {cause}.")
    return matrix


def _matrix(correlation: Any, size: int, values: Parameters) -> Floats:
    if isinstance(correlation, str) and correlation.lstrip().startswith("["):
        correlation = read_value(correlation)
    if isinstance(correlation, str) and read_numeral(correlation) is None:
        if (name := correlation.strip().lower()) not in matrices():
            raise Refusal(f"{shown(correlation)} is not a standard matrix. {suggestion(name, matrices())}")
        if len(matrices()[name]) != size:
            raise Refusal(
                f"{name} is for {len(matrices()[name])} charges, and there are {size}. Type 0 for an absent one."
            )
        return values.matrix(name)
    if hasattr(correlation, "columns"):
        correlation = correlation.to_numpy()
    if isinstance(correlation, list | tuple | np.ndarray):
        return _typed_matrix(correlation, size)
    return np.where(np.eye(size, dtype=bool), 1.0, readers.between(-1, 1)(correlation))


def _aggregated(charges: Any, correlation: Any, parameters: Any, part: int, method: str) -> Answer[Any]:
    values = Parameters(parameters)
    with blame("charges"):
        amounts = floats(readers.vector(charge, limits.LINES)(charges))
    with blame("correlation"):
        matrix = _matrix(correlation, len(amounts), values)
    result = aggregate(amounts, matrix)[part]
    is_standard = isinstance(correlation, str) and correlation.strip().lower() in matrices()
    answer = values.answer(result, method) if is_standard else Answer(result, method)
    if np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
        return answer.noting("The matrix is not positive semi-definite: no set of risks has these correlations.")
    return answer


def sqrt_aggregate(charges: Any, correlation: Any, parameters: Any = None) -> Answer[float]:
    """The root of x'Cx. `correlation` is a matrix, one number for all pairs, or a standard matrix's name."""
    return _aggregated(charges, correlation, parameters, 0, "square-root aggregation")


def sqrt_allocate(charges: Any, correlation: Any, parameters: Any = None) -> Answer[Floats]:
    """Each charge's Euler share of `sqrt_aggregate`. The shares add up to it."""
    return _aggregated(charges, correlation, parameters, 1, "Euler allocation of the square-root aggregate")
