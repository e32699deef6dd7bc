"""Weights that are adjusted until a sample has some known means, by the regression estimator.

Each row of controls has a true mean of 0.
"""

import numpy as np

from xlrisk.numerics.arrays import Floats, floats

_ABSURD = 6  # standard errors


def _standardised(controls: Floats) -> Floats:
    return floats(controls / (np.sqrt(np.einsum("ij,ij->i", controls, controls) / controls.shape[1])[:, None] + 1e-300))


def _slopes(covariances: Floats, means: Floats, count: int) -> Floats:
    """Of the weights in the controls, to offset their means over so many paths."""
    variances, axes = np.linalg.eigh(covariances)
    gaps = means @ axes
    # A mean far from 0 shows that the sample lacks the events that would offset it.
    used = (gaps**2 * count < _ABSURD**2 * variances) & (variances > 1e-9 * variances[-1])
    return floats(axes[:, used] @ (gaps[used] / variances[used]))


def calibrated(weights: Floats, controls: Floats) -> Floats:
    """Probabilities close to the weights. Where a few paths hold most of the variance, they are biased by several %."""
    rows = _standardised(controls)
    means = rows.mean(axis=1)
    rows -= means[:, None]
    adjusted = weights * (1 - _slopes(rows @ rows.T / weights.size, means, weights.size) @ rows)
    return adjusted / adjusted.sum()


def cross_calibrated(weights: Floats, controls: Floats) -> Floats:
    """For a row of weights from each of several replicates. Each is corrected by a regression on the others alone.

    That regression is independent of the means that it corrects, so it brings no bias.
    """
    count, size = weights.shape
    rows = _standardised(controls).reshape(-1, count, size).swapaxes(0, 1)
    means, products = rows.mean(axis=2), rows @ rows.swapaxes(1, 2) / size

    def others(amounts: Floats) -> Floats:
        return floats((amounts.sum(axis=0) - amounts) / (count - 1))

    centres = others(means)
    covariances = others(products) - centres[:, :, None] * centres[:, None]
    slopes = floats([_slopes(*pair, size) for pair in zip(covariances, means, strict=True)])
    shifts = (others(slopes)[:, None] @ rows)[:, 0] - others((slopes * centres).sum(axis=1))[:, None]
    adjusted = weights * (1 - shifts)
    return floats(adjusted / adjusted.sum())
