"""Adaptive quadrature that hands its integrand all the nodes of a round at once."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from xlrisk.numerics.arrays import Floats, floats

_MOST_PANELS = 20_000


@cache
def gauss_rule(order: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss_panels(edges: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights between successive edges, each of shape (panels, order)."""
    nodes, weights = gauss_rule(order)
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


@cache
def _rule_pair() -> tuple[Floats, Floats]:
    """Nodes on [0, 1], and weights for a 12-point Gauss rule and for an 11-point Lobatto rule.

    Lobatto's nodes include the ends, so a jump beside a panel's edge can't hide from both rules.
    """
    legendre = np.polynomial.Legendre.basis(10)
    lobatto = np.concatenate([[-1.0], np.real(legendre.deriv().roots()), [1.0]])
    nodes, gauss_weights = gauss_rule(12)
    weights = np.zeros((23, 2))
    weights[:12, 0], weights[12:, 1] = gauss_weights, 1 / (110 * legendre(lobatto) ** 2)
    return np.concatenate([nodes, np.clip((lobatto + 1) / 2, 1e-11, 1 - 1e-11)]), weights


def integrate(
    integrand: Callable[[Floats], Floats],
    edges: ArrayLike,
    tolerance: float = 1e-11,
    floor: ArrayLike = 0.0,
    most_panels: int = _MOST_PANELS,
) -> tuple[Floats, Floats]:
    """The integral from the least to the greatest of some finite edges, and its estimated error.

    The integrand maps n points to shape (..., n). Each component is refined to `tolerance` relative to the
    integral of its size, or to the absolute `floor`. Put edges at kinks, jumps and narrow peaks. Refinement
    ends when a round would need more than `most_panels`, as a noisy integrand makes it.
    """
    points = np.unique(floats(edges))
    points = points if points.size > 1 else points.repeat(2)
    nodes, weights = _rule_pair()
    starts, widths = points[:-1], np.diff(points)
    total = error = size = np.zeros(())
    for rounds_left in range(40, -1, -1):
        values = integrand((starts[:, None] + widths[:, None] * nodes).ravel())
        sums = values.reshape(*values.shape[:-1], starts.size, nodes.size) @ weights * widths[:, None]
        parts, gaps = sums[..., 0], np.abs(sums[..., 0] - sums[..., 1])
        allowed = np.maximum(tolerance * (size + np.abs(parts).sum(-1)), floor)
        split = (gaps > allowed[..., None] / 8).reshape(-1, starts.size).any(0)
        if not rounds_left or split.sum() > most_panels // 4:
            split[:] = False
        total, error = total + parts[..., ~split].sum(-1), error + gaps[..., ~split].sum(-1)
        size = size + np.abs(parts[..., ~split]).sum(-1)
        if not split.any():
            break
        starts = (starts[split, None] + widths[split, None] * np.arange(4) / 4).ravel()
        widths = np.repeat(widths[split] / 4, 4)
    return total, error
