"""The ranked register of ruin methods. Every module of `xlrisk.ruin.methods` adds its own."""

from collections.abc import Callable
from typing import NamedTuple

from xlrisk.answer import Answer
from xlrisk.discovery import load_modules
from xlrisk.errors import Refusal
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import Floats
from xlrisk.ruin.options import RuinOptions

Compute = Callable[[Process, Floats, float, RuinOptions], Answer[Floats]]
"""Ruin probabilities at distinct, increasing capitals of 0 or more, for a horizon above 0 that may be infinite."""

_OWNERS = {"step": "lattice", "rule": "lattice", "stages": "erlangization"}


class Declined(Refusal):
    """A method can't serve this question, and the next one is tried. The message reads "cause. Remedy."."""


class NotMine(Declined):
    """The process is of a kind that another method serves, so that one's reason is the more useful."""


class Method(NamedTuple):
    name: str
    rank: int
    automatic: bool
    compute: Compute


_METHODS: list[Method] = []


def ruin_method(name: str, rank: int, automatic: bool = True) -> Callable[[Compute], Compute]:
    """Register a method under a word of `method=`, which several may share. Lower ranks are tried first."""

    def register(compute: Compute) -> Compute:
        _METHODS.append(Method(name, rank, automatic, compute))
        return compute

    return register


def wanted_method(options: RuinOptions) -> str:
    """The word of `method=`. An option that only one method takes asks for that method."""
    wanted = options.method
    for option, owner in _OWNERS.items():
        if option in options.given:
            if wanted not in ("auto", owner):
                raise Refusal(f"options: {option} belongs to method={owner}, not {wanted}. Drop one of them.")
            wanted = owner
    return wanted


def solve(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    """The answer of the first method that does not decline."""
    load_modules("xlrisk.ruin.methods")
    wanted = wanted_method(options)
    reasons: list[Declined] = []
    for method in sorted(_METHODS, key=lambda method: method.rank):
        if method.name == wanted or (wanted == "auto" and method.automatic):
            try:
                return method.compute(process, capitals, horizon, options)
            except Declined as declined:
                reasons.append(declined)
    telling = [reason for reason in reasons if not isinstance(reason, NotMine)] or reasons
    reason = telling[-1] if telling else "no such method serves it. Use method=auto."
    raise Refusal(f"process: {reason}" if wanted == "auto" else f"options: method={wanted} can't serve: {reason}")
