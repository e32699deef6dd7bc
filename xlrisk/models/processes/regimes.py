"""A surplus process in a Markov environment (Biard, Lefevre and Loisel 2008, section 5)."""

from functools import cached_property

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.model import model_of
from xlrisk.models.processes.base import MOST_STATES, Process, read_generator
from xlrisk.models.processes.environment import Environment
from xlrisk.models.processes.surplus import Surplus
from xlrisk.models.record import DERIVED, parameter


def _read_state(value: object) -> Surplus:
    process: Process = model_of(Process)(value)
    if not isinstance(process, Surplus):
        raise Refusal(f"a {process.family} can't be a state. Give a surplus(...) for each.")
    return process


class Regimes(
    Process,
    family="regimes",
    example="regimes(states=[surplus(claims=exponential(mean=1), rate=2, premium=3), "
    "surplus(claims=exponential(mean=2), rate=3, premium=3)], generator=[[-0.2, 0.2], [1, -1]], initial=[1, 0])",
):
    """A surplus whose premium, claim rate, claims and dependence change with a Markov environment."""

    states: tuple[Surplus, ...] = parameter(readers.vector(_read_state, MOST_STATES), "A surplus for each state.")
    generator: tuple[tuple[float, ...], ...] = parameter(
        read_generator, "Rates of change from each row's state to each column's; rows sum to 0."
    )
    initial: tuple[float, ...] = parameter(
        readers.weights, "The probability of starting in each state; the first state if left out.", default=DERIVED
    )

    def check(self) -> None:
        self.derive(initial=(1.0,) + (0.0,) * (len(self.states) - 1))
        self.same_length("states", "generator", "initial")

    @cached_property
    def environment(self) -> Environment:
        """Without the states that can't be reached, whose claims would only burden the methods."""
        reached = {state for state, chance in enumerate(self.initial) if chance}
        for _ in self.states:
            reached |= {target for source in reached for target, rate in enumerate(self.generator[source]) if rate}
        kept = sorted(reached)
        if len(kept) == 1:
            return self.states[kept[0]].environment
        return Environment(
            tuple(self.states[state].state for state in kept),
            tuple(self.initial[state] for state in kept),
            tuple(tuple(self.generator[source][target] for target in kept) for source in kept),
        )
