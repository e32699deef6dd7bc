"""Shapley's allocation of the TVaR: each line's added TVaR, averaged over the orders in which lines can join."""

import math
from collections.abc import Callable

import numpy as np

from xlrisk.answer import Answer
from xlrisk.capital.measures import tvar
from xlrisk.capital.methods.scenarios import boundary_rank
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import totals
from xlrisk.capital.risks import Risk, part_of
from xlrisk.capital.samples import Sample, aim_for, scenario_count
from xlrisk.errors import Refusal
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.sampling import REPLICATES, mean_and_error

MOST_LINES = 30
_MILLISECONDS = 1500
_SAMPLE_WORK = 2**26  # groups of lines times scenarios
_TABLE_WORK = 2**31
_FEWEST_ORDERS = 32

Worth = Callable[[Floats], Floats]
"""The TVaR of a group's total by replicate, from a vector with 1 for each member."""


def _over_all_groups(worth: Worth, lines: int) -> Floats:
    members = floats(np.arange(1, 2**lines)[:, None] >> np.arange(lines) & 1)
    sizes = members.sum(axis=1).astype(int)
    chances = floats([1 / (lines * math.comb(lines - 1, others)) for others in range(lines)] + [0])
    signed = np.where(members > 0, chances[sizes - 1, None], -chances[sizes, None])
    return floats([worth(group) for group in members]).T @ signed


def _over_some_orders(worth: Worth, lines: int, orders: int, seed: int) -> tuple[Floats, Floats]:
    """The shares by replicate from random orders and their reverses, and the standard error of that choice."""
    generator = np.random.default_rng([seed, REPLICATES + 1])
    gains = []
    for _ in range(orders // 2):
        places = generator.permutation(lines)
        pair = []
        for order in (places, lines - 1 - places):
            worths = floats([worth(floats(order <= last)) for last in range(lines)])
            pair.append(np.diff(worths, axis=0, prepend=0)[order].T)
        gains.append(np.mean(pair, axis=0))
    return np.mean(gains, axis=0), mean_and_error(np.mean(gains, axis=1))[1]


def _shares(worth: Worth, lines: int, groups: int, seed: int) -> tuple[Floats, Floats, int]:
    """The shares by replicate, the error from the choice of orders, and their number: 0 if all were used."""
    orders = max(groups // lines // 2 * 2, _FEWEST_ORDERS)
    if 2**lines <= orders * lines:
        return _over_all_groups(worth, lines), np.zeros(lines), 0
    return *_over_some_orders(worth, lines, orders, seed), orders


def _described(orders: int) -> str:
    return f"Shapley over {orders} random orders of the lines" if orders else "Shapley over all groups of lines"


def _on_table(table: Scenarios, level: float, whole: Answer[float], options: CapitalOptions) -> Answer[Floats]:
    count, lines = table.losses.shape
    if min(2**lines, _FEWEST_ORDERS * lines) * count > _TABLE_WORK:
        raise Refusal(f"principle: shapley on {count:,} scenarios of {lines} lines would take minutes. Use tvar.")
    rank, columns = boundary_rank(count, level), np.ascontiguousarray(table.losses.T)

    def worth(members: Floats) -> Floats:
        top = np.partition(members @ columns, rank)[rank:]
        return floats([top[0] + (top - top[0]).sum() / (count * (1 - level))])

    groups = 2**lines if 2**lines * (count + 2000) <= _TABLE_WORK // 2 else 4 * _SAMPLE_WORK // (count + 2000)
    shares, errors, orders = _shares(worth, lines, groups, options.seed)
    seed = options.seed if orders else None
    return whole.restated(shares[0], method=f"{_described(orders)}, on the scenarios", error=errors, seed=seed)


def _weighted_worth(sample: Sample, level: float) -> Worth:
    chunks = list(sample.chunks())
    weights = np.concatenate([chunk.weights for chunk in chunks]) / (sample.count * (1 - level))
    losses = np.hstack([chunk.losses for chunk in chunks])
    scouts = np.arange(sample.count).reshape(REPLICATES, -1)[:, :128].ravel()
    scout_weights = weights[scouts] * sample.count / scouts.size

    def rough_var(group_totals: Floats, mass: float) -> float:
        order = np.argsort(-group_totals[scouts])
        return group_totals[scouts[order.take(np.searchsorted(np.cumsum(scout_weights[order]), mass), mode="clip")]]

    def exact_var(group_totals: Floats) -> float:
        low, high = rough_var(group_totals, 1.3), rough_var(group_totals, 0.75)
        above = float(weights @ (group_totals > high))
        rows = np.flatnonzero((group_totals >= low) & (group_totals <= high))
        if not above <= 1 <= above + weights[rows].sum():
            above, rows = 0.0, np.arange(sample.count)
        rows = rows[np.argsort(-group_totals[rows])]
        return group_totals[rows.take(np.searchsorted(np.cumsum(weights[rows]), 1 - above), mode="clip")]

    caps, excesses = sample.caps(exact_var(losses.sum(axis=0)))
    np.minimum(losses, caps[:, None], out=losses)

    def worth(members: Floats) -> Floats:
        group_totals = members @ losses
        var = exact_var(group_totals)
        over = (np.maximum(group_totals - var, 0) * weights).reshape(REPLICATES, -1).sum(axis=1) * REPLICATES
        return var + over + members @ excesses / (1 - level)

    return worth


def _on_sample(risk: JointRisk, level: float, whole: Answer[float], options: CapitalOptions) -> Answer[Floats]:
    lines = len(risk.margins)
    count = scenario_count(risk, options.scenarios or 2 ** int(np.clip(25 - lines, 14, 17)))
    if min(2**lines, _FEWEST_ORDERS * lines) * count > _TABLE_WORK // 2 or count * lines > 2**25:
        raise Refusal(f"options: scenarios: shapley on {count:,} scenarios would take minutes. Use fewer.")
    worth = _weighted_worth(Sample(risk, count, options.seed, aim_for(1 - level)), level)
    shares, order_errors, orders = _shares(worth, lines, _SAMPLE_WORK // (count + 4000), options.seed)
    # The larger sample behind the TVaR itself sets the sum.
    keys = np.abs(shares.mean(axis=0)) / (np.abs(shares.mean(axis=0)).sum() or 1)
    values, errors = mean_and_error(shares + (whole.value - shares.sum(axis=1, keepdims=True)) * keys)
    errors = np.sqrt(errors**2 + order_errors**2 + (keys * whole.errors) ** 2)
    return Answer(values, f"{_described(orders)}, by simulation", errors, count, options.seed, whole.notes)


def _on_models(risk: JointRisk, level: float, whole: Answer[float], options: CapitalOptions) -> Answer[Floats]:
    answers = []

    def worth(members: Floats) -> Floats:
        group = np.flatnonzero(members).tolist()
        chosen = options if len(group) > 1 or options.wants_plain_lattice else None
        answers.append(whole if members.all() else tvar(part_of(risk, group), level, chosen))
        return floats([answers[-1].value])

    shares = _over_all_groups(worth, len(risk.margins))[0]
    return whole.restated(
        shares,
        method=f"{_described(0)}, each by {whole.method}",
        error=2 * max(float(answer.errors) for answer in answers),
        seed=next((answer.seed for answer in answers if answer.seed is not None), None),
    )


def shapley(risk: Risk, level: float, options: CapitalOptions) -> Answer[Floats]:
    lines = len(risk.line_names)
    if lines > MOST_LINES:
        raise Refusal(f"principle: shapley serves up to {MOST_LINES} lines, not {lines}. Use tvar, or merge lines.")
    whole = tvar(risk, level, options)
    if isinstance(risk, Scenarios):
        return _on_table(risk, level, whole, options)
    if whole.seed is None:
        effort = next(total.effort for total in totals(risk, options) if total.method == whole.method)
        is_chosen = options.method != "auto" or options.wants_plain_lattice
        if (2**lines - lines) * effort <= _MILLISECONDS * (10 if is_chosen else 1):
            return _on_models(risk, level, whole, options)
        if is_chosen:
            raise Refusal(f"options: shapley on {lines} lines would take too long by this method. Use method=auto.")
    return _on_sample(risk, level, whole, options)
