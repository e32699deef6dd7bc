"""The present value on a lattice: where to lay it, and the transform there."""

import math

import numpy as np
import scipy

from xlrisk.models.discounting.schedule import rougher_schedules, schedule
from xlrisk.models.discounting.smearing import cell_averages
from xlrisk.models.discounting.terms import Terms
from xlrisk.models.discounting.transform import log_transform, solve
from xlrisk.models.distributions.lattice import LOG_NOTHING, Lattice, least_amount
from xlrisk.numerics.arrays import Complexes, Floats, floats
from xlrisk.numerics.cache import cached


def _survivals(terms: Terms, edges: Floats, times: Floats) -> Floats:
    """`cell_averages` between edges that include 0. Below 0 the claim's is less 1, which keeps its digits."""
    losses, gains, logs = edges[edges >= 0], -edges[edges <= 0][::-1], -terms.force * times
    parts = [-cell_averages(terms.claims, gains, logs, -1)[..., ::-1]] if gains.size > 1 else []
    if losses.size > 1:
        parts.append(cell_averages(terms.claims, losses, logs))
    return np.concatenate(parts, axis=-1)


def _deficits(terms: Terms, lattice: Lattice) -> Complexes:
    edges, gains = lattice.edges_from(least_amount(terms.claims) * terms.greatest_discount)
    survivals = _survivals(terms, edges, schedule(terms).times)
    return lattice.deficit_from(survivals if terms.theta else survivals[:, :1], gains)


def log_transform_on(terms: Terms, lattice: Lattice) -> Complexes:
    return log_transform(terms, schedule(terms), _deficits(terms, lattice))


@cached
def _gaps_to_rougher(terms: Terms, span: float) -> tuple[Floats, Floats]:
    """Amounts, and how far the survival function there is from that of each rougher schedule."""
    cells = int(np.clip(10 * terms.weighty_claims, 128, 4096))
    step = span / cells
    first = math.floor(floor(terms, step) / step)
    lattice = Lattice(step, first, cells + math.ceil(floor(terms, 0.0) / step) - first)
    deficits, circle = _deficits(terms, lattice), lattice.circle
    schedules = [schedule(terms), *rougher_schedules(terms)]
    results = np.exp(np.array([log_transform(terms, each, deficits) for each in schedules]) - first * circle.log_z)
    gaps = abs(circle.back((results[1:] - results[0]) / circle.one_less_z))
    return floats(step * (first + np.arange(circle.length))), gaps


def time_errors(terms: Terms, x: float) -> tuple[float, float]:
    """Estimated errors of the survival function and the stop-loss at x that come from cutting time into intervals."""
    lowest = floor(terms, 0.0)
    if not schedule(terms).weights.size or x <= lowest:
        return 0.0, 0.0
    amounts, gaps = _gaps_to_rougher(terms, 2.0 ** math.ceil(math.log2(2 * max(x - lowest, abs(lowest) * 1e-6))))
    step = float(amounts[1] - amounts[0])
    near = abs(amounts - x) <= 0.05 * (x - lowest) + step
    return 2 * float(gaps[:, near].max(axis=1).min()), 2 * step * float(gaps[:, amounts >= x].sum(axis=1).min())


@cached
def _claim_edges(terms: Terms) -> Floats:
    """Amounts across a discounted claim's range, up to one that about a thousandth of the non-zero totals exceed."""
    claims, positive = terms.claims, float(terms.claims.sf(0.0))
    tail = 1e-3 * (positive or 1) / max(terms.weighty_claims * positive, 1)
    top, least = float(np.clip(claims.locate(1 - tail, tail), 0, 1e200)), least_amount(claims)
    inner = np.clip(claims.at_score(np.arange(-4, 9, 0.2)), least, top)
    ladder = np.outer([least, top], np.append(0, 0.7 ** np.arange(12 + 3 * min(abs(terms.force), 8))))
    edges = np.unique(np.append(inner, ladder)) * terms.greatest_discount
    # Differences of a table would be noisy in a very narrow cell.
    return edges[(np.diff(edges, append=np.inf) > 1e-3 * abs(edges) + 1e-9 * np.ptp(edges)) | (edges == 0)]


def bulk(terms: Terms) -> float:
    """An amount that no more than about a thousandth of the non-zero totals exceed."""
    edges = _claim_edges(terms)
    if edges.size < 2 or not terms.expected:
        return 0.0
    size = float(np.ptp(edges))
    layers = terms.expected * _survivals(terms, edges, floats([0, 1]))[0, 0] * np.diff(edges) / size
    variance = layers @ (edges[1:] + edges[:-1]) / size
    # Many claims need a step below one claim, which a longer second lattice can't afford: the first holds the tail.
    deviations = 7.5 if terms.is_crowded else 3.5
    return size * float(layers.sum() + deviations * math.sqrt(max(variance, 0)) + 1)


@cached
def floor(terms: Terms, step: float) -> float:
    """An amount below which the lattice law has a mass under 1e-30, by Chernoff's bound.

    Chords of the exponential between lattice points bound a claim's transform, on the lattice too.
    """
    edges = _claim_edges(terms)
    if edges.size < 2 or (edges[0] == 0 and terms.expected < -LOG_NOTHING):
        return 0.0
    if step:
        edges = step * np.union1d(np.floor(edges / step), np.ceil(edges / step))
    slopes = 2.0 ** np.arange(-20, 30, 0.25) / np.ptp(edges)
    slopes = slopes[slopes * -edges[0] < 100]
    chords = np.exp(-np.outer(edges[:-1], slopes)) * -scipy.special.expm1(-np.outer(np.diff(edges), slopes))
    times = schedule(terms).times
    with np.errstate(all="ignore"):
        logarithms = solve(terms.expected * np.diff(times), _survivals(terms, edges, times) @ chords, terms.theta)
    bounds = (LOG_NOTHING - logarithms) / slopes
    return float(bounds[np.isfinite(bounds)].max(initial=-math.inf if edges[0] < 0 else 0))
