"""Reinsurance cycles (Barges 2010, chapter 3)."""

import math
from functools import cached_property

from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.gamma_family import Exponential
from xlrisk.models.model import model_of
from xlrisk.models.processes.base import (
    MOST_STATES,
    Process,
    loaded_premium,
    read_claims,
    read_generator,
    read_loading,
    read_waits,
)
from xlrisk.models.processes.environment import DatedChange, Environment, Move, State
from xlrisk.models.processes.surplus import Surplus
from xlrisk.models.record import DERIVED, parameter

_SOFT, _HARD = 0, 1
_MOST_MOVES = 200
_read_trigger = readers.choice("claim", "component")
_TRIGGER_HELP = "claim: the claim's own size counts. component: the approximation of Barges, for Erlang mixtures."


def _check_components(trigger: str, claims: Distribution) -> None:
    if trigger == "component" and claims.gamma_parts is None:
        raise Refusal(
            f"trigger: component needs claims that mix Erlang or gamma laws, not {claims.family}. Use trigger=claim."
        )


class Cycle(
    Process,
    family="cycle",
    example="cycle(claims=exponential(mean=1), rate=2, soft_premium=2, hard_premium=5, threshold=3, hard_duration=1.5)",
):
    """A market with a soft and a hard phase. It turns hard on a large claim, at random, or at a known date."""

    claims: Distribution = parameter(read_claims, "The distribution of one claim.")
    rate: float | None = parameter(readers.positive, "Poisson claims per unit of time; or give waits.", default=None)
    waits: Distribution = parameter(read_waits, "The distribution of the time between claims.", default=DERIVED)
    soft_premium: float = parameter(readers.positive, "Premium per unit of time while soft.", default=DERIVED)
    hard_premium: float = parameter(readers.positive, "Premium per unit of time while hard.", default=DERIVED)
    threshold: float | None = parameter(readers.non_negative, "A claim above it turns the market hard.", default=None)
    trigger: str = parameter(_read_trigger, _TRIGGER_HELP, default="claim")
    switch_rate: float = parameter(readers.non_negative, "Rate of turning hard, whatever the claims.", default=0.0)
    switch_time: float | None = parameter(
        readers.non_negative, "The date at which the starting phase gives way to the other.", default=None
    )
    hard_duration: float = parameter(
        readers.positive_or_infinity, "Mean of an exponential stay in the hard phase; else for ever.", default=math.inf
    )
    start: str = parameter(readers.choice("soft", "hard"), "The phase at time 0: soft or hard.", default="soft")
    trigger_probability: float = parameter(
        readers.probability, "The chance that a claim above the threshold does turn the market.", default=1.0
    )
    soft_loading: float | None = parameter(read_loading, "In place of soft_premium: its margin.", default=None)
    hard_loading: float | None = parameter(read_loading, "In place of hard_premium: its margin.", default=None)
    hard_claims: Distribution = parameter(read_claims, "Claims while hard, if they differ.", default=DERIVED)
    hard_rate: float | None = parameter(readers.positive, "The claim rate while hard, if it differs.", default=None)
    hard_waits: Distribution = parameter(read_waits, "Waits while hard, if they differ.", default=DERIVED)

    def check(self) -> None:
        self.one_of("rate", "waits")
        if self.rate is not None:
            self.derive(waits=Exponential(rate=self.rate))
        if self.hard_rate is not None:
            self.one_of("hard_rate", "hard_waits")
            self.derive(hard_waits=Exponential(rate=self.hard_rate))
        else:
            self.derive(hard_waits=self.waits)
        self.derive(hard_claims=self.claims)
        self.one_of("soft_premium", "soft_loading")
        self.one_of("hard_premium", "hard_loading")
        if self.soft_loading is not None:
            self.derive(soft_premium=loaded_premium("soft_loading", self.soft_loading, self.waits, self.claims))
        if self.hard_loading is not None:
            premium = loaded_premium("hard_loading", self.hard_loading, self.hard_waits, self.hard_claims)
            self.derive(hard_premium=premium)
        if self.threshold is not None:
            _check_components(self.trigger, self.claims)
        elif self.trigger == "component" or self.trigger_probability < 1:
            raise Refusal("threshold is missing, so no claim can be a trigger. Add threshold=...")

    @cached_property
    def environment(self) -> Environment:
        moves = []
        if self.threshold is not None and self.trigger_probability:
            moves.append(Move(_SOFT, _HARD, self.threshold, probability=self.trigger_probability))
        other = _HARD if self.start == "soft" else _SOFT
        return Environment(
            (
                State(self.soft_premium, self.waits, self.claims),
                State(self.hard_premium, self.hard_waits, self.hard_claims),
            ),
            initial=(1.0, 0.0) if self.start == "soft" else (0.0, 1.0),
            rates=((0.0, self.switch_rate), (1 / self.hard_duration, 0.0)),
            moves=tuple(moves),
            by_component=self.trigger == "component",
            dated=None if self.switch_time is None else DatedChange(self.switch_time, (other, other)),
        )


class PhasedCycle(
    Process,
    family="phased_cycle",
    example="phased_cycle(states=[surplus(claims=exponential(mean=1), rate=2, premium=2), "
    "surplus(claims=exponential(mean=1), rate=2, premium=3), surplus(claims=exponential(mean=1), rate=2, premium=5)], "
    "moves=[[1, 2, 2], [1, 3, 4], [2, 3, 2], [3, 2, 0, 0.1], [2, 1, 0, 0.1]])",
):
    """A cycle of any number of phases, in which the size of a claim decides the next phase."""

    states: tuple[Surplus, ...] = parameter(readers.vector(model_of(Surplus), MOST_STATES), "A surplus for each phase.")
    moves: tuple[tuple[float, ...], ...] = parameter(
        readers.rows(readers.non_negative),
        "Rows of from, to, threshold and optionally probability. A claim follows its phase's rows with the highest "
        "threshold that it exceeds.",
        default=(),
    )
    generator: tuple[tuple[float, ...], ...] = parameter(
        read_generator, "Rates of changes that are independent of claims; rows sum to 0.", default=()
    )
    start: int = parameter(readers.whole(1, MOST_STATES), "The phase at time 0, counted from 1.", default=1)
    trigger: str = parameter(_read_trigger, _TRIGGER_HELP, default="claim")

    def check(self) -> None:
        if self.generator:
            self.same_length("states", "generator")
        if any(phase.state.dependence is not None for phase in self.states):
            raise Refusal("states: a cycle's claims are independent. Drop the dependence, or use regimes.")
        with blame("start"):
            readers.whole(1, len(self.states))(self.start)
        with blame("moves"):
            self._check_moves()
        for move in self.environment.moves:
            _check_components(self.trigger, self.states[move.source].claims)

    def _check_moves(self) -> None:
        if len(self.moves) > _MOST_MOVES:
            raise Refusal(f"there are {len(self.moves):,} rows. The limit is {_MOST_MOVES}.")
        taken: dict[tuple[float, float], float] = {}
        for place, row in enumerate(self.moves, 1):
            with blame(f"row {place}"):
                if len(row) not in (3, 4):
                    raise Refusal("give from, to, threshold and optionally probability.")
                readers.vector(readers.whole(1, len(self.states)))(row[:2])
                source, _, threshold, probability = (*row, 1.0)[:4]
                taken[source, threshold] = taken.get((source, threshold), 0.0) + probability
                if taken[source, threshold] > 1 + 1e-12:
                    raise Refusal(f"the probabilities of phase {source:g} at this threshold pass 1. Lower them.")

    @cached_property
    def environment(self) -> Environment:
        moves = []
        for row in self.moves:
            source, target, threshold, probability = (*row, 1.0)[:4]
            higher = [other[2] for other in self.moves if other[0] == source and other[2] > threshold]
            moves.append(Move(int(source) - 1, int(target) - 1, threshold, min(higher, default=math.inf), probability))
        return Environment(
            tuple(phase.state for phase in self.states),
            initial=tuple(float(place == self.start) for place in range(1, len(self.states) + 1)),
            rates=self.generator,
            moves=tuple(moves),
            by_component=self.trigger == "component",
        )
