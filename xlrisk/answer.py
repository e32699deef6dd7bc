"""What every question returns: the value, and how it was reached."""

from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike

from xlrisk.numerics.arrays import Floats

Value = TypeVar("Value", covariant=True)
Other = TypeVar("Other")


@dataclass(frozen=True)
class Answer(Generic[Value]):
    """A value with its method and accuracy. `float(answer)` and `numpy.asarray(answer)` give the value.

    `error` is absolute, and is one number or one for each value. It is a standard error when `seed` is set,
    and otherwise an estimate of the largest numerical error. None means that none can be given, as for an
    asymptotic formula.
    """

    value: Value
    method: str
    error: float | Floats | None = 0.0
    scenarios: int | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()

    def noting(self, *notes: str) -> Self:
        """The same answer with more assumptions or remarks."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def restated(self, value: Other, **changes: Any) -> "Answer[Other]":
        """An answer derived from this one, with whatever else changes."""
        return replace(cast("Answer[Other]", self), value=value, **changes)

    @property
    def errors(self) -> Floats:
        """The error of each value, with NaN for an unknown one."""
        return np.broadcast_to(np.array(self.error, dtype=float), np.shape(cast(Any, self.value)))

    def __float__(self) -> float:
        return float(np.asarray(self.value).item())

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        return np.array(self.value, dtype=dtype)


def gather(answers: list[Answer[float]], shape: tuple[int, ...]) -> Answer[Any]:
    """One answer from those for each level, order or capital: a float for the shape (), else an array."""
    if not shape:
        return answers[0]
    errors = [answer.error for answer in answers]
    return Answer(
        np.reshape([answer.value for answer in answers], shape),
        "; ".join(dict.fromkeys(answer.method for answer in answers)),
        None if any(error is None for error in errors) else np.array(errors, dtype=float).reshape(shape),
        max((answer.scenarios for answer in answers if answer.scenarios is not None), default=None),
        next((answer.seed for answer in answers if answer.seed is not None), None),
        tuple(dict.fromkeys(note for answer in answers for note in answer.notes)),
    )
