"""Draws from a proposal for a batch of paths, with a dated record from which their likelihood follows."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from xlrisk.numerics.arrays import Flags, Floats, Integers
from xlrisk.ruin.rare.layout import Layout
from xlrisk.ruin.rare.proposal import BINS, Evidence, Proposal, tilted_chance

_LONGEST_RUN = 2**30


class Entries(NamedTuple):
    """Additions to some paths' evidence. The date of each is the premium earned by then.

    An amount builds up evenly over its `span` from that date, if there is one. Without `amounts`, each entry adds 1.
    """

    paths: Integers
    columns: Integers
    dates: Floats
    amounts: Floats | None = None
    spans: Floats | None = None

    def until(self, stops: Floats | None) -> tuple[Integers, Integers, Floats]:
        amounts = np.ones(self.paths.size) if self.amounts is None else self.amounts
        if stops is None:
            return self.paths, self.columns, amounts
        elapsed = stops[self.paths] - self.dates
        kept = np.flatnonzero(elapsed >= 0)
        shares = 1 if self.spans is None else np.fmin(elapsed[kept] / self.spans[kept], 1)
        return self.paths[kept], self.columns[kept], amounts[kept] * shares


class Dice:
    """Each path is drawn from one part of the proposal."""

    def __init__(self, layout: Layout, proposal: Proposal, count: int, generator: np.random.Generator) -> None:
        self.layout, self.proposal, self.count, self.generator = layout, proposal, count, generator
        # Not a multinomial draw: between equal shares it turns on their last bit, which differs between machines.
        self.parts = np.sort(generator.choice(proposal.shares.size, count, p=proposal.shares))
        self.events, self.exposure, self._picks, self._ties = (list[Entries]() for _ in range(4))
        self._tie_chances = np.zeros((count, len(layout.streams)))

    def _cells(self, paths: Integers, tables: Integers | int, dates: Floats) -> Integers:
        cells = self.proposal.pick(self.parts[paths], tables, self.generator)
        self._picks.append(Entries(paths, cells, dates))
        return cells

    def choose(self, table: int) -> Integers:
        """A bin for each path, chosen at its start."""
        if not self.layout.nominal[table, 1:].any():
            return np.zeros(self.count, np.intp)
        return self._cells(np.arange(self.count), table, np.zeros(self.count)) % BINS

    def uniforms(self, paths: Integers, tables: Integers | int, dates: Floats) -> Floats:
        """A number strictly between 0 and 1 for each item of `paths`."""
        return self._within(self._cells(paths, tables, dates))

    def _within(self, cells: Integers) -> Floats:
        falls = self.layout.nominal.take(cells) * self.generator.random(cells.size)
        return np.minimum(self.layout.edges[:, :-1].take(cells) - falls, 1 - 2**-53)

    def ties(self, paths: Integers, stream: int, chances: Floats, dates: Floats) -> Flags:
        """Whether each claim is tied, where `chances` has one probability for all paths or one for each."""
        if (chances == 1).all():
            return np.ones(paths.size, dtype=bool)
        tied = self.generator.random(paths.size) < tilted_chance(chances, self.proposal.odds[self.parts, stream])[paths]
        self._tie_chances[:, stream] = chances
        self._ties.append(Entries(paths, 2 * stream + tied, dates))
        return tied

    def runs(self, paths: Integers, table: int, repeat: float, dates: Floats) -> tuple[Integers, Integers]:
        """For claims in order of path and time: the place of the first claim of each run, and the run's length.

        The last run of a path goes on past the horizon, so that a length tells nothing of the times to come.
        """
        # Each claim offers a length, and a path takes as many of them as it needs.
        cells, places = self.proposal.pick(self.parts[paths], table, self.generator), np.arange(paths.size)
        lengths = 1 + np.minimum(np.log(self._within(cells)) / math.log(repeat), _LONGEST_RUN).astype(np.intp)
        before = np.cumsum(lengths) - lengths
        firsts = np.maximum.accumulate(np.where(np.diff(paths, prepend=-1) > 0, places, 0))
        opens = firsts + before - before[firsts]
        taken = np.flatnonzero(np.append(paths, -1).take(opens, mode="clip") == paths)
        self._picks.append(Entries(paths[taken], cells[taken], dates[opens[taken]]))
        return opens[taken], lengths[taken]

    def _gathered(self, entries: list[Entries], stops: Floats | None, width: int) -> "scipy.sparse.coo_array":
        layers = [None] if stops is None else list(stops)
        pieces = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
        for layer, own in enumerate(layers):
            pieces += [(paths + layer * self.count, *rest) for paths, *rest in (each.until(own) for each in entries)]  # type: ignore[misc]
        rows, columns, amounts = map(np.concatenate, zip(*pieces, strict=True))
        return scipy.sparse.coo_array((amounts, (rows, columns)), shape=(len(layers) * self.count, width))

    def evidence(self, stops: Floats | None = None) -> Evidence:
        """Of the whole paths; or of each path up to its date in each row of `stops`, one row after another."""
        events, exposure = (
            self._gathered(own, stops, self.layout.clocks).toarray() for own in (self.events, self.exposure)
        )
        outcomes = self._gathered(self._ties, stops, 2 * len(self.layout.streams)).toarray()
        picks, ties = self._gathered(self._picks, stops, self.layout.nominal.size), outcomes[:, 1::2]
        chances = np.tile(self._tie_chances, (len(events) // self.count, 1))
        dates = np.zeros(self.count) if stops is None else np.maximum(stops, 0).ravel()
        return Evidence(picks, events, exposure, ties, ties + outcomes[:, ::2], chances, dates)
