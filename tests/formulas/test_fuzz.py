"""Whatever is typed, a function gives a number, text or a refusal. `fuzzing.py` makes a longer run."""

import random
import tracemalloc

import pytest

from tests.formulas.fuzzing import EXTREMES, NUMERAL, ODD_CELLS, fault, garbled
from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.formulas.cells import is_refusal
from xlrisk.formulas.help import all_families
from xlrisk.formulas.registry import functions
from xlrisk.models.model import parse
from xlrisk_udfs import XR_MODEL

EVERY_FAMILY = pytest.mark.parametrize("family", all_families(), ids=lambda family: family.__name__)
LINE = "exponential(mean=2)"
QUESTIONS = {
    "distribution": lambda text: ("XR_TVAR", text, 0.99),
    "portfolio": lambda text: ("XR_ALLOCATE", text, 0.99),
    "copula": lambda text: ("XR_COPULA_CDF", text, [[0.3, 0.99]]),
    "claim count": lambda text: ("XR_MOMENT", f"compound(count={text}, claims={LINE})", 2.0),
    "process": lambda text: ("XR_LUNDBERG", text),
}


def assert_no_faults(calls):
    faults = [f"{name}{cells!a:.500}: {found}" for name, *cells in calls if (found := fault(functions()[name](*cells)))]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "result", [float("nan"), [[1.0, float("inf")]], None, "", [], [[1.0], []], 1, "#XR! " + "x" * 251, "f(a=nan)"]
)
def test_a_faulty_result_is_seen(result):
    assert fault(result)


@EVERY_FAMILY
def test_garbled_text_is_refused_or_is_a_model_that_reads_back(family):
    generator = random.Random(family.example)
    for _ in range(150):
        text = garbled(generator, family.example)
        try:
            model = parse(text)
        except Refusal:
            assert fault(XR_MODEL(text)) is None
        else:
            assert parse(model.text) == model


@EVERY_FAMILY
def test_any_cell_as_any_parameter(family):
    given = {
        name: [[item] for item in value] if isinstance(value, tuple) else value
        for name, value in parse(family.example).given.items()
    }
    calls = [
        ("XR_MODEL", family.family, *(part for pair in (given | {name: cell}).items() for part in pair))
        for name in family.parameters
        for cell in (*ODD_CELLS, *EXTREMES)
    ]
    assert_no_faults(calls)


@pytest.mark.parametrize("name", functions())
def test_any_cell_as_any_argument(name):
    function = functions()[name]
    usual = [*function.example, *[None] * (len(function.arguments) - len(function.example))]
    calls = [(name, *usual[:place], cell, *usual[place + 1 :]) for place in range(len(usual)) for cell in ODD_CELLS]
    assert_no_faults([*calls, (name,), (name, *usual, 1.0)])


@pytest.mark.parametrize("family", [f for f in all_families() if f.kind in QUESTIONS], ids=lambda f: f.__name__)
def test_a_question_of_a_model_with_an_extreme_parameter(family):
    text = family.example
    texts = [f"{text[: at.start()]}{value}{text[at.end() :]}" for at in NUMERAL.finditer(text) for value in EXTREMES]
    chosen = random.Random(text).sample(texts, min(len(texts), 12))
    assert_no_faults(map(QUESTIONS[family.kind], chosen))


@pytest.mark.parametrize(
    "call",
    [
        ("XR_MODEL", "x" * (limits.MODEL_TEXT + 1) + "("),
        ("XR_MODEL", "survival(of=" * 2000 + "fgm(theta=1)" + ")" * 2000),
        ("XR_PORTFOLIO", [[LINE]] * (limits.LINES + 1)),
        ("XR_MODEL", "phase_type", "initial", [[1.0] + [0.0] * limits.PHASES], "generator", -1.0),
        ("XR_VAR", LINE, [[0.5]] * (limits.QUESTIONS + 1)),
        ("XR_MOMENT", LINE, limits.MOMENT_ORDER + 1.0),
        ("XR_TVAR", LINE, 0.99, f"method=simulation, scenarios={limits.SCENARIOS + 1}"),
        ("XR_TVAR", f"portfolio(lines=[{', '.join([LINE] * 50)}])", 0.99, "method=simulation, scenarios=1e7"),
        ("XR_TVAR", f"portfolio(lines=[{LINE}, {LINE}])", 0.99, "method=lattice, step=1e-9"),
        ("XR_SIMULATE", LINE, 1e9),
    ],
)
def test_past_a_limit_the_refusal_comes_before_the_work(call):
    function = functions()[call[0]]
    function(*function.example)  # pays for imports
    tracemalloc.start()
    try:
        result = function(*call[1:])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert is_refusal(result)
    assert fault(result) is None
    assert peak < 20 * 2**20
