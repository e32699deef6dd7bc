"""A guess of the answer under any draw of what claims share, learnt from the draws that were solved."""

import numpy as np

from xlrisk.numerics.arrays import Floats, Integers, floats
from xlrisk.numerics.kriging import Kriging
from xlrisk.ruin.accuracy import matters
from xlrisk.ruin.endless.variants import Traits

LEAST = 1e-150
_MOST_LESSONS = 400
_BEND = 6.0  # logarithms so far below the mean count half as much
_BORDER = 1e-3  # a margin whose sign is not sure


def anchors(means: Floats, count: int) -> Integers:
    """Up to so many of the values that matter, spread over their sizes."""
    places = np.flatnonzero(matters(means))
    if places.size <= count:
        return places
    logs = np.log(means[places])
    return np.unique(places[np.abs(logs - np.linspace(logs.min(), logs.max(), count)[:, None]).argmin(axis=1)])


class Guess:
    """It learns on a scale on which answers are nearly linear in the features.

    For ruin that is log(-log(probability) / margin), which keeps the sharp turn where the margin ends.
    """

    def __init__(self, is_ruin: bool) -> None:
        self._is_ruin, self._lessons = is_ruin, list[tuple[Floats, Floats, Floats, Floats]]()
        self._fits: list[Kriging] = []
        self._means = np.ones(1)

    def is_open(self, traits: Traits) -> Floats:
        """1 for the draws whose answer is not known beforehand, else 0."""
        return floats(traits.margins > (0 if self._is_ruin else -np.inf))

    def add(self, traits: Traits, draw: int, values: Floats, errors: Floats) -> None:
        if not self._is_ruin or traits.margins[draw] > 0:
            self._lessons.append((traits.features[draw], traits.margins[[draw]], values, errors))

    def _to_scale(self, values: Floats, margins: Floats) -> Floats:
        if self._is_ruin:
            return np.log(-np.log(np.minimum(values, 1 - 1e-9)) / margins)
        logs = np.log(values / self._means)
        return np.where(logs > 0, logs, -_BEND * np.log1p(np.abs(logs) / _BEND))

    def _from_scale(self, scaled: Floats, traits: Traits) -> Floats:
        if self._is_ruin:
            return np.exp(-np.exp(np.minimum(scaled, 300)) * np.maximum(traits.margins[:, None], 0))
        return self._means * np.exp(np.where(scaled > 0, np.minimum(scaled, 550), -_BEND * np.expm1(-scaled / _BEND)))

    def learn(self, means: Floats) -> None:
        """From rough means of the answers. Values far below them need only a loose fit."""
        features, margins, values, errors = map(floats, zip(*self._lessons[-_MOST_LESSONS:], strict=True))
        self._means = means = np.maximum(means, LEAST)
        values = np.maximum(values, np.maximum(errors / 3, 1e-20 * means))
        blur = np.exp(np.hypot(np.log1p(errors / values), 0.1 * np.maximum(np.log(means / values) - 4, 0)))
        scaled = self._to_scale(values, margins)
        noises = np.abs(self._to_scale(values / blur, margins) - scaled)
        self._fits = [Kriging(features, scaled, noises, anchors(means, 3), *self._fits)]

    def of(self, traits: Traits) -> Floats:
        """A row for each draw."""
        return self._from_scale(self._fits[0].means(traits.features), traits)

    def with_doubts(self, traits: Traits) -> tuple[Floats, Floats]:
        scaled, doubts = self._fits[0].means(traits.features), self._fits[0].doubts(traits.features)
        high, low = (self._from_scale(scaled + side * doubts, traits) for side in (1.5, -1.5))
        border = 0.02 * (np.abs(traits.margins[:, None]) < _BORDER) * self._is_ruin
        return self._from_scale(scaled, traits), np.abs(high - low) / 3 + border
