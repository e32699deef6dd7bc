"""formualizer's settings and its built-in functions."""

from functools import cache
from typing import Any

import formualizer

from xlrisk.workbook.addresses import Area, address
from xlrisk.workbook.calculation.exchange import aligned, from_engine
from xlrisk.workbook.values import CellError


def configuration(*, from_1904: bool = False) -> formualizer.WorkbookConfig:
    settings = formualizer.EvaluationConfig()
    settings.enable_parallel = False  # threads would only queue for Python's lock
    settings.cycle_detection = "runtime"  # as in Excel, a loop through a branch that is not taken is none
    settings.date_system = "1904" if from_1904 else "1900"
    return formualizer.WorkbookConfig(eval_config=settings, enable_changelog=False)


def _scratch(*, from_1904: bool = False) -> formualizer.Workbook:
    engine = formualizer.Workbook(config=configuration(from_1904=from_1904))
    engine.set_temporal_egress("serial")
    engine.add_sheet("calls")
    return engine


@cache
def is_built_in(name: str) -> bool:
    engine = _scratch()
    try:
        engine.set_formula("calls", 1, 1, f"={name}()")
        return from_engine(engine.evaluate_cell("calls", 1, 1)) != CellError("#NAME?")
    except (formualizer.ExcelEvaluationError, formualizer.ParserError, RuntimeError, ValueError):
        return False


def each(name: str, kinds: str, *values: Any, from_1904: bool = False) -> Any:
    """A built-in function repeated over the elements of its `v` arguments, in an engine of its own."""
    engine, width = _scratch(from_1904=from_1904), kinds.count("v")
    arguments = []
    for index, (kind, value) in enumerate(zip(kinds, values, strict=True)):
        if kind == "v":
            arguments.append(address(0, kinds[: index + 1].count("v")).replace("0", "{0}"))
        elif kind == "-":
            arguments.append("")
        else:
            rows = list(value) if isinstance(value, list) else [[value]]
            engine.add_sheet(sheet := f"range_{index}")
            engine.set_values_batch(sheet, 1, 1, rows)
            arguments.append(f"{sheet}!{Area(1, 1, len(rows), len(rows[0])).absolute}")
    grid = aligned([value for kind, value in zip(kinds, values, strict=True) if kind == "v"])
    cases = [list(case) for row in grid for case in row]
    engine.set_values_batch("calls", 1, 1, cases)
    formula, numbers = f"=@{name}({','.join(arguments)})", range(1, len(cases) + 1)
    engine.set_formulas_batch("calls", 1, width + 1, [[formula.format(number)] for number in numbers])
    engine.evaluate_all()
    results = (engine.get_value("calls", number, width + 1) for number in numbers)
    return [[next(results) for _ in row] for row in grid] if len(cases) > 1 else next(results)
