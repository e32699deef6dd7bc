"""Losses of one line, as they were recorded: above a truncation point, and up to a limit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlrisk.errors import Refusal, blame, shown
from xlrisk.fitting.options import CheckOptions
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.scenarios import Scenarios, as_scenarios
from xlrisk.numerics.arrays import Floats

MOST_CLAIMS = 2**20
MOST_TERMS = 5_000  # different truncation points, or limits that were reached

_TERM_HEADINGS = {"truncation": "truncation", "deductible": "truncation", "limit": "limit"}


class Tally(NamedTuple):
    """Different amounts in increasing order, and how often each occurs."""

    amounts: Floats
    counts: Floats

    @classmethod
    def of(cls, amounts: Floats) -> "Tally":
        distinct, counts = np.unique(amounts, return_counts=True)
        return cls(distinct, counts.astype(float))

    @property
    def size(self) -> float:
        return float(self.counts.sum())

    @property
    def total(self) -> float:
        return float(self.counts @ self.amounts)


@dataclass(frozen=True)
class Claims:
    """`exact` losses, the limits of those `capped`, and the `truncations` of all, or none if there are none."""

    exact: Tally
    capped: Tally
    truncations: Tally

    @cached_property
    def size(self) -> int:
        return int(self.exact.size + self.capped.size)

    @cached_property
    def recorded(self) -> Tally:
        """Exact and capped amounts together, in no order."""
        return Tally(*map(np.concatenate, zip(self.exact, self.capped, strict=True)))

    @property
    def floor(self) -> float:
        """The least truncation point."""
        return float(self.truncations.amounts.min(initial=math.inf)) if self.truncations.size else -math.inf

    @property
    def is_complete(self) -> bool:
        return not (self.capped.size or self.truncations.size)

    @cached_property
    def tails(self) -> Tally:
        """The amounts whose survival probabilities enter the likelihood, and the power of each."""
        amounts = np.append(self.capped.amounts, self.truncations.amounts)
        return Tally(amounts, np.append(self.capped.counts, -self.truncations.counts))

    def above_zero(self) -> "Claims":
        """The same for a law of positive losses, to which a truncation point of 0 or less means nothing."""
        if self.floor > 0 or not self.truncations.size:
            return self
        amounts, counts = self.truncations
        return Claims(self.exact, self.capped, Tally(np.maximum(amounts, 0), counts) if amounts[-1] > 0 else _NONE)

    @np.errstate(divide="ignore", invalid="ignore")
    def log_likelihood(self, law: Distribution) -> float:
        """Each loss counts with its atom if it is on one, and else with its density."""
        logs = np.log(atoms_at(law, self.exact.amounts))
        if not law.is_discrete:
            logs = np.where(logs > -np.inf, logs, law.log_density(self.exact.amounts))
        return float(self.exact.counts @ logs + self.tails.counts @ np.log(reaching(law, self.tails.amounts)))

    def notes(self) -> list[str]:
        notes = []
        if self.truncations.size:
            where = f"{self.floor:.12g}" if self.truncations.amounts.size == 1 else "their truncation points"
            notes.append(f"Losses below {where} are taken as unrecorded.")
        if self.capped.size:
            notes.append(
                f"{self.capped.size:,.0f} losses reached their limit, and count as at least that large. "
                "Beyond the limits a model is an extrapolation."
            )
        return notes


_NONE = Tally(np.empty(0), np.empty(0))


def atoms_at(law: Distribution, amounts: Floats) -> Floats:
    values, masses = law.atoms
    if not values.size:
        return np.zeros(amounts.size)
    places = np.searchsorted(values, amounts).clip(max=values.size - 1)
    return np.where(values[places] == amounts, masses[places], 0)


def reaching(law: Distribution, amounts: Floats) -> Floats:
    """P(X >= amount)."""
    return law.sf(amounts) + atoms_at(law, amounts)


def read_data(data: Any) -> Scenarios:
    """A table as scenarios are read, except that a lone row is a list of losses."""
    data = [data] if np.isscalar(data) or (isinstance(data, np.ndarray) and not data.ndim) else data
    if isinstance(data, list | tuple | np.ndarray) and len(data) == 1 and np.ndim(data[0]) == 1:
        data = list(data[0])
    with blame("data"):
        return as_scenarios(data)


def read_claims(table: Scenarios, options: CheckOptions) -> Claims:
    """Claims from a column of losses, with the terms of all in the options or of each in columns of their own."""
    terms: dict[str, Floats | float] = {
        name: options.given[name] for name in ("truncation", "limit") & options.given.keys()
    }
    others = []
    for name, column in zip(table.line_names, table.losses.T, strict=True):
        if (term := _TERM_HEADINGS.get(name.strip().lower())) is None:
            others.append(column)
        elif term in terms:
            raise Refusal(f"the {term} is given twice, once in the column {shown(name)}. Keep one.")
        else:
            terms[term] = column
    if len(others) != 1:
        raise Refusal(
            f"there are {len(others)} columns of losses, and a distribution describes one. "
            "Give one column; any beside it must be headed Truncation or Limit."
        )
    losses = others[0]
    if losses.size > MOST_CLAIMS:
        raise Refusal(f"there are {losses.size:,} losses. The limit is {MOST_CLAIMS:,}: give a sample of them.")
    floors = np.broadcast_to(terms.get("truncation", -math.inf), losses.shape)
    caps = np.broadcast_to(terms.get("limit", math.inf), losses.shape)
    if (faults := np.flatnonzero(caps <= floors)).size:
        raise Refusal(
            f"the limit {caps[faults[0]]:.12g} is not above the truncation point {floors[faults[0]]:.12g}. "
            "Give both from the ground up: add the deductible to a policy's limit."
        )
    if (faults := np.flatnonzero(losses < floors)).size:
        raise Refusal(
            f"loss {faults[0] + 1} is {losses[faults[0]]:.12g}, below the truncation point {floors[faults[0]]:.12g}. "
            "Give losses from the ground up and in the same unit, and leave out smaller ones."
        )
    capped = losses >= caps
    if capped.all():
        raise Refusal("every loss is at its limit, so none shows how large they are. Check the limit and its unit.")
    claims = Claims(Tally.of(losses[~capped]), Tally.of(caps[capped]), Tally.of(floors[np.isfinite(floors)]))
    if claims.tails.amounts.size > MOST_TERMS:
        raise Refusal(f"there are over {MOST_TERMS:,} different truncation points and limits. Round them.")
    return claims
