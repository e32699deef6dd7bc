"""What the EM fits of mixtures share: grouped claims, and a faster iteration for many candidates at once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlrisk.errors import Refusal
from xlrisk.fitting.claims import Claims, Tally
from xlrisk.fitting.options import FitOptions
from xlrisk.numerics.arrays import Floats

MOST_LIMITS = 50


class Groups(NamedTuple):
    """Claims in some unit. A group of close losses has a count, a mean, and a mean logarithm."""

    counts: Floats
    means: Floats
    logs: Floats
    capped: Tally
    floor: float


def grouped(claims: Claims, unit: float, groups: int) -> Groups:
    """At most twice `groups` groups, none of which holds many of the losses or much of their range."""
    if claims.truncations.amounts.size > 1:
        raise Refusal("data: a mixture needs one truncation point for all losses. Keep those above the highest.")
    if claims.capped.amounts.size > MOST_LIMITS:
        raise Refusal(f"data: a mixture allows {MOST_LIMITS} different limits. Cap more losses at a common one.")
    amounts, counts = claims.exact.amounts / unit, claims.exact.counts
    labels = np.arange(amounts.size)
    if amounts.size > groups:
        roots = np.sqrt(amounts) - math.sqrt(amounts[0])
        ranks = np.arcsin(np.sqrt((counts.cumsum() - counts) / counts.sum())) * 2 / np.pi
        labels = np.unique(np.floor(groups * roots / roots[-1]) + np.floor(groups * ranks), return_inverse=True)[1]
    sizes = np.bincount(labels, counts).astype(float)
    means, logs = (np.bincount(labels, counts * values) / sizes for values in (amounts, np.log(amounts)))
    return Groups(
        sizes, means, logs, Tally(claims.capped.amounts / unit, claims.capped.counts), max(claims.floor, 0) / unit
    )


def posterior(log_joint: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """From logarithms of shape (candidates, parts, groups): log-likelihoods, and the counts shared among the parts."""
    largest = log_joint.max(axis=1)
    log_joint -= largest[:, None]
    # Numbers that underflow are slow to compute with.
    shares = np.exp(np.maximum(log_joint, -300, out=log_joint), out=log_joint)
    sums = shares.sum(axis=1)
    shares *= (counts / sums)[:, None]
    return (largest + np.log(sums)) @ counts, shares


def climb(
    step: Callable[[Floats], tuple[Floats, Floats]], start: Floats, cycles: int, gain: float
) -> tuple[Floats, Floats]:
    """EM with the squared extrapolation of Varadhan and Roland (2008), until no cycle adds more than `gain`.

    `step` takes a row of parameters for each candidate, and gives their log-likelihoods and the next rows. The
    result is the last such pair, so the parameters always come from a true EM step.
    """
    values, first = step(start)
    for cycle in range(cycles):
        middle, second = step(first)
        change, bend = first - start, second - 2 * first + start
        length = np.sqrt((change**2).sum(axis=1) / np.maximum((bend**2).sum(axis=1), 1e-300))[:, None]
        length = np.clip(length, 1, 4.0 * 4 ** (cycle % 4))
        leapt, landing = step(start + np.clip(2 * length * change + length**2 * bend, -3, 3))
        start = np.where((leapt >= middle)[:, None], landing, second)
        earlier, (values, first) = values, step(start)
        if not (values - earlier > gain).any():
            break
    return np.where(np.isnan(values), -np.inf, values), first


def price_of_parameter(claims: Claims, options: FitOptions) -> float:
    """The log-likelihood that one more parameter must add."""
    return 1.0 if options.criterion == "aic" else math.log(claims.size) / 2
