"""Tilted models for every way in which a process can go wrong. They start the fitting, and stay in the mixture."""

import itertools
import math

import numpy as np

from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.roots import solve_scalar
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.proposal import Proposal

_SHORTER, _FEWEST_CLAIMS = 5, 3


def _typical_amounts(layout: Layout) -> Floats:
    """For each stream, a claim from the middle of each bin, with the factors at their medians."""
    rows = []
    for stream in layout.streams:
        edges = layout.edges[stream.sized[0]]
        chances = np.maximum((edges[:-1] + edges[1:]) / 2, 1e-15)
        factors = stream.factors.values(np.zeros((stream.factors.count, chances.size)))
        rows.append(np.maximum(stream.claims.draw(stream.factors.scores(factors, chances)), 0))
    return floats(rows)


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
    states, streams, nominal = len(layout.states), len(layout.streams), layout.nominal
    even = nominal.copy()
    even[chosen] += (nominal[chosen] > 0) / (nominal[chosen] > 0).sum(axis=1, keepdims=True)
    wide = even.copy()
    wide[layout.shared] = nominal[layout.shared] ** 0.03
    busy = 1 + 3 / math.sqrt(layout.most_claims) + 1 / layout.most_claims
    parts = [(wide, np.ones(states), 1.0), (wide, np.full(states, busy), 3.0)]
    amounts = _typical_amounts(layout)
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
    rows = [(nominal, np.ones(layout.clocks), np.ones(streams))]
    for (tables, speeds, odds), pace in itertools.product(parts, paces):
        rows.append((tables / tables.sum(axis=1, keepdims=True), np.append(speeds, pace), np.full(streams, odds)))
    shares = np.append(len(paces), np.ones(len(rows) - 1))
    return Proposal(nominal, layout.rising, shares / shares.sum(), *map(np.array, zip(*rows, strict=True)))


def lone_claim(layout: Layout) -> Proposal:
    """The model, but for about one claim on a path, which is of any rarity. It bounds the weight of such a ruin."""
    tables, sized = layout.nominal.copy(), [table for stream in layout.streams for table in stream.sized]
    spread = tables[sized] ** 0.1
    tables[sized] += spread / spread.sum(axis=1, keepdims=True) / layout.expected_claims
    tables /= tables.sum(axis=1, keepdims=True)
    speeds, odds = np.ones((1, layout.clocks)), np.ones((1, len(layout.streams)))
    return Proposal(layout.nominal, layout.rising, np.ones(1), tables[None], speeds, odds)


def with_early_dates(layout: Layout, capital: float, whole: Proposal) -> Proposal:
    """Adds explorers for ever shorter horizons: a process with a profit is in red early, if at all."""
    share, count, edges = 1.0, 1, layout.edges[layout.date]
    while (share := share / _SHORTER) * layout.most_claims >= _FEWEST_CLAIMS:
        early, count = explorers(Layout(layout.environment, share * layout.horizon), capital, False), count + 1
        dates = early.tables[:, layout.date] * np.where(1 - edges[:-1] < share, 1, 1e-9)
        early.tables[:, layout.date] = dates / dates.sum(axis=1, keepdims=True)
        whole = whole.joined(early, 1 / count)
    return whole
