"""Ruin probabilities by routes that share no code with the product."""

import itertools
import math

import mpmath
import numpy as np
from scipy import integrate, signal, special, stats

THESIS_WEIGHTS = np.array([63, 21, 12, 199, 24, 78, 122, 122, 469, 283, 166, 3157, 14131, 81155]) / 1e5
THESIS_SHAPES = np.array([75, 59, 58, 40, 39, 25, 24, 22, 16, 15, 14, 8, 4, 1])
THESIS_SCALE = 0.81585
THESIS_CLAIMS = f"erlang_mixture(weights={THESIS_WEIGHTS.tolist()}, shapes={THESIS_SHAPES.tolist()}, scale=0.81585)"


def thesis_cycle(change):
    return f"cycle(claims={THESIS_CLAIMS}, rate=2, soft_premium=4.24138, hard_premium=13.0504, {change})"


def _integral(function, end):
    near = np.append(np.geomspace(1e-9, 1e-4, 4), np.geomspace(3e-4, 1 / 16, 8))
    edges = end * np.unique([*near, *np.linspace(0, 1, 17), *(1 - near)])
    return sum(integrate.fixed_quad(function, low, high, n=32)[0] for low, high in itertools.pairwise(edges))


def seal(shape, scale, rate, premium, capital, horizon):
    """Seal's formula for Poisson claims of a gamma law, in a form with no negative term."""
    most = rate * horizon + (capital + premium * horizon) / (shape * scale)
    counts = np.arange(1, int(most + 12 * math.sqrt(most / min(shape, 1)) + 40))[:, None]

    def over_counts(values, time):
        return (stats.poisson.pmf(counts, rate * time) * values).sum(axis=0)

    def survival_from_zero(time):
        top = premium * time / scale
        below = special.gammainc(shape * counts, top) - shape * counts / top * special.gammainc(shape * counts + 1, top)
        return np.exp(-rate * time) + over_counts(below, time)

    def last_recovery(time):
        density = over_counts(stats.gamma.pdf(capital + premium * time, shape * counts, scale=scale), time)
        return premium * density * survival_from_zero(horizon - time)

    ending_low = over_counts(special.gammaincc(shape * counts, (capital + premium * horizon) / scale), horizon)
    return float(ending_low[0] + _integral(last_recovery, horizon))


def pollaczek_khinchine(transform, mean, rate, premium, capital):
    """Ultimate ruin from the Laplace transform of a claim, by Talbot's inversion in high precision."""

    def ruin_transform(s):
        return 1 / s - (premium - mpmath.mpf(rate) * mean) / (premium * s - rate * (1 - transform(s)))

    with mpmath.workdps(30):
        return float(mpmath.invertlaplace(ruin_transform, capital, method="talbot"))


def renewal_with_exponential_claims(shape, premium, capital, horizon):
    """Claims of mean 1 after gamma waits of mean 1, by the density of the ruin time (Borovkov and Dickson 2008)."""
    counts = np.arange(int(3 * (capital + premium * horizon)) + 60)[:, None]

    def density(time):
        level = capital + premium * time
        terms = stats.poisson.pmf(counts, level) * stats.gamma.pdf(time, shape * (counts + 1), scale=1 / shape)
        return (terms * (capital + premium * time / (counts + 1)) / level).sum(axis=0)

    return integrate.quad(lambda time: density(np.array([time]))[0], 0, horizon, epsabs=0, epsrel=1e-11, limit=500)[0]


def unit_claims_ultimate(rate, premium, capital):
    """Erlang's formula for Poisson claims that are all 1."""
    with mpmath.workdps(60):
        load = mpmath.mpf(rate) / premium
        gaps = [load * (count - mpmath.mpf(capital)) for count in range(int(capital) + 1)]
        return float(
            1 - (1 - load) * sum(gap**k / mpmath.factorial(k) * mpmath.exp(-gap) for k, gap in enumerate(gaps))
        )


def _stepped(phases, generator, dated, capital, horizon, step):
    fastest = max(premium for premium, _, _ in phases)
    count, steps = round((capital + fastest * horizon) / step) + 1, round(horizon / step)
    edges = step * np.arange(count + 1)
    ruin = np.zeros((len(phases), count))
    for remaining in range(steps):
        if dated and remaining == round((horizon - dated[0]) / step):
            ruin = ruin[dated[1]]
        earlier = ruin + step * generator @ ruin
        for source, (premium, rate, moves) in enumerate(phases):
            after = np.zeros(count)
            for target, tail in moves:
                tails = tail(edges)
                middles = np.append(0, (ruin[target, 1:] + ruin[target, :-1]) / 2)
                after += tails[:-1] + signal.fftconvolve(-np.diff(tails), middles)[:count]
            earlier[source] += rate * step * (after - ruin[source])
            earlier[source] = np.append(earlier[source, premium:], np.zeros(premium))
        ruin = earlier
    return ruin[:, round(capital / step)]


def stepping_back(phases, capital, horizon, generator=None, dated=None):
    """Ruin from each phase of a cycle, by small steps back from the horizon, extrapolated twice.

    A phase is (whole premium, claim rate, moves), and a move is (next phase, P(claim > x and that phase follows)).
    `dated` is a time and each phase's successor at that time.
    """
    generator = np.zeros((len(phases),) * 2) if generator is None else np.array(generator)
    coarse, middle, fine = (_stepped(phases, generator, dated, capital, horizon, 1 / n) for n in (25, 50, 100))
    return (coarse - 6 * middle + 8 * fine) / 3


def between(survival, low=0.0, high=math.inf, share=1.0):
    """P(X > x, low < X <= high), times a share."""
    return lambda x: share * (survival(np.clip(x, low, high)) - survival(high))
