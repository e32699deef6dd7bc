"""Model text, and values that owe nothing to xlrisk."""

import mpmath
import numpy as np
from scipy import optimize


def portfolio(*lines, dependence="independent()"):
    return f"portfolio(lines=[{', '.join(lines)}], dependence={dependence})"


def exponentials(*means, dependence="independent()"):
    return portfolio(*(f"exponential(mean={mean})" for mean in means), dependence=dependence)


def paretos(*scales, shape=3):
    return portfolio(*(f"pareto(shape={shape}, scale={scale})" for scale in scales))


def over_periods(risk, periods, premiums):
    return f"multi_period(portfolio={risk}, periods={periods}, premiums={list(premiums)})"


def partial_fraction_chances(scales, amounts, indicator, survival):
    """P(loss > amount, the period counts) by Maume-Deschamps et al. (2015), 2.1 and 3.1, for distinct scales."""
    with mpmath.workdps(120):
        rates, amounts = [1 / mpmath.mpf(scale) for scale in scales], [mpmath.mpf(float(x)) for x in amounts]
        factors = [mpmath.fprod(other / (other - rate) for other in rates if other != rate) for rate in rates]
        chances = []
        for own, amount in zip(rates, amounts, strict=True):
            rest = sum(amounts) - amount
            insolvent = sum(f * survival(own * amount + rate * rest) for f, rate in zip(factors, rates, strict=True))
            chances.append(insolvent if indicator == "J" else survival(own * amount) - insolvent)
        return [float(chance / chances[0]) for chance in chances]


def counts(net, capital, indicator):
    """Which periods count, from net losses to date of shape (scenarios, periods, lines)."""
    totals = net.sum(axis=2)
    if indicator == "I_stopped":
        return np.maximum.accumulate(totals, axis=1) <= capital
    return {"I": totals <= capital, "J": totals >= capital, "local": np.isfinite(totals)}[indicator]


def costs(net, allocation, indicator, power=1, weights=1):
    deficits = (weights * np.maximum(net - allocation, 0) ** power).sum(axis=2)
    return (deficits * counts(net, np.sum(allocation), indicator)).sum(axis=1)


def common_rank(net, capital, indicator):
    """The minimiser on many scenarios, to within the gap between two of them."""
    ranked = np.maximum(np.sort(net[counts(net, capital, indicator)], axis=0), 0)
    return ranked[np.searchsorted(ranked.sum(axis=1), capital)]


def least_cost(net, capital, indicator, weights):
    """The minimum as a linear programme in the amounts and the deficits."""
    rows = net[counts(net, capital, indicator)]
    lines, size = rows.shape[1], rows.size
    result = optimize.linprog(
        np.append(np.zeros(lines), np.tile(weights, len(rows))),
        A_ub=-np.hstack([np.tile(np.eye(lines), (len(rows), 1)), np.eye(size)]),
        b_ub=-rows.ravel(),
        A_eq=[np.append(np.ones(lines), np.zeros(size))],
        b_eq=[capital],
    )
    return result.fun / len(net)
