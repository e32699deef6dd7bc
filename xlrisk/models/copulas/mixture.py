"""A copula drawn from one of several."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.copulas.base import Copula, Factor
from xlrisk.models.copulas.concordance import mixture_tau
from xlrisk.models.copulas.factor_rules import MOST_NODES
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.model import model_of, parts_are
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.logarithms import log_sum

_MOST_PARTS = 20
_MOST_TAU_INTEGRALS = 150
_PICKER = 1  # the input that picks the part, so that the first keeps its meaning of how bad the scenario is


def _rows_of(part: Copula, lines: int) -> list[int]:
    return [row for row in range(part.input_count(lines) + 1) if row != _PICKER]


def read_part(value: object) -> Copula:
    """A reader of a copula that another is built from."""
    part: Copula = model_of(Copula)(value)
    if isinstance(part, Fgm) and part.is_signed:
        raise Refusal("a signed fgm is no copula, so none can be built from it. Use valid thetas.")
    return part


class CopulaMixture(
    Copula, family="mixture", example="mixture(weights=[0.9, 0.1], parts=[gaussian(rho=0.2), gumbel(theta=3)])"
):
    """Dependence drawn from one of several copulas, such as a calm one and a crisis."""

    weights: tuple[float, ...] = parameter(readers.weights, "The probability of each part.")
    parts: tuple[Copula, ...] = parameter(readers.vector(read_part, _MOST_PARTS), "The copulas.")

    @classmethod
    def suits(cls, arguments: Mapping[str, Any]) -> bool:
        return parts_are(Copula, arguments)

    def check(self) -> None:
        self.same_length("weights", "parts")
        if len(self.shares) > _MOST_PARTS:
            raise Refusal(f"there are {len(self.shares)} copulas in all. The limit is {_MOST_PARTS}.")

    @cached_property
    def shares(self) -> dict[Copula, float]:
        """The weight of each distinct part in its simplest form, with mixtures among them opened."""
        shares: dict[Copula, float] = {}
        for weight, part in zip(self.weights, self.parts, strict=True):
            simplest = part.simplified()
            for leaf, share in (simplest.shares if isinstance(simplest, CopulaMixture) else {simplest: 1}).items():
                if weight:
                    shares[leaf] = shares.get(leaf, 0) + weight * share
        return shares

    def _average(self, measure: Callable[[Copula], Any]) -> Floats:
        return floats(sum(share * floats(measure(part)) for part, share in self.shares.items()))

    def check_lines(self, count: int) -> None:
        for part in self.parts:
            part.check_lines(count)

    def simplified(self) -> Copula:
        return next(iter(self.shares)) if len(self.shares) == 1 else self

    def marginal(self, lines: Sequence[int]) -> Copula:
        return self.replace(parts=tuple(part.marginal(lines) for part in self.parts))

    def cdf(self, scores: Floats) -> Floats:
        return self._average(lambda part: part.cdf(scores))

    def cdf_answer(self, scores: Floats) -> Answer[Floats]:
        answers = {part: part.cdf_answer(scores) for part in self.shares}
        sampled = next((answer for answer in answers.values() if answer.seed is not None), Answer(0, ""))
        return Answer(
            self._average(lambda part: answers[part].value),
            "; ".join(dict.fromkeys(answer.method for answer in answers.values())),
            self._average(lambda part: answers[part].error),
            sampled.scenarios,
            sampled.seed,
        )

    def grid_cdf(self, axes: Sequence[Floats]) -> Floats:
        return self._average(lambda part: part.grid_cdf(axes))

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        below, above = np.minimum(self._average(lambda part: part.conditional(given, scores)), 1)
        return below, above

    def log_density(self, scores: Floats) -> Floats:
        return log_sum(np.stack([np.log(share) + part.log_density(scores) for part, share in self.shares.items()], -1))

    def input_count(self, lines: int) -> int:
        return 1 + max(part.input_count(lines) for part in self.shares)

    @cached_property
    def _slices(self) -> tuple[list[Copula], Floats]:
        """The parts, and the edges of their slices of probability. Rare parts lie outermost, where a shift reaches."""
        rising = sorted(self.shares, key=self.shares.__getitem__)
        parts = rising[1::2] + rising[::2][::-1]
        return parts, np.minimum(np.cumsum([0, *(self.shares[part] for part in parts)]), 1)

    def scores(self, normals: Floats, lines: int) -> Floats:
        parts, edges = self._slices
        picks = np.searchsorted(scipy.special.ndtri(edges[1:-1]), normals[_PICKER])
        result = np.empty((lines, normals.shape[1]))
        for place, part in enumerate(parts):
            if (picked := np.flatnonzero(picks == place)).size:
                result[:, picked] = part.scores(normals.take(picked, axis=1)[_rows_of(part, lines)], lines)
        return result

    def inputs_for(self, part: Copula, normals: Floats, lines: int) -> Floats:
        """Inputs of `scores` that pick one of `shares`, and hand it these normal numbers."""
        parts, edges = self._slices
        inputs = np.zeros((self.input_count(lines), normals.shape[1]))
        inputs[_PICKER] = np.clip(scipy.special.ndtri(edges[parts.index(part) :][:2].mean()), -8, 8)
        inputs[_rows_of(part, lines)] = normals
        return inputs

    def factor(self, lines: int) -> Factor | None:
        factors = [factor for part in self.shares if (factor := part.factor(lines))]
        ends = np.cumsum([factor.weights.size for factor in factors])
        if len(factors) < len(self.shares) or ends[-1] > 1.5 * MOST_NODES:
            return None

        def above(line: int, scores: Floats, nodes: slice) -> Floats:
            wanted = np.arange(ends[-1])[nodes]
            result = np.empty((wanted.size, scores.size))
            for factor, end in zip(factors, ends, strict=True):
                own = wanted - (end - factor.weights.size)
                if (inside := (own >= 0) & (wanted < end)).any():
                    first, last = own[inside].min(), own[inside].max()
                    result[inside] = factor.above(line, scores, slice(first, last + 1))[own[inside] - first]
            return result

        pairs = list(zip(self.shares.values(), factors, strict=True))
        weights = np.concatenate([share * factor.weights for share, factor in pairs])
        return Factor(weights, np.concatenate([share * factor.rough_weights for share, factor in pairs]), above)

    def kendall(self) -> float | Floats:
        return self.kendall_answer().value

    def kendall_answer(self) -> Answer[float | Floats]:
        method = "quadrature of the concordance between the parts"
        lines = max([2, *(len(taus) for part in self.parts if np.ndim(taus := floats(part.kendall())))])
        self.check_lines(lines)
        pairs: dict[tuple[Copula, ...], list[tuple[int, int]]] = {}
        for pair in combinations(range(lines), 2):
            pairs.setdefault(tuple(part.marginal(pair) for part in self.shares), []).append(pair)
            if len(pairs) * len(self.shares) > _MOST_TAU_INTEGRALS:
                raise Refusal("this mixture has too many different pairs of lines. Ask for fewer lines at a time.")
        taus, errors = np.eye(lines), np.zeros((lines, lines))
        for parts, places in pairs.items():
            both_ways = tuple(np.transpose(places + [place[::-1] for place in places]))
            taus[both_ways], errors[both_ways] = mixture_tau(floats(list(self.shares.values())), parts)
        return Answer(float(taus[0, 1]), method, float(errors[0, 1])) if lines == 2 else Answer(taus, method, errors)
