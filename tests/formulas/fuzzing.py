"""Random calls of the worksheet functions, and what is wrong with their results.

The tests make a few. A long run, on Linux, also reports calls that are slow or take much memory:

    python -m tests.formulas.fuzzing --seed 1 --minutes 10 [FUNCTION ...]
"""

import argparse
import datetime
import math
import random
import re
import signal
import time
from decimal import Decimal
from pathlib import Path

from xlrisk.formulas.cells import REFUSAL, TEXT_LIMIT
from xlrisk.formulas.help import all_families, options_of
from xlrisk.formulas.registry import functions
from xlrisk.limits import MODEL_TEXT
from xlrisk.models.model import Model, parse
from xlrisk.models.record import write_value
from xlrisk.numerics.cache import clear_caches

EXTREMES = (0.0, -1.0, 5e-324, 1e-300, 1e-100, 1e-17, 1e-9, 1e-3, 1 - 1e-9, 1 - 2**-53, 1.0, 1 + 1e-9, 2.0, 1e3)
EXTREMES += (1e6, 1e9, 1e17, 1e100, 1e300, 1.7e308, -1e9, -1.7e308)
ODD_SCALARS = (
    *(None, "", " ", True, False, 0.0, -1.0, 1.7e308, 5e-324, math.nan, math.inf, 10**400, Decimal("1.5")),
    *(datetime.datetime(2020, 2, 29), datetime.time(12), "inf", "-inf", "nan", "1,000", "5%", "=A1", "#N/A", "[", "[]"),
    *("()", "x=1", "[[1], 2]", "\x00\n\ud800", "²", "x" * MODEL_TEXT, "independent()", "poisson(mean=1)"),
)
ODD_RANGES = (
    *([], [[]], [[None, None]], [[1.0], [None], [2.0]], [[1.0, 2.0], [3.0]], [["a", "b"]], [["a", 1.0], ["b", "c"]]),
    *([[True], [False]], [[0.0, 0.0], [0.0, 0.0]], [[1.7e308, -1.7e308], [1.7e308, 1.7e308]], [[math.nan], [1.0]]),
)
ODD_CELLS = ODD_SCALARS + ODD_RANGES
NUMERAL = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[+-]?\d+)?")
_METHODS = ("exact", "lattice", "simulation", "asymptotic", "erlangization", "mirror")
_PIECES = (*"()[],;=.%-+\"'e019 \n_", "inf", "1e999", "mean=", "of=", "mixture(", "“", "é", "\x00", "[[", "0,5")


def fault(result):
    """What a host or a user could object to in a result, or None."""
    if isinstance(result, str) and result.startswith(REFUSAL):
        if len(result) > TEXT_LIMIT or not result.isprintable():
            return "a refusal that does not fit a cell"
        if "unexpectedly" in result or "ran out of memory" in result:
            return result
        return None
    if not isinstance(result, list):
        return _cell_fault(result, MODEL_TEXT) if result != "" else "an empty result"
    if not result or not result[0] or any(len(row) != len(result[0]) for row in result):
        return "rows that are no rectangle"
    return next(filter(None, (_cell_fault(cell, TEXT_LIMIT) for row in result for cell in row)), None)


def _cell_fault(cell, longest):
    if type(cell) is str:
        return f"the text {cell[:80]}" if len(cell) > longest or re.search(r"\bnan\b", cell) else None
    return None if type(cell) is bool or (type(cell) is float and math.isfinite(cell)) else f"the value {cell!r}"


def garbled(generator, text):
    """Text with a few slips of the keyboard."""
    for _ in range(generator.randint(1, 3)):
        start, source = generator.randint(0, len(text)), generator.randint(0, len(text))
        insert = generator.choice(["", generator.choice(_PIECES), text[source : source + 12]])
        text = text[:start] + insert + text[start + generator.randrange(3) :]
    return text


def odd_number(generator, usual):
    return generator.choice(EXTREMES) if generator.random() < 0.6 else usual * 10.0 ** generator.randint(-6, 9)


def with_odd_number(generator, text):
    if not (numerals := list(NUMERAL.finditer(text))):
        return text
    numeral = generator.choice(numerals)
    return f"{text[: numeral.start()]}{odd_number(generator, float(numeral[0]))!r}{text[numeral.end() :]}"


def _remixed(generator, value, depth=0):
    """A model's text, with some of the models in it changed for others of their kind."""
    if isinstance(value, tuple):
        return f"[{', '.join(_remixed(generator, item, depth) for item in value)}]"
    if not isinstance(value, Model):
        return write_value(value)
    if depth < 4 and generator.random() < 0.6:
        value = parse(generator.choice([family for family in all_families() if family.kind == value.kind]).example)
    given = (f"{name}={_remixed(generator, item, depth + 1)}" for name, item in value.given.items())
    return f"{value.family}({', '.join(given)})"


def _varied(generator, cell, odds):
    if isinstance(cell, list):
        return [[_varied(generator, item, odds / 3) for item in row] for row in cell]
    if isinstance(cell, str) and cell.endswith(")"):
        cell = _remixed(generator, parse(cell))
        while generator.random() < odds:
            cell = with_odd_number(generator, cell)
    elif isinstance(cell, float) and generator.random() < odds / 2:
        return odd_number(generator, cell)
    return cell


def _options(generator, options):
    names = generator.sample(list(options.parameters), min(len(options.parameters), generator.randint(1, 2)))
    words = {"method": _METHODS, "rule": ("lower", "upper", "mean"), "scenarios": (100, 1e4, 1e6)}
    return ", ".join(f"{name}={generator.choice(words.get(name, EXTREMES))}" for name in names)


def random_cells(generator, function):
    """A function's example with other models, extreme numbers, other choices, and now and then an odd cell."""
    cells = [_varied(generator, cell, 0.55) for cell in function.example]
    cells += [None] * (len(function.arguments) - len(cells))
    for place, argument in enumerate(function.arguments):
        chance = generator.random()
        if chance < 0.03:
            cells[place] = generator.choice(ODD_CELLS)
        elif argument.name == "options":
            cells[place] = _options(generator, options) if chance < 0.3 and (options := options_of(function)) else None
        elif argument.optional and chance < 0.5:
            words = re.findall(r"\b(?:cte|t?var|covariance|proportional|shapley|I|J|I_stopped|local)\b", argument.help)
            cells[place] = generator.choice(words) if words else generator.choice([None, *EXTREMES])
        elif '"inf"' in argument.help and chance < 0.3:
            cells[place] = "inf"
    return cells


class _TooSlow(BaseException):
    """Not an Exception, which the function would turn into a refusal."""


def _give_up(*_):
    raise _TooSlow


def _measured(function, cells, patience):
    """The fault of one call from cold, or its cost if that is high."""
    clear_caches()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak of memory so far
    start = time.process_time()
    signal.setitimer(signal.ITIMER_PROF, patience)
    try:
        found = fault(function(*cells))
    except _TooSlow:
        found = "no answer"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    seconds = time.process_time() - start
    megabytes = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) // 1024
    if found or seconds > patience / 2 or megabytes > 1500:
        return f"{found or 'costly'} ({seconds:.0f} s, {megabytes} MB)"
    return None


def main():
    import resource

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="FUNCTION", default=list(functions()))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=1, help="of processor time")
    parser.add_argument("--patience", type=float, default=20, help="seconds after which a call is given up")
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (3 * 2**30,) * 2)
    signal.signal(signal.SIGPROF, _give_up)
    generator = random.Random(arguments.seed)
    spent = dict.fromkeys(arguments.names, 0.0)
    calls = faults = 0
    while time.process_time() < 60 * arguments.minutes:
        function = functions()[min(spent, key=spent.get)]
        start = time.process_time()
        cells = random_cells(generator, function)
        if found := _measured(function, cells, arguments.patience):
            faults += 1
            print(f"{function.name}{tuple(cells)!a:.900}\n    {found}", flush=True)
        calls += 1
        spent[function.name] += max(time.process_time() - start, 0.05)  # so that quick functions leave time
    print(f"{calls} calls, {faults} faults")
    return bool(faults)


if __name__ == "__main__":
    raise SystemExit(main())
