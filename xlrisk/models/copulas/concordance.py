"""Kendall's tau of a mixture, which is not the mean of its parts' (Nelsen 2006, 5.1)."""

from collections.abc import Sequence

import numpy as np
import scipy

from xlrisk.models.copulas.base import Copula
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.scores import to_score

_STEP = 1 / 20


def mixture_tau(weights: Floats, parts: Sequence[Copula]) -> tuple[float, float]:
    """Tau and its error for two lines: that of C with D is 1 - 4 times the integral of dC/du dD/dv.

    Strong dependence makes ridges along the diagonals. So the tanh-sinh rule is applied to the two triangles of
    the half v < u, which by symmetry holds half of the integral.
    """
    steps = np.arange(-56, 57) * _STEP
    x, not_x = (scipy.special.expit(sign * np.pi * np.sinh(steps)) for sign in (1, -1))
    sizes = _STEP * np.pi * np.cosh(steps) * x * not_x
    # In the lower triangle v is below 1/2, and u runs from v to 1 - v. The other is its mirror image.
    v = x[:, None] / 2
    second, first = to_score(v, 1 - v), to_score(v + not_x[:, None] * x, v + not_x[:, None] * not_x)
    products = np.zeros(first.shape)
    for one, other in ((first, second), (-second, -first)):
        across = [weight * part.conditional(one, other)[0] for weight, part in zip(weights, parts, strict=True)]
        along = [weight * part.conditional(other, one)[0] for weight, part in zip(weights, parts, strict=True)]
        products += sum(across) * sum(along) - sum(map(np.multiply, across, along))
    products *= np.outer(sizes * not_x / 2, sizes)
    fine, rough = 8 * products.sum(), 32 * products[::2, ::2].sum()
    own = sum(weight**2 * (float(part.kendall()) - 1) for weight, part in zip(weights, parts, strict=True))
    return float(1 + own - fine), float(abs(fine - rough) + 1e-11)
