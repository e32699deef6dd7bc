"""The Farlie-Gumbel-Morgenstern copula in any number of lines (Barges 2010, 1.3)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.extremes import Independent
from xlrisk.models.record import parameter
from xlrisk.numerics.arrays import Floats
from xlrisk.numerics.scores import FARTHEST, from_score, to_score

Term = tuple[tuple[int, ...], float]

MOST_LINKED_LINES = 22  # the check of the density visits 2^lines corners


def _thetas(value: object) -> float | tuple[float, ...]:
    is_list = not np.isscalar(value) or str(value).lstrip().startswith("[")
    return readers.vector(readers.number)(value) if is_list else readers.number(value)


class Fgm(Copula, family="fgm", example="fgm(theta=0.8)"):
    """Farlie-Gumbel-Morgenstern copula: mild dependence of either sign, with a theta for any group of lines."""

    terms: tuple[tuple[int, ...], ...] = parameter(
        readers.rows(readers.whole(1, limits.LINES)), "The groups of lines that are linked.", default=((1, 2),)
    )
    theta: float | tuple[float, ...] = parameter(_thetas, "From -1 to 1; a list with one for each term.")
    allow_signed: bool = parameter(
        readers.flag, "Accept parameters that are no copula, to reproduce published tables.", default=False
    )

    def check(self) -> None:
        if np.size(self.theta) != len(self.terms) and isinstance(self.theta, tuple):
            raise Refusal(f"there are {len(self.terms)} terms and {np.size(self.theta)} thetas. Give a theta for each.")
        for term in self.terms:
            if len(set(term)) < max(len(term), 2):
                raise Refusal(f"terms: {list(term)} is no group. Each needs two or more different lines.")
        if len({frozenset(term) for term in self.terms}) < len(self.terms):
            raise Refusal("terms: a group of lines is listed twice. Keep one.")
        if self.allow_signed:
            return
        if outside := [theta for _, theta in self.links if abs(theta) > 1]:
            raise Refusal(f"theta: {outside[0]:g} gives no copula. It must be from -1 to 1.")
        if (least := self._least_density) < -1e-12:
            raise Refusal(
                f"these thetas are no copula: the density is negative ({least:.3g}) at a corner. "
                f"Multiply them all by {np.floor(1000 / (1 - least)) / 1000:g} or less."
            )

    @cached_property
    def links(self) -> tuple[Term, ...]:
        """The terms that count: their lines from 0 in increasing order, and their theta."""
        thetas = np.broadcast_to(self.theta, len(self.terms)).tolist()
        return tuple(
            (tuple(sorted(line - 1 for line in term)), theta)
            for term, theta in zip(self.terms, thetas, strict=True)
            if theta
        )

    @cached_property
    def _least_density(self) -> float:
        """The least density at a corner, or a bound on it if that is not negative."""
        bound = 1 - sum(abs(theta) for _, theta in self.links)
        return bound if bound >= 0 else 1 + sum(map(_least_sum, _connected(self.links)))

    @property
    def is_signed(self) -> bool:
        return self.allow_signed and self._least_density < -1e-12

    def check_lines(self, count: int) -> None:
        if "terms" not in self.given and count != 2:
            raise Refusal(
                f"fgm(theta) joins two lines, not {count}. Name the linked lines: terms=[[1, 2]], theta=[0.5]."
            )
        if (last := max(map(max, self.terms))) > count:
            raise Refusal(f"fgm: a term names line {last}, and there are only {count} lines. Remove that term.")

    def simplified(self) -> Copula:
        return self if self.links else Independent()

    def marginal(self, lines: Sequence[int]) -> Copula:
        kept = [([lines.index(i) + 1 for i in term], theta) for term, theta in self.links if set(term) <= set(lines)]
        if not kept:
            return Independent()
        terms, thetas = zip(*kept, strict=True)
        return self.replace(terms=terms, theta=thetas)

    def _perturbation(self, factors: Floats) -> Floats:
        return sum(
            (theta * factors[..., term].prod(axis=-1) for term, theta in self.links), np.ones(factors.shape[:-1])
        )

    def cdf(self, scores: Floats) -> Floats:
        below, above = from_score(scores)
        return below.prod(axis=-1) * self._perturbation(above)

    def log_density(self, scores: Floats) -> Floats:
        below, above = from_score(scores)
        with np.errstate(divide="ignore"):
            return np.log(self._perturbation(above - below))

    def conditional(self, given: Floats, scores: Floats) -> tuple[Floats, Floats]:
        theta = self.links[0][1] if self.links else 0.0
        (u, not_u), (v, not_v) = from_score(given), from_score(scores)
        if theta < 0:
            theta, u, not_u = -theta, not_u, u
        # Sums of positive terms, which don't cancel in the corners where the density is near 0.
        low, high = 1 - theta + 2 * theta * not_u, 1 - theta + 2 * theta * u
        return v * (v + not_v * low), not_v * (not_v + v * high)

    def scores(self, normals: Floats, lines: int) -> Floats:
        if self.is_signed:
            raise Refusal("a signed fgm is no probability law, so it can't be simulated. Use valid thetas.")
        scores = normals.copy()
        below, above = from_score(normals)
        signs, density = above - below, np.ones(normals.shape[1])
        for line in sorted({term[-1] for term, _ in self.links}):
            slope = sum(theta * signs[list(term[:-1])].prod(axis=0) for term, theta in self.links if term[-1] == line)
            tilt = np.clip(slope / np.maximum(density, 1e-300), -1, 1)
            root = np.sqrt(np.maximum(1 + tilt * (tilt + 2 * signs[line]), 1e-300))
            u, not_u = 2 * below[line] / (1 + tilt + root), 2 * above[line] / (1 - tilt + root)
            scores[line], signs[line] = np.clip(to_score(u, not_u), -FARTHEST, FARTHEST), not_u - u
            density += slope * signs[line]
        return scores

    def kendall(self) -> float | Floats:
        taus = np.eye(max(map(max, self.terms)))
        for term, theta in self.links:
            if len(term) == 2:
                taus[term] = taus[term[::-1]] = 2 * theta / 9
        return float(taus[0, 1]) if len(taus) == 2 else taus


def _connected(links: Sequence[Term]) -> list[list[Term]]:
    """The terms in groups that share no line."""
    groups: list[tuple[set[int], list[Term]]] = []
    for link in links:
        joined = [group for group in groups if not group[0].isdisjoint(link[0])]
        groups = [group for group in groups if group[0].isdisjoint(link[0])]
        groups.append((set(link[0]).union(*(g[0] for g in joined)), [link, *(t for g in joined for t in g[1])]))
    return [terms for _, terms in groups]


def _least_sum(links: list[Term]) -> float:
    """The least of sum(theta * product of signs) over all signs, by a Walsh-Hadamard transform."""
    lines = sorted({line for term, _ in links for line in term})
    if len(lines) > MOST_LINKED_LINES:
        if len(links) <= 1 or len(lines) == 1 + sum(len(term) - 1 for term, _ in links):
            # Terms that form no loop can all be negative at once.
            return -sum(abs(theta) for _, theta in links)
        raise Refusal(
            f"{len(lines)} linked lines are too many to confirm that this is a copula. "
            f"Link at most {MOST_LINKED_LINES}, or keep the thetas' absolute values to a sum of 1."
        )
    sums = np.zeros(2 ** len(lines))
    for term, theta in links:
        sums[sum(1 << lines.index(line) for line in term)] = theta
    for bit in range(len(lines)):
        pairs = sums.reshape(-1, 2, 1 << bit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return float(sums.min())
