"""Erlang mixtures with a common scale: a search over the shapes, with EM for the weights and the scale.

The mixture grows by a part at a time, which may come with a finer scale. At each size the shapes move while the
likelihood rises. Then parts are dropped one by one, and the criterion picks among all the sizes seen.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.fitting.claims import Claims
from xlrisk.fitting.em import Groups, climb, grouped, price_of_parameter
from xlrisk.fitting.erlang_step import ErlangStep, log_recorded
from xlrisk.fitting.options import MOST_COMPONENTS, MOST_SHAPE, FitOptions
from xlrisk.models.distributions.gamma_family import ErlangMixture
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.logarithms import log_sum

_REFINEMENTS = (1.0, 1.3, 1.7, 2.3, 3.2, 5.0, 9.0)
_RESCALINGS = (0.5, 0.67, 0.8, 0.9, 0.96, 1.04, 1.1, 1.25, 1.5, 2.0)
_LEAST_GAIN = 0.01
_PATIENCE = 2  # sizes past the best that are tried
_WORK = 6e7  # densities evaluated, after which the shapes stop moving


class Mix(NamedTuple):
    shapes: Floats
    row: Floats
    value: float = -math.inf

    def rescaled(self, factor: float) -> "Mix":
        """About the same means on a scale that is finer by a factor."""
        return Mix(
            np.maximum(np.rint(self.shapes * factor), 1), np.append(self.row[:-1], self.row[-1] + math.log(factor))
        )

    def with_part(self, shape: float, share: float) -> "Mix":
        row = np.concatenate([self.row[:-1] + math.log1p(-share), [math.log(share), self.row[-1]]])
        return Mix(np.append(self.shapes, shape), row)

    def without(self, part: int) -> "Mix":
        return Mix(np.delete(self.shapes, part), np.delete(self.row, part))


class _Search:
    def __init__(self, groups: Groups, most_shape: int) -> None:
        self.groups, self.most_shape = groups, most_shape
        self.counts = np.append(groups.counts, groups.capped.counts)
        self.top = max(groups.means[-1], groups.capped.amounts.max(initial=0))
        self.least_gain = max(_LEAST_GAIN, 2e-5 * self.counts.sum())
        self.work = 0.0

    def fitted(self, candidates: list[Mix], cycles: int) -> list[Mix]:
        """The different valid candidates, all of one size, after some EM: the best first."""
        distinct: dict[bytes, Mix] = {}
        for mix in candidates:
            order = np.argsort(shapes := np.clip(mix.shapes, 1, self.most_shape))
            if np.diff(shapes[order]).all():
                distinct.setdefault(shapes[order].tobytes(), Mix(shapes[order], np.append(mix.row[order], mix.row[-1])))
        if not distinct:
            return []
        shapes, rows = (
            np.array([mix.shapes for mix in distinct.values()]),
            np.array([mix.row for mix in distinct.values()]),
        )
        self.work += 3 * cycles * (shapes.size * self.counts.size + 5000)
        values, rows = climb(ErlangStep(self.groups, shapes), rows, cycles, self.least_gain / 10)
        return [Mix(shapes[i], rows[i], values[i]) for i in np.argsort(-values, kind="stable") if values[i] > -np.inf]

    def best_of(self, candidates: list[Mix], kept: int) -> Mix | None:
        leaders = self.fitted(self.fitted(candidates, 2)[: 3 * kept], 6)[:kept]
        return max(map(self.improved, leaders), key=lambda mix: mix.value, default=None)

    def improved(self, mix: Mix) -> Mix:
        """The end of a walk to ever better neighbours."""
        while self.work < _WORK:
            moved = self.fitted([mix, *self._neighbours(mix)], 1)
            # Moves of one shape each, if they help alone, mostly help together.
            stay = next((other.value for other in moved if np.array_equal(other.shapes, mix.shapes)), mix.value)
            shapes = mix.shapes.copy()
            for other in reversed(moved):
                if other.value > stay and (changed := other.shapes != mix.shapes).sum() == 1:
                    shapes[changed] = other.shapes[changed]
            leaders = self.fitted([*moved[:4], Mix(shapes, mix.row)], 4)
            if not leaders or leaders[0].value < mix.value + self.least_gain:
                break
            mix = leaders[0]
        return mix

    def _neighbours(self, mix: Mix) -> Iterator[Mix]:
        yield from map(mix.rescaled, _RESCALINGS)
        yield from (mix.rescaled(1 + sign / mix.shapes[0]) for sign in (1, -1) if mix.shapes[0] + sign)
        for part, shape in enumerate(mix.shapes):
            for size in {1, max(int(math.sqrt(shape) / 2), 1)}:
                for sign in (1, -1):
                    yield Mix(mix.shapes + sign * size * (np.arange(mix.shapes.size) == part), mix.row)

    def singles(self) -> list[Mix]:
        mean = self.groups.counts @ self.groups.means / self.groups.counts.sum()
        return [
            Mix(np.array([shape]), np.log([1, shape / mean])) for shape in np.geomspace(1, self.most_shape, 40).round()
        ]

    def larger(self, mix: Mix) -> Iterator[Mix]:
        """Mixtures with one more part: a heavy part split in two, or a new one where it helps most."""
        room = self.most_shape / mix.shapes[-1]
        for factor in dict.fromkeys(min(factor, room) for factor in _REFINEMENTS):
            finer = mix.rescaled(factor)
            for part in np.argsort(-mix.row[:-1], kind="stable")[:2]:
                shape, shapes, row = finer.shapes[part], finer.shapes.copy(), finer.row.copy()
                gap = math.sqrt(shape * max(factor - 1, 0.25))
                shapes[part], row[part] = max(round(shape - 0.6 * gap), 1), row[part] - 0.5
                yield Mix(shapes, row).with_part(math.ceil(shape + gap), 0.4 * math.exp(mix.row[part]))
            yield from self._insertions(finer)

    def _insertions(self, mix: Mix) -> Iterator[Mix]:
        rate = math.exp(mix.row[-1])
        low, high = (math.sqrt(np.clip(end * rate, 1, self.most_shape)) for end in (self.groups.means[0], self.top))
        trials = np.setdiff1d(np.rint(np.linspace(max(low - 1, 1), high + 0.5, 48) ** 2), mix.shapes)
        if not (trials := trials[trials <= self.most_shape]).size:
            return
        log_weights = np.append(mix.row[:-1], np.zeros(trials.size))
        step = ErlangStep(self.groups, np.append(mix.shapes, trials)[None])
        logs = step.log_parts(log_weights[None], mix.row[None, -1:])[0][0]
        ratios = np.exp(np.clip(logs[mix.shapes.size :] - log_sum(logs[: mix.shapes.size].T), -50, 600))
        shares = np.geomspace(min(1 / self.counts.sum(), 0.1), 0.3, 5)
        gains = np.log1p(shares[:, None, None] * (ratios - 1)) @ self.counts
        best = np.pad(gains.max(axis=0), 1, constant_values=-np.inf)
        peaks = np.flatnonzero(best[1:-1] >= np.maximum(best[:-2], best[2:]))
        for place in peaks[np.argsort(-best[peaks + 1], kind="stable")[:2]]:
            yield mix.with_part(trials[place], shares[gains[:, place].argmax()])


def _default_most_shape(claims: Claims) -> int:
    """The limit of a phase-type law, unless that can't resolve the body of the losses and reach their largest."""
    amounts, counts = claims.exact
    low, median, high = amounts[np.searchsorted(counts.cumsum(), counts.sum() * np.array([0.25, 0.5, 0.75]))]
    scale = min(median, (high - low) * ((high - low) / median) / 1.8) or median
    needed = claims.recorded.amounts.max() / scale
    return limits.PHASES if needed <= limits.PHASES else int(min(2 * needed, MOST_SHAPE))


def fit_erlang_mixture(claims: Claims, options: FitOptions) -> ErlangMixture:
    unit, price = claims.exact.total / claims.exact.size, 2 * price_of_parameter(claims, options)
    most_parts = min(options.components or MOST_COMPONENTS, max(claims.exact.amounts.size // 4, 1))
    search = _Search(grouped(claims, unit, 100), options.max_shape or _default_most_shape(claims))
    if (mix := search.best_of(search.singles(), 1)) is None:
        raise Refusal("data: the losses lie too close above the truncation point for an Erlang mixture. Try gpd.")

    def merit(mix: Mix) -> float:
        return mix.value - price * mix.shapes.size

    best = mix
    while mix.shapes.size < min(most_parts, best.shapes.size + _PATIENCE):
        if (larger := search.best_of(list(search.larger(mix)), 2)) is None:
            break
        mix = larger
        best = max(best, mix, key=merit)
    while mix.shapes.size > max(1, best.shapes.size - 1):
        if (smaller := search.best_of([mix.without(part) for part in range(mix.shapes.size)], 1)) is None:
            break
        mix = smaller
        best = max(best, mix, key=merit)
    if search.work >= _WORK:
        search.work = 3 * _WORK / 4
        best = search.improved(best)
    groups = grouped(claims, unit, 2000)
    row = climb(ErlangStep(groups, best.shapes[None]), best.row[None], 100, 1e-9)[1][0]
    weights = np.exp(row[:-1] - log_recorded(best.shapes, row[-1], groups.floor)[0])
    return ErlangMixture(weights=weights / weights.sum(), shapes=best.shapes, scale=unit * math.exp(-row[-1]))  # type: ignore[arg-type]
