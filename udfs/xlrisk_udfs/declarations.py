"""The registry's functions as Python functions with true signatures, declared to xlwings."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from xlrisk.formulas.cells import CellResult, clipped
from xlrisk.formulas.registry import Argument, Function, functions

MODULE = "xlrisk_udfs"


def category(function: Function) -> str:
    return f"xlrisk: {function.category}"


def argument_help(argument: Argument) -> str:
    return clipped(f"Optional. {argument.help}" if argument.optional else argument.help)


def _signature(function: Function) -> Signature:
    if function.arguments and function.arguments[-1].repeated:  # xlwings allows no defaults beside *arguments
        *fixed, rest = (argument.name for argument in function.arguments)
        leading = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in fixed]
        return Signature([*leading, Parameter(rest, Parameter.VAR_POSITIONAL)])
    # Excel answers a missing argument with a bare #VALUE! unless it is optional; xlrisk's refusal says what to give.
    return Signature([Parameter(a.name, Parameter.POSITIONAL_OR_KEYWORD, default=None) for a in function.arguments])


def _plain(function: Function) -> Callable[..., CellResult]:
    signature = _signature(function)

    def call(*cells, **named):  # type: ignore[no-untyped-def]  # xlwings would read annotations as converters
        if named:
            bound = signature.bind(*cells, **named)
            bound.apply_defaults()
            cells = bound.args
        return function(*cells)

    call.__name__ = call.__qualname__ = function.name
    call.__module__ = MODULE
    call.__doc__ = function.help
    vars(call)["__signature__"] = signature
    return call


def _declared(function: Function, xlwings: Any) -> Callable[..., CellResult]:
    call = _plain(function)
    for argument in function.arguments:
        # By default xlwings reads an error cell as a blank, and can't tell a row from a column.
        call = xlwings.arg(argument.name, ndim=2, err_to_str=True, doc=argument_help(argument))(call)
    # Last, because each use of `arg` resets these settings.
    return xlwings.func(category=category(function), call_in_wizard=False)(call)


def worksheet_callables(xlwings: Any = None) -> dict[str, Callable[..., CellResult]]:
    """A callable for each worksheet function, under the decorators `arg` and `func` of `xlwings` if that is given."""
    return {
        name: _plain(function) if xlwings is None else _declared(function, xlwings)
        for name, function in functions().items()
    }
