"""Correlation matrices: their check, their principal components, and their common factor if they have one."""

import math

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.numerics.arrays import Floats

Rows = tuple[tuple[float, ...], ...]

ROUNDING = 1e-12


def read_correlation(value: object) -> Rows:
    """A reader of a correlation matrix, or of its lower triangle with the diagonal."""
    rows = readers.rows(readers.number)(value)
    if [len(row) for row in rows] != list(range(1, len(rows) + 1)):
        rows = readers.square_matrix(rows)
    if len(rows) == 1 and rows[0][0] != 1:
        raise Refusal("one number is no matrix. For one correlation between all lines, use rho.")
    matrix = _filled(rows)
    for faults, rule in (
        (np.diag(np.abs(np.diag(matrix) - 1) > ROUNDING), "The diagonal must be 1."),
        (np.abs(matrix) > 1 + ROUNDING, "A correlation must be from -1 to 1."),
        (np.abs(matrix - matrix.T) > 1e-9, "Make it equal its mirror image: the matrix must be symmetric."),
    ):
        if faults.any():
            row, column = np.argwhere(faults)[-1]
            raise Refusal(f"row {row + 1}, column {column + 1} is {matrix[row, column]:.12g}. {rule}")
    if (least := np.linalg.eigvalsh(as_matrix(rows))[0]) < -ROUNDING * len(rows):
        raise Refusal(
            f"no lines can have these correlations: the matrix is not positive semi-definite (eigenvalue {least:.3g}). "
            f"Mend them, or multiply those off the diagonal by {math.floor(1e4 / (1 - least)) / 1e4:g}."
        )
    return rows


def _filled(rows: Rows) -> Floats:
    if len(rows[0]) == len(rows):
        return np.array(rows)
    lower = np.array([row + (0.0,) * (len(rows) - len(row)) for row in rows])
    return lower + np.tril(lower, -1).T


def as_matrix(rows: Rows) -> Floats:
    """The symmetric matrix of checked rows."""
    matrix = _filled(rows)
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix


def common_value(matrix: Floats) -> float | None:
    """The correlation that all pairs share, if they do."""
    pairs = matrix[np.triu_indices(len(matrix), 1)]
    return 0.0 if not pairs.size else float(pairs[0]) if (pairs == pairs[0]).all() else None


def _settled_eigenvectors(matrix: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues and vectors. A library's signs, and its choice among equal eigenvalues, differ between machines."""
    lines = len(matrix)
    values, vectors = np.linalg.eigh(matrix)
    guides = np.random.RandomState(0).standard_normal((lines, lines))  # a stream that numpy never changes
    guides[:, 0] = 1 + np.sqrt(np.arange(lines)) / 1000
    for equal in np.split(np.arange(lines), 1 + np.flatnonzero(np.diff(values) > 1e-14 * lines)):
        turn, triangle = np.linalg.qr(vectors[:, equal].T @ guides[:, : equal.size])
        vectors[:, equal] = vectors[:, equal] @ turn * np.where(np.diag(triangle) < 0, -1, 1)
        values[equal] = values[equal].mean()
    return values, vectors


def principal_root(matrix: Floats) -> Floats:
    """A root R with R R' = matrix, of shape (lines, rank), its weightiest columns first."""
    lines = len(matrix)
    if (rho := common_value(matrix)) is not None:
        # Helmert's contrasts.
        vectors = np.triu(np.ones((lines, lines))) - np.diag(np.arange(1, lines + 1.0))
        vectors[:, 0] = 1
        vectors /= np.linalg.norm(vectors, axis=0)
        values = np.append(1 + (lines - 1) * rho, np.full(lines - 1, 1 - rho))
    else:
        values, vectors = _settled_eigenvectors(matrix)
    order = [place for place in np.argsort(-values, kind="stable") if values[place] > 1e-14 * lines]
    root = vectors[:, order] * np.sqrt(values[order])
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def loadings(matrix: Floats) -> Floats | None:
    """Numbers from -1 to 1 whose products are the correlations, if there are any."""
    pairs = matrix - np.eye(len(matrix))
    first, second = np.unravel_index(np.abs(pairs).argmax(), pairs.shape)
    largest = pairs[first, second]
    if largest == 0:
        return np.zeros(len(matrix))
    links = pairs[first] * pairs[second]
    third = np.abs(links).argmax()
    square = largest * pairs[first, third] / pairs[second, third] if links[third] else abs(largest)
    if not 0 < square <= 1 + ROUNDING:
        return None
    result = pairs[first] / math.sqrt(square)
    result[first] = math.sqrt(square)
    misses = np.outer(result, result) - pairs
    np.fill_diagonal(misses, 0)
    return np.clip(result, -1, 1) if max(np.abs(misses).max(), np.abs(result).max() - 1) <= ROUNDING else None
