"""An independent reference: the Laplace transform by Runge-Kutta steps, inverted by Euler summation."""

import numpy as np
from scipy import integrate, special, stats


def exponential(mean):
    """Transforms of a claim and of the lesser of two."""
    return lambda s: (1 / (1 + mean * s), 1 / (1 + mean * s / 2))


def pareto(shape, scale):
    """As an exponential law whose rate is gamma distributed."""
    logs = np.arange(-45 / shape, 5, 0.15)
    weights = [0.15 * np.exp(logs) * stats.gamma.pdf(np.exp(logs), order) for order in (shape, 2 * shape)]
    return lambda s: [1 - (1 - 1 / (1 + np.outer(s, scale * np.exp(-logs)))) @ row for row in weights]


def transform(claims, rate, horizon, interest, theta, s):
    def slopes(time, state):
        first, second = state.reshape(2, -1)
        plain, lesser = claims(s * np.exp(-interest * time))
        arrivals = first * (plain + theta * (lesser - plain)) + second * (plain - theta * (lesser - plain))
        return rate * np.append(arrivals - 2 * first, first - second)

    start = np.append(np.ones(s.size), np.zeros(s.size)).astype(complex)
    end = integrate.solve_ivp(slopes, (0, horizon), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    return end.reshape(2, -1).sum(axis=0)


def survival_and_limited_mean(model, amount, terms=100):
    counts = np.arange(terms + 13)
    s = (25 + 2j * np.pi * counts) / (2 * amount)
    survival = (1 - transform(*model, s)) / s
    sums = np.cumsum((-1) ** counts * np.where(counts, 1, 0.5) * np.real([survival, survival / s]), axis=1)
    return np.exp(12.5) / amount * sums[:, terms:] @ special.binom(12, np.arange(13)) / 2**12
