"""Lines that can change places without changing the model. They share one unknown, and so get equal amounts."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.correlated_pareto import CorrelatedPareto
from xlrisk.models.portfolios.marshall_olkin import MarshallOlkin
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.numerics.arrays import Floats, Integers

_MOST_SWAPS = 120  # each builds a copula, which for a correlation matrix means factoring it


class Groups(NamedTuple):
    """The first line of each group, the groups' sizes, and the group of each line."""

    leaders: Integers
    sizes: Floats
    membership: Integers

    @classmethod
    def of(cls, labels: Sequence[Hashable]) -> "Groups":
        firsts: dict[Hashable, int] = {}
        leaders = [firsts.setdefault(label, line) for line, label in enumerate(labels)]
        distinct = np.array(list(firsts.values()))
        membership = np.searchsorted(distinct, leaders)
        return cls(distinct, np.bincount(membership).astype(float), membership)


def line_labels(risk: Distribution | JointRisk) -> list[Hashable]:
    """A label for each line, equal for lines known to be exchangeable."""
    if isinstance(risk, Distribution):
        return [risk]
    if isinstance(risk, CorrelatedPareto | MarshallOlkin):
        return list(risk.margins)
    if not isinstance(risk, Portfolio):
        return list(range(len(risk.margins)))
    if risk.blocks != (risk,):
        return [(block, label) for block in risk.blocks for label in line_labels(block)]
    labels: list[Hashable] = []
    leaders: dict[Distribution, list[int]] = {}
    swaps = 0
    for line, margin in enumerate(risk.margins):
        for leader in leaders.setdefault(margin, []):
            swaps += 1
            if _survives_swap(risk.copula, len(risk.margins), leader, line, swaps <= _MOST_SWAPS):
                labels.append(leader)
                break
        else:
            leaders[margin].append(line)
            labels.append(line)
    return labels


def _survives_swap(copula: Copula, lines: int, first: int, second: int, may_build: bool) -> bool:
    if lines == 2 or type(copula).marginal is Copula.marginal:
        return True
    order = list(range(lines))
    order[first], order[second] = second, first
    if isinstance(copula, Fgm):
        return {(tuple(sorted(order[i] for i in term)), theta) for term, theta in copula.links} == set(copula.links)
    return may_build and copula.marginal(order) == copula.marginal(range(lines))
