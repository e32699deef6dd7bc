"""Plain simulation of dependent claims, written from the definitions and sharing no code with the product."""

import numpy as np
from scipy import special


def common(p):
    def draw(rng, shape):
        chance = p(rng, (shape[0], 1)) if callable(p) else p
        return np.where(rng.random(shape) < chance, rng.random((shape[0], 1)), rng.random(shape))

    return draw


def independent(rng, shape):
    return rng.random(shape)


def shares(rng, shape):
    pools, picks = rng.random((shape[0], 2)), rng.random(shape)
    return np.where(picks < 0.3, pools[:, :1], np.where(picks < 0.5, pools[:, 1:], rng.random(shape)))


def triples(rng, shape):
    return rng.random(shape).repeat(3, axis=1)[:, : shape[1]]


def repeats(rng, shape):
    levels = rng.random(shape)
    for n in range(1, shape[1]):
        levels[:, n] = np.where(rng.random(shape[0]) < 0.5, levels[:, n - 1], levels[:, n])
    return levels


def restaurant(rng, shape, concentration=2):
    levels, rows = rng.random(shape), np.arange(shape[0])
    for n in range(1, shape[1]):
        copied = levels[rows, rng.integers(n, size=shape[0])]
        levels[:, n] = np.where(rng.random(shape[0]) < concentration / (concentration + n), levels[:, n], copied)
    return levels


def _normals(rng, shape, rho):
    return rho**0.5 * rng.standard_normal((shape[0], 1)) + (1 - rho) ** 0.5 * rng.standard_normal(shape)


def gaussian(rng, shape):
    return special.ndtr(_normals(rng, shape, 0.5))


def student(rng, shape):
    return special.stdtr(2, _normals(rng, shape, 0.3) / np.sqrt(rng.chisquare(2, (shape[0], 1)) / 2))


def clayton(rng, shape):
    return (1 + rng.exponential(size=shape) / rng.gamma(0.5, size=(shape[0], 1))) ** -0.5


def gumbel(rng, shape):
    levy = 0.5 / rng.standard_normal((shape[0], 1)) ** 2
    return np.exp(-np.sqrt(rng.exponential(size=shape) / levy))


def frank(rng, shape):
    strength = -np.expm1(-5)
    return -np.log1p(-strength * np.exp(-rng.exponential(size=shape) / rng.logseries(strength, (shape[0], 1)))) / 5


def mixed(rng, shape):
    return np.where(rng.random((shape[0], 1)) < 0.7, gaussian(rng, shape), common(0.5)(rng, shape))


LEVELS = {
    "common_claim(p=0.3)": common(0.3),
    "common_claim(p=beta(a=2, b=3))": common(lambda rng, shape: rng.beta(2, 3, shape)),
    "comonotonic()": common(1),
    "partition(shares=[0.3, 0.2])": shares,
    "partition(size=3)": triples,
    "partition(repeat=0.5)": repeats,
    "partition(concentration=2)": restaurant,
    "gaussian(rho=0.5)": gaussian,
    "student(df=2, rho=0.3)": student,
    "clayton(theta=2)": clayton,
    "survival(of=clayton(theta=2))": lambda rng, shape: 1 - clayton(rng, shape),
    "gumbel(theta=2)": gumbel,
    "frank(theta=5)": frank,
    "mixture(weights=[0.7, 0.3], parts=[gaussian(rho=0.5), common_claim(p=0.5)])": mixed,
}


def measures(times, claims, capital, premium, horizon):
    """Means and standard errors of ruin, time and area in red, from each path's claims and their sorted times."""
    deficits = np.where(times <= horizon, np.cumsum(claims, axis=1) - capital - premium * times, 0).clip(0)
    gaps = np.diff(np.minimum(times, horizon), axis=1, append=horizon)
    red = np.minimum(deficits / premium, gaps)
    values = np.array([deficits.any(axis=1), red.sum(axis=1), (red * (deficits - premium * red / 2)).sum(axis=1)])
    return values.mean(axis=1), values.std(axis=1) / np.sqrt(len(times))
