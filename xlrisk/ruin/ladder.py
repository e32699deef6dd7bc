"""The matrix K on which the exact and the lattice methods rest.

With claims discounted at a rate q, exp(K x)[i, j] is the expected number of times that the surplus, from phase i,
rises through a level x higher in phase j before it first falls below its start. The next record low then lies y
deeper with density the integral of exp(K x) D(x + y) dx, where D is the rate of claims by size over the premium.
K is the solution with no eigenvalue to the right of 0 of

    K = (generator - q) / premiums + K * sum over bands of F(K) * rates / premiums,

where F(K) is the integral of exp(K x) times the band's survival function. For phase-type claims this is the
Riccati equation of Asmussen, Avram and Usabel (2002), at the size of the waits' phases alone.
"""

from collections.abc import Callable

import numpy as np

from xlrisk.numerics.arrays import Complexes, Floats
from xlrisk.ruin.arrivals import Arrivals
from xlrisk.ruin.drift import closed_classes
from xlrisk.ruin.register import Declined

TailTransform = Callable[[Complexes], Complexes]
"""F for each band: from shape (count, m, m) to (count, bands, m, m), for any m."""


def claim_rates(process: Arrivals) -> Floats:
    """Each band's rates per unit of premium."""
    return process.rates / process.premiums[:, None]


def solve_ladder(
    process: Arrivals, transform: TailTransform, discounts: Complexes, guess: Complexes | None = None
) -> Complexes:
    """K for each discount rate, by Newton's method. The rates have positive real parts, or are a lone 0."""
    classes = [] if discounts.any() else closed_classes(process)
    balanced = len(classes) == 1 and classes[0].drift > 0
    if balanced and process.size == 1:
        return np.zeros((1, 1, 1), dtype=complex)
    rates, killing = claim_rates(process), discounts[:, None, None] * np.eye(process.size)
    base = (process.generator - killing) / process.premiums[:, None]
    ladder = (process.quiet - killing) / process.premiums[:, None] if guess is None else guess.copy()
    unsolved, last = np.arange(discounts.size), np.full(discounts.size, np.inf)
    for _ in range(70):
        current = ladder[unsolved]
        residual = base[unsolved] - current + current @ (transform(current) @ rates).sum(axis=1)
        if not np.isfinite(residual).all():
            break
        step = _newton_step(current, residual, rates, transform)
        ladder[unsolved] += step
        change = _size(step) / (_size(current) + _size(base[unsolved]) + 1e-300)
        going = (change > 1e-11) & ((change > 1e-7) | (change < 0.9 * last))
        unsolved, last = unsolved[going], change[going]
        if not unsolved.size:
            if (np.linalg.eigvals(ladder).real.max(axis=1) > 1e-6 * (_size(ladder) + _size(rates).max())).any():
                break
            return _with_null_vector(ladder, classes[0].shares * process.premiums) if balanced else ladder
    raise Declined("its matrix equation did not converge. Use method=simulation.")


def _size(matrices: Complexes | Floats) -> Floats:
    return np.abs(matrices).max(axis=(-2, -1))


def _with_null_vector(ladder: Complexes, left: Floats) -> Complexes:
    """Restore left @ K = 0. Near zero profit, Newton's method is least sure of just that."""
    values, vectors = np.linalg.eig(ladder[0])
    if values.real.max() < -1e-7 * _size(ladder)[0]:
        return ladder  # claims rounded up have used up the profit
    right = vectors[:, values.real.argmax()]
    return ladder - np.outer(right, left @ ladder[0]) / (left @ right)


def _eigenvectors(matrices: Complexes) -> tuple[Complexes, Complexes]:
    """Eigenvalues and vectors; of a matrix close by where the vectors are nearly parallel (Davies 2007)."""
    values, vectors = np.linalg.eig(matrices)
    if (poor := np.linalg.cond(vectors) > 1e4).any():
        size = matrices.shape[-1]
        nudge = np.random.default_rng(0).standard_normal((size, size)) * 1e-4 / size
        values[poor], vectors[poor] = np.linalg.eig(matrices[poor] + _size(matrices[poor])[:, None, None] * nudge)
    return values, vectors


def _newton_step(ladder: Complexes, residual: Complexes, rates: Floats, transform: TailTransform) -> Complexes:
    """In K's eigenbasis the derivative of a matrix function is its divided differences, and the rows part ways."""
    count, size, _ = ladder.shape
    values, vectors = _eigenvectors(ladder)
    spacing = 1e-5 * np.abs(values) + 1e-13 * _size(rates).max()
    values = np.minimum(values.real, -spacing) + 1j * values.imag
    points = np.stack([values, values + spacing, values - spacing])
    middle, right, left = points[..., None] * transform(points.reshape(-1, 1, 1)).reshape(3, count, size, -1)
    gaps = values[:, :, None] - values[:, None]
    close = np.abs(gaps) < spacing[:, None]
    slopes = (right - left) / (2 * spacing[..., None])
    differences = np.where(
        close[..., None],
        (slopes[:, :, None] + slopes[:, None]) / 2,
        (middle[:, :, None] - middle[:, None]) / np.where(close, 1, gaps)[..., None],
    )
    inverse = np.linalg.inv(vectors)
    turned = inverse[:, None] @ rates @ vectors[:, None]
    systems = np.eye(size) - np.einsum("qijb,qbjk->qikj", differences, turned)
    return vectors @ np.linalg.solve(systems, (inverse @ residual @ vectors)[..., None])[..., 0] @ inverse
