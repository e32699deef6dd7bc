"""The functions that formualizer lacks, or for which it does not give Excel's answer.

Each takes its arguments as signatures.py says: one value that is not an error, or `Cells`. One left out is None.
"""

import math
from collections.abc import Callable
from typing import Any

from xlrisk.workbook.calculation.exchange import Cells, Failure, elementwise, error
from xlrisk.workbook.calculation.own import arrays, distributions, lookups, numbers, text

FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: function
    for module in (arrays, distributions, lookups, numbers, text)
    for name, function in module.FUNCTIONS.items()
}


def _once(function: Callable[..., Any], arguments: list[Any]) -> Any:
    for argument in arguments:
        if isinstance(argument, dict):
            return argument
    try:
        result = function(*arguments)
    except Failure as failure:
        return error(str(failure))
    except ZeroDivisionError:
        return error("#DIV/0!")
    except (ArithmeticError, ValueError):
        return error("#NUM!")
    return error("#NUM!") if isinstance(result, float) and not math.isfinite(result) else result


def apply(name: str, kinds: str, *values: Any) -> Any:
    """Call a function, once for each element if it is given arrays where values belong. "-" is the kind of a gap."""
    function = FUNCTIONS[name]
    given = [None if kind == "-" else v if kind == "v" else Cells.of(v) for kind, v in zip(kinds, values, strict=True)]
    spread = [index for index, kind in enumerate(kinds) if kind == "v" and isinstance(given[index], list)]
    if not spread:
        return _once(function, given)

    def element(*cells: Any) -> Any:
        for index, cell in zip(spread, cells, strict=True):
            given[index] = cell
        result = _once(function, given)
        return result[0][0] if isinstance(result, list) else result

    return elementwise(element, *(given[index] for index in spread))
