"""The one declaration of each worksheet function, from which every host, XR_HELP and the manual are made."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from xlrisk.answer import Answer
from xlrisk.discovery import load_modules
from xlrisk.errors import Refusal, blame
from xlrisk.formulas.cells import CellResult, all_blank, earlier_refusal, normalised, refusal_text, to_cells
from xlrisk.numerics.cache import cached


@dataclass(frozen=True)
class Argument:
    """`read` gets a scalar or a list of rows, free of errors and refusals, and never all blank.

    A blank optional argument reaches the function as its Python default. Some hosts hand a skipped argument
    over as 0, so 0 counts as blank too, unless the argument is `numeric`. A `repeated` argument comes last and
    takes all that remain, blank or not.
    """

    name: str
    help: str
    read: Callable[[Any], Any] = lambda cells: cells
    optional: bool = False
    numeric: bool = False
    repeated: bool = False


class _PassedOn(Exception):
    """An argument held an earlier refusal, which becomes the result unchanged."""


@dataclass(frozen=True, eq=False)
class Function:
    """Calling it takes cell values and gives cell values, and never raises."""

    name: str
    help: str
    category: str
    arguments: tuple[Argument, ...]
    example: tuple[Any, ...]
    compute: Callable[..., Any]

    def __call__(self, *cells: Any) -> CellResult:
        values = tuple(map(normalised, cells))
        if all(value is None or type(value) in (str, float) for value in values):
            result = _remembered(self, values)
            return [list(row) for row in result] if isinstance(result, list) else result
        return self.cell_result(values)

    def cell_result(self, values: Sequence[Any]) -> CellResult:
        try:
            return to_cells(self.answer(values).value)
        except _PassedOn as earlier:
            return str(earlier)
        except Refusal as refusal:
            return refusal_text(refusal)
        except MemoryError:
            return refusal_text(f"{self.name} ran out of memory. Ask for fewer scenarios or a larger step.")
        except (OverflowError, ZeroDivisionError):
            return refusal_text(f"{self.name}: a number is too large or too small to compute with. Change the units.")
        except Exception as error:
            return refusal_text(f"{self.name} failed unexpectedly; please report it. {type(error).__name__}: {error}")

    def answer(self, values: Sequence[Any]) -> Answer[Any]:
        """The result with its method, from normalised cell values. It raises refusals."""
        fixed = [argument for argument in self.arguments if not argument.repeated]
        rest = list(values[len(fixed) :])
        if len(fixed) == len(self.arguments):
            if not all(map(all_blank, rest)):
                raise Refusal(f"{self.name} takes at most {len(fixed)} arguments: {self.signature}.")
            rest = []
        given = [*values[: len(fixed)], *[None] * (len(fixed) - len(values)), *rest]
        declared = [*fixed, *self.arguments[-1:] * len(rest)]
        for argument, value in zip(declared, given, strict=True):
            with blame(argument.name):
                if earlier := earlier_refusal(value):
                    raise _PassedOn(earlier)
        defaults = [parameter.default for parameter in inspect.signature(self.compute).parameters.values()]
        with np.errstate(all="ignore"):
            read = [
                _read(argument, value, defaults[min(place, len(defaults) - 1)])
                for place, (argument, value) in enumerate(zip(declared, given, strict=True))
            ]
            result = self.compute(*read)
        return result if isinstance(result, Answer) else Answer(result, "direct")

    @property
    def signature(self) -> str:
        names = (f"{a.name}, ..." if a.repeated else f"[{a.name}]" if a.optional else a.name for a in self.arguments)
        return f"{self.name}({', '.join(names)})"

    @property
    def example_formula(self) -> str:
        return f"={self.name}({', '.join(map(_literal, self.example))})"


@cached
def _remembered(function: Function, values: tuple[Any, ...]) -> CellResult:
    return function.cell_result(values)


def _read(argument: Argument, value: Any, default: Any) -> Any:
    with blame(argument.name):
        if not argument.repeated:
            if argument.optional and (all_blank(value) or (value == 0 and not argument.numeric)):
                return default
            if all_blank(value):
                raise Refusal(f"it is blank. {argument.help}")
        return argument.read(value)


def _literal(value: Any) -> str:
    """An example's argument as it is typed in a formula."""
    if isinstance(value, list):
        return "{" + ";".join(",".join(map(_literal, row)) for row in value) + "}"
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return "" if value is None else str(value).upper() if isinstance(value, bool) else f"{value:.15g}"


_FUNCTIONS: dict[str, Function] = {}
Compute = TypeVar("Compute", bound=Callable[..., Any])


def worksheet_function(*arguments: Argument, category: str, example: tuple[Any, ...]) -> Callable[[Compute], Compute]:
    """Register `xr_name` as XR_NAME, with its docstring as help. It returns an `Answer`, or a plain value.

    `example` holds cell values: floats, text, and lists of rows.
    """

    def register(compute: Compute) -> Compute:
        name = compute.__name__.upper()
        help_text = " ".join((compute.__doc__ or "").split())
        _FUNCTIONS[name] = Function(name, help_text, category, arguments, example, compute)
        return compute

    return register


def functions() -> Mapping[str, Function]:
    """Every worksheet function by its name, in alphabetical order."""
    load_modules("xlrisk.formulas.functions")
    return dict(sorted(_FUNCTIONS.items()))
