"""Sums and recursions over stacks of small matrices. The first axis runs over independent problems."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlrisk.numerics.arrays import Complexes, Floats


def times(left: Complexes, right: Complexes | Floats) -> Complexes:
    """The matrix product. For deep stacks of the smallest matrices, broadcasting beats a library call for each."""
    inner = left.shape[-1]
    if inner > 2 or (inner == 2 and left.ndim == 3):
        return left @ right
    product = left[..., :1] * right[..., :1, :]
    return product if inner == 1 else product + left[..., 1:] * right[..., 1:, :]


def exponential_integrals(matrices: Complexes, width: float) -> tuple[Complexes, Complexes, Complexes]:
    """The integral of exp(K x) from 0 to the width, the integral of that, and the integral of that in turn."""
    identity = np.eye(matrices.shape[-1])
    halvings = max(0, int(np.frexp(8 * width * np.abs(matrices).sum(axis=-1).max())[1]))
    width /= 2**halvings
    series = np.zeros_like(matrices)
    for term in range(12, 3, -1):
        series = times(matrices, identity + series) * (width / term)
    third = (identity + series) * (width**3 / 6)
    second = width**2 / 2 * identity + times(matrices, third)
    first = width * identity + times(matrices, second)
    for _ in range(halvings):
        third = 2 * third + times(first, second) + width * second
        second = 2 * second + times(first, first)
        first = times(first, 2 * identity + times(matrices, first))
        width *= 2
    return first, second, third


def polynomials(squares: Complexes, coefficients: Floats) -> Complexes:
    """Sums of coefficients[s, b, j] * A^j over j, where squares[i, :, s] is A^(2^i): shape (count, s, b, m, m).

    The number of coefficients is a power of two. Low powers are formed, and the rest paired off.
    """
    levels, count, stretches, size, _ = squares.shape
    low = min(levels, (levels + 3) // 2)
    powers = np.empty((count, stretches, 2**low, size, size), dtype=complex)
    powers[:, :, 0] = np.eye(size)
    for level in range(low):
        powers[:, :, 2**level : 2 ** (level + 1)] = times(squares[level][:, :, None], powers[:, :, : 2**level])
    flat = np.ascontiguousarray(powers.transpose(1, 2, 0, 3, 4)).reshape(stretches, 2**low, -1).view(float)
    sums = (coefficients.reshape(stretches, -1, 2**low) @ flat).view(complex)
    sums = sums.reshape(stretches, coefficients.shape[1], -1, count, size, size)
    for level in range(low, levels):
        sums = sums[:, :, ::2] + times(squares[level].swapaxes(0, 1)[:, None, None], sums[:, :, 1::2])
    return sums[:, :, 0].transpose(2, 0, 1, 3, 4)


def discounted_tails(factor: Complexes, terms: Complexes) -> Complexes:
    """Solve sums[j] = terms[j] + factor @ sums[j + 1], for terms of shape (count, m, length, k)."""
    count, size, length, width = terms.shape
    sums = terms.reshape(count, size, -1).copy()
    for level in range((length - 1).bit_length()):
        shift = width << level
        sums[..., :-shift] += times(factor, sums[..., shift:])
        factor = times(factor, factor)
    return sums.reshape(terms.shape)


def solve_renewal(kernel: Complexes, forcing: Complexes) -> Complexes:
    """Solve x[n] = forcing[n] + sum of kernel[k] @ x[n - k] over k from 0 to n.

    Shapes are (count, length, m, m) and (count, length, m). The sums are formed directly, a block at a time:
    an FFT would bury the tiny values in the rounding errors of the large ones.
    """
    count, length, size = forcing.shape
    block = min(length, max(4, 32 // size))
    padded = -(-length // block) * block
    reversed_kernel = np.zeros((count, size, padded + block - 1, size), dtype=complex)
    reversed_kernel[:, :, padded - length : padded] = kernel[:, ::-1].transpose(0, 2, 1, 3)
    result = np.zeros((count, padded * size), dtype=complex)
    result[:, : length * size] = forcing.reshape(count, -1)
    # Row (i, a) of this strip holds what each earlier point gives to phase a at the block's point i.
    strips = sliding_window_view(reversed_kernel.reshape(count, size, -1), padded * size, axis=2)[:, :, ::size]
    strips = strips[:, :, ::-1].transpose(0, 2, 1, 3)
    rows = block * size
    inverses = _lower_inverses(strips[..., -rows:].reshape(count, rows, rows), size)
    for strip_view, inverse, solution in zip(strips, inverses, result, strict=True):
        strip = np.ascontiguousarray(strip_view[..., :-rows]).reshape(rows, -1)
        for start in range(0, solution.size, rows):
            known = solution[start : start + rows]
            if start:
                known = known + strip[:, -start:] @ solution[:start]
            solution[start : start + rows] = inverse @ known
    return result.reshape(count, padded, size)[:, :length]


def _lower_inverses(matrices: Complexes, size: int) -> Complexes:
    """The inverses of I less block-triangular matrices, by substitution: pivoting would mix large and tiny rows."""
    diagonal = np.linalg.inv(np.eye(size) - matrices[:, :size, :size])
    inverses = np.zeros_like(matrices) + np.eye(matrices.shape[1])
    for start in range(0, matrices.shape[1], size):
        rows = slice(start, start + size)
        inverses[:, rows] = diagonal @ (inverses[:, rows] + matrices[:, rows, :start] @ inverses[:, :start])
    return inverses
