"""The register of methods, and the choice among them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from xlrisk.answer import Answer
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.risks import Risk
from xlrisk.capital.total import Estimate, OutOfReach, Total
from xlrisk.discovery import load_modules
from xlrisk.errors import Refusal
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.cache import cached

GOOD_ENOUGH = 1e-4
"""`auto` goes on to the next numerical method while the relative error is above this. Simulation comes last."""
WORST_NUMERICAL_ERROR = 1e-3
WORST_STANDARD_ERROR = 0.1

Offer = Callable[[Any, CapitalOptions], Total | None]
Offered = TypeVar("Offered", bound=Offer)


@dataclass(frozen=True)
class _Method:
    rank: int
    name: str
    serves: type
    offer: Offer
    plain_lattice: bool


_METHODS: list[_Method] = []


def capital_method(rank: int, name: str, serves: type, *, plain_lattice: bool = False) -> Callable[[Offered], Offered]:
    """Register a function that gives the `Total` of a risk of the class `serves`, or None if it can't.

    `name` is the value of the option `method` that selects it. The lowest rank is tried first.
    """

    def register(offer: Offered) -> Offered:
        _METHODS.append(_Method(rank, name, serves, offer, plain_lattice))
        _METHODS.sort(key=lambda method: method.rank)
        return offer

    return register


@cached
def _offered(method: _Method, risk: JointRisk, options: CapitalOptions) -> Total | None:
    return method.offer(risk, options)


def _is_one_line(risk: Risk) -> bool:
    return isinstance(risk, Portfolio) and len(risk.margins) == 1


def totals(risk: Risk, options: CapitalOptions) -> Iterator[Total]:
    """The risk's total by each method that the options allow, best first."""
    load_modules("xlrisk.capital.methods")
    for method in _METHODS:
        if options.wants_plain_lattice:
            allowed = method.plain_lattice
        else:
            allowed = options.method in (method.name, "auto") and not method.plain_lattice
        # One line's own method is far better than simulating it, even where that method is rough.
        allowed &= not (options.method == "auto" and method.name == "simulation" and _is_one_line(risk))
        if allowed and isinstance(risk, method.serves):
            total = method.offer(risk, options) if isinstance(risk, Scenarios) else _offered(method, risk, options)
            if total is not None:
                yield total


def _size(risk: Risk) -> float:
    """An amount beside which a result near zero is judged: that of losses which can be gains."""
    if isinstance(risk, Scenarios):
        return 0.0
    return sum(float(np.abs(line.at_score([-1, 1])).max()) for line in risk.margins if line.support[0] < 0)


def _signed_notes(risk: Risk) -> tuple[str, ...]:
    copulas = (
        [block.copula for block in risk.blocks if isinstance(block, Portfolio)] if isinstance(risk, Portfolio) else []
    )
    if any(isinstance(copula, Fgm) and copula.is_signed for copula in copulas):
        return ("The FGM parameters are no copula: this is the formula's value for a density that is partly negative.",)
    return ()


def ask(
    risk: Risk, options: CapitalOptions, question: Callable[[Total], Estimate], floor: float | None = None
) -> Answer[Any]:
    """The best answer to a question. Errors are judged against the value, or against `floor` if that is larger."""
    candidates: list[tuple[float, Answer[Any]]] = []
    refusal = unserved = Refusal(f"options: {_chosen(options)} can't serve this risk. Use method=auto.")
    for total in totals(risk, options):
        if candidates and total.seed is not None:
            break
        try:
            value, error = question(total)
        except OutOfReach as reason:
            refusal = reason if refusal is unserved or isinstance(refusal, OutOfReach) else refusal
            continue
        notes = (*total.notes, *_signed_notes(risk))
        answer = Answer(value, total.method, error, total.scenarios, total.seed, notes)
        # Shares are judged as their sum is, so that a measure and its allocation come from one method.
        size = abs(float(np.sum(value)))
        worst = float(np.sum(error) if total.seed is None else np.max(error))
        if worst > GOOD_ENOUGH * size:
            size = max(size, _size(risk) if floor is None else floor)
        if not np.isfinite(size):
            refusal = Refusal("risk: the amounts are too large or too small to compute with. Change the units.")
        elif worst <= GOOD_ENOUGH * size or options.wants_plain_lattice:
            return answer
        elif worst <= size * (WORST_NUMERICAL_ERROR if total.seed is None else WORST_STANDARD_ERROR):
            candidates.append((worst, answer))
        else:
            other = ", or more scenarios" if total.seed is not None else ", or method=auto" * (options.method != "auto")
            remedy = f"Use a less extreme level{other}."
            doubt = f" ({size:.3g}, give or take {worst:.2g})" if np.isfinite(worst) else ""
            refusal = Refusal(f"risk: the result would be too rough{doubt}. {remedy}")
    if not candidates:
        raise refusal
    return min(candidates, key=lambda candidate: candidate[0])[1]


def _chosen(options: CapitalOptions) -> str:
    return "a plain lattice (step, rule)" if options.wants_plain_lattice else f"method={options.method}"
