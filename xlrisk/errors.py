"""The one exception that xlrisk raises for input it won't answer."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Refusal(ValueError):
    """A question that can't be answered rightly. The message reads "argument: cause. Remedy."."""


@contextmanager
def blame(subject: str) -> Iterator[None]:
    """Put the name of an argument or parameter before any refusal raised inside."""
    try:
        yield
    except Refusal as refusal:
        if str(refusal).startswith(f"{subject}: "):
            raise
        raise Refusal(f"{subject}: {refusal}") from None


def shown(value: object) -> str:
    """A user's value, short enough to leave room in a cell for the remedy."""
    if value is None:
        return "a blank"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list | tuple):
        return "a list"
    text = str(value)
    text = text if len(text) <= 40 else text[:37] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The remedy for an unknown word: its nearest neighbour, or else the choices."""
    choices = list(known)
    if close := difflib.get_close_matches(word[:60], choices, n=1):
        return f"Did you mean {close[0]}?"
    return otherwise or f"Use one of {', '.join(choices)}."
