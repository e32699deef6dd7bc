"""Weights that are adjusted until a sample has some known means."""

import numpy as np

from xlrisk.numerics.arrays import Floats

_ABSURD = 6  # standard errors


def calibrated(weights: Floats, controls: Floats) -> Floats:
    """Probabilities close to the weights, by the regression estimator. Each row of controls has a true mean of 0."""
    rows = controls / (np.sqrt(np.einsum("ij,ij->i", controls, controls) / weights.size)[:, None] + 1e-300)
    means = rows.mean(axis=1)
    rows -= means[:, None]
    variances, axes = np.linalg.eigh(rows @ rows.T / weights.size)
    gaps = means @ axes
    # A mean far from 0 shows that the sample lacks the events that would offset it.
    used = (gaps**2 * weights.size < _ABSURD**2 * variances) & (variances > 1e-9 * variances[-1])
    adjusted = weights * (1 - axes[:, used] @ (gaps[used] / variances[used]) @ rows)
    return adjusted / adjusted.sum()
