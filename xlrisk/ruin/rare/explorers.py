"""Tilted models for every way in which a process can go wrong. They start the fitting, and stay in the mixture."""

import itertools
import math

import numpy as np

from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.roots import solve_scalar
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.proposal import Proposal, evenly_mixed

_SHORTER, _FEWEST_CLAIMS = 5, 3
_SPREAD = 0.1  # the power of its chance with which a lone claim falls in a bin
_LONE_RUNS = 0.4  # their share of the explorers


def _tilt(layout: Layout, amounts: Floats, capital: float) -> Floats:
    """The exponents that make claims of these amounts use up the capital and the premium, on average."""
    times = layout.times
    goal = capital + times @ [state.premium for state in layout.states]
    shares = np.concatenate([row[row > 0] for row in layout.nominal[layout.choices]])
    counts = shares * [times[stream.state] * layout.states[stream.state].rate for stream in layout.streams]
    counts = counts[:, None] * layout.nominal[layout.streams[0].sized[0]]
    amounts = np.minimum(amounts, goal)
    scaled = amounts / (amounts.max() or 1)

    def overshoot(tilt: float) -> float:
        tilted = counts * np.exp(tilt * scaled)
        return math.log(1e-300 + max((tilted * amounts).sum() / goal, tilted.sum() / (3 * counts.sum() + 100)))

    return solve_scalar(overshoot, 0, 0, 100, 1e-3) * scaled


def explorers(layout: Layout, capital: float, is_early: bool) -> Proposal:
    """The model itself; extreme factors; many claims; larger claims; a few huge ones. Each with more crises."""
    chosen = [layout.initial, *layout.choices, layout.date]
    states, nominal = len(layout.states), layout.nominal
    even = nominal.copy()
    even[chosen] += (nominal[chosen] > 0) / (nominal[chosen] > 0).sum(axis=1, keepdims=True)
    wide = even.copy()
    wide[layout.shared] = nominal[layout.shared] ** 0.03
    busy = 1 + 3 / math.sqrt(layout.most_claims) + 1 / layout.most_claims
    parts = [(wide, np.ones(states), 1.0), (wide, np.full(states, busy), 3.0)]
    amounts = floats([layout.typical_amounts(stream) for stream in layout.streams])
    is_body = layout.edges[layout.streams[0].sized[0], :-1] > 0.05 / (1 + layout.most_claims)
    body = _tilt(layout, np.minimum(amounts, amounts[:, is_body].max(axis=1, keepdims=True)), capital)
    for exponents in (body * 2 if is_early else body / 2, body, _tilt(layout, amounts, capital)):
        tables, speeds = even.copy(), np.ones(states)
        for stream, row in zip(layout.streams, exponents, strict=True):
            tables[stream.sized] *= np.exp(row)
            speeds[stream.state] = min(tables[stream.sized[0]].sum(), 3 + 100 / layout.most_claims)
        parts.append((tables, speeds, 1.0))
    changes = layout.rates[states:] * layout.horizon
    paces = [np.maximum(1 / changes, 1), *([1 / changes] if (changes > 1.5).any() else [])]
    pairs = itertools.product(parts, paces)
    tilted = [layout.part(tables, np.append(speeds, pace), odds) for (tables, speeds, odds), pace in pairs]
    whole = evenly_mixed(tilted).joined(layout.part(nominal), 1 / (len(parts) + 1))
    if layout.has_runs:
        return whole.joined(lone_claims(layout) if is_early else _lone_claim(layout), _LONE_RUNS)
    return whole


def _lone_claim(layout: Layout, share: float = 1, reach: float = math.inf) -> Proposal:
    """The model, but for about one claim or run in a share of the horizon, which is of any rarity."""
    tables = layout.nominal.copy()
    for stream in layout.streams:
        claims = layout.times[stream.state] * layout.rates[stream.state]
        masses, count = tables[stream.sized], 1 + share * claims / stream.run_length
        if stream.lengths is None:
            spread = masses**_SPREAD / (masses**_SPREAD).sum(axis=1, keepdims=True)
        else:
            masses *= tables[stream.lengths, : len(masses), None]
            spread = masses**_SPREAD / (masses**_SPREAD).sum()
        stream.set_masses(tables, masses + spread / count)
    return layout.part(tables, reach=reach)


def _shorter(claims: float) -> list[float]:
    """Ever smaller shares of a horizon of so many claims."""
    return [*itertools.takewhile(lambda share: share * claims >= _FEWEST_CLAIMS, _SHORTER ** -np.arange(1.0, 9))]


def lone_claims(layout: Layout) -> Proposal:
    """For the horizon and for ever shorter ones. They bound the weight of a ruin by one large claim or run."""
    shares = [1, *_shorter(layout.expected_claims)]
    return evenly_mixed([_lone_claim(layout, share, share * layout.least_earned) for share in shares])


def with_early_dates(layout: Layout, capital: float, whole: Proposal) -> Proposal:
    """Adds explorers for ever shorter horizons: a process with a profit is in red early, if at all."""
    parts, edges = [whole], layout.edges[layout.date]
    for share in _shorter(layout.most_claims):
        early = explorers(Layout(layout.environment, share * layout.horizon), capital, False)
        dates = early.tables[:, layout.date] * np.where(1 - edges[:-1] < share, 1, 1e-9)
        early.tables[:, layout.date] = dates / dates.sum(axis=1, keepdims=True)
        parts.append(early)
    return evenly_mixed(parts)
