"""Shapley's allocation of the TVaR: each line's added TVaR, averaged over the orders in which lines can join."""

import numpy as np

from xlrisk.answer import Answer
from xlrisk.capital.measures import tvar
from xlrisk.capital.methods.scenarios import boundary_rank
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import totals
from xlrisk.capital.risks import Risk, line_means, part_of
from xlrisk.capital.samples import Sample, aim_for, scenario_count
from xlrisk.capital.shapley_value import Worth, fewest_groups, over_all_groups, shapley_value
from xlrisk.errors import Refusal
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.sampling import REPLICATES, mean_and_error

MOST_LINES = 30
_MILLISECONDS = 1500
_SAMPLE_WORK = 5 * 2**24  # groups of lines times scenarios
_TABLE_WORK = 2**31


class _GroupTotals:
    """The total of a group of rows. Successive groups differ in few lines, so it is mended, not summed anew."""

    def __init__(self, losses: Floats) -> None:
        self.losses, self.members, self.totals = losses, np.zeros(len(losses)), np.zeros(losses.shape[1])

    def of(self, members: Floats) -> Floats:
        if np.count_nonzero(members != self.members) >= members.sum():
            self.members, self.totals[:] = 0 * members, 0
        for line in np.flatnonzero(members != self.members):
            (np.add if members[line] else np.subtract)(self.totals, self.losses[line], out=self.totals)
        self.members = members
        return self.totals


def _described(orders: int) -> str:
    return f"Shapley over {orders} random orders of the lines" if orders else "Shapley over all groups of lines"


def _on_table(table: Scenarios, level: float, whole: Answer[float], options: CapitalOptions) -> Answer[Floats]:
    count, lines = table.losses.shape
    if fewest_groups(lines) * count > _TABLE_WORK:
        raise Refusal(f"principle: shapley on {count:,} scenarios of {lines} lines would take minutes. Use tvar.")
    rank, running = boundary_rank(count, level), _GroupTotals(np.ascontiguousarray(table.losses.T))

    def worth(members: Floats) -> Floats:
        top = np.partition(running.of(members), rank)[rank:]
        return floats([top[0] + (top - top[0]).sum() / (count * (1 - level))])

    groups = 2**lines if 2**lines * (count + 2000) <= _TABLE_WORK // 2 else 4 * _SAMPLE_WORK // (count + 2000)
    shares, errors, orders = shapley_value(worth, line_means(table), groups, options.seed)
    seed = options.seed if orders else None
    return whole.restated(shares[0], method=f"{_described(orders)}, on the scenarios", error=errors, seed=seed)


def _weighted_worth(sample: Sample, level: float) -> Worth:
    chunks = list(sample.chunks())
    weights = np.concatenate([chunk.weights for chunk in chunks]) / (sample.count * (1 - level))
    losses = np.hstack([chunk.losses for chunk in chunks])
    scouts = np.arange(sample.count).reshape(REPLICATES, -1)[:, :128].ravel()
    scout_weights = weights[scouts] * sample.count / scouts.size

    def exact_var(group_totals: Floats) -> float:
        falling = np.argsort(-(seen := group_totals[scouts]))
        low, high = seen[falling.take(np.searchsorted(np.cumsum(scout_weights[falling]), [1.3, 0.75]), mode="clip")]
        above = float(weights @ (group_totals > high))
        rows = np.flatnonzero((group_totals >= low) & (group_totals <= high))
        if not above <= 1 <= above + weights[rows].sum():
            above, rows = 0.0, np.arange(sample.count)
        rows = rows[np.argsort(-group_totals[rows])]
        return group_totals[rows.take(np.searchsorted(np.cumsum(weights[rows]), 1 - above), mode="clip")]

    caps, excesses = sample.caps(exact_var(losses.sum(axis=0)))
    running = _GroupTotals(np.minimum(losses, caps[:, None], out=losses))

    def worth(members: Floats) -> Floats:
        group_totals = running.of(members)
        var = exact_var(group_totals)
        over = (np.maximum(group_totals - var, 0) * weights).reshape(REPLICATES, -1).sum(axis=1) * REPLICATES
        return var + over + members @ excesses / (1 - level)

    return worth


def _on_sample(risk: JointRisk, level: float, whole: Answer[float], options: CapitalOptions) -> Answer[Floats]:
    lines = len(risk.margins)
    count = scenario_count(risk, options.scenarios or 2 ** int(np.clip(26 - lines, 16, 18)))
    if fewest_groups(lines) * count > _TABLE_WORK // 2 or count * lines > 2**25:
        raise Refusal(f"options: scenarios: shapley on {count:,} scenarios would take minutes. Use fewer.")
    worth = _weighted_worth(Sample(risk, count, options.seed, aim_for(1 - level)), level)
    shares, order_errors, orders = shapley_value(worth, line_means(risk), _SAMPLE_WORK // (count + 4000), options.seed)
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

    shares = over_all_groups(worth, len(risk.margins))[0]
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
