import math

import pytest

from xlrisk.formulas.help import all_families, help_on, overview
from xlrisk.formulas.registry import functions
from xlrisk.version import __version__
from xlrisk_udfs import XR_EXPLAIN, XR_HELP, XR_TVAR

RISK = "exponential(mean=2)"
TVAR = 2 + 2 * math.log(100)


def test_an_exact_answer_is_explained():
    rows = dict(XR_EXPLAIN(" tvar", RISK, 0.99, None, None))
    assert (rows["Function"], rows["Method"], rows["Seed"]) == ("XR_TVAR", "closed form", "none")
    assert rows["Version"] == f"xlrisk {__version__}"
    assert abs(XR_TVAR(RISK, 0.99) - TVAR) <= rows["Error estimate"] < 1e-10


def test_a_simulation_is_explained_with_the_error_of_the_same_call():
    call = (RISK, 0.99, "method=simulation, scenarios=4096, seed=7")
    rows = dict(XR_EXPLAIN("XR_TVAR", *call))
    assert (rows["Scenarios"], rows["Seed"]) == (4096, 7)
    assert 0 < abs(XR_TVAR(*call) - TVAR) < 5 * rows["Standard error"]
    assert rows["Relative error"] == pytest.approx(rows["Standard error"] / XR_TVAR(*call))


@pytest.mark.parametrize("name", [name for name in functions() if name != "XR_EXPLAIN"])
def test_every_example_is_explained(name):
    rows = dict(XR_EXPLAIN(name, *functions()[name].example))
    assert rows["Function"] == name
    assert rows["Method"]


def test_a_refused_call_gives_its_refusal_and_a_wrong_name_its_neighbour():
    assert XR_EXPLAIN("XR_TVAR", RISK, 99.0) == XR_TVAR(RISK, 99.0)
    assert "Did you mean XR_TVAR?" in XR_EXPLAIN("XR_TVARR", RISK, 0.99)
    for name in (11.2, "XR_EXPLAIN"):
        assert XR_EXPLAIN(name).startswith("#XR! function_name: ")


def test_help_lists_everything():
    names = [row[0].partition("(")[0] for row in XR_HELP()[1:] if "(" in row[0]]
    assert names == [*functions(), *(family.family for family in all_families())]


def letters_by_column(rows):
    return ["".join(column).replace(" ", "") for column in zip(*rows, strict=True)]


def test_every_topic_has_whole_help_for_each_part():
    topics = {name: [argument.name for argument in function.arguments] for name, function in functions().items()}
    topics |= {family.family: list(family.parameters) for family in all_families()}
    for topic, parts in topics.items():
        assert {*parts, "Example"} <= {row[0] for row in XR_HELP(topic)}
        assert all(name and text for name, text in help_on(topic))
    for shown, whole in ((XR_HELP(), overview()), *((XR_HELP(topic), help_on(topic)) for topic in topics)):
        assert letters_by_column(shown) == letters_by_column(whole)


def test_help_takes_a_short_name_a_models_text_or_a_kind():
    assert XR_HELP("tvar") == XR_HELP("XR_TVAR(") == XR_HELP("XR_TVAR")
    assert XR_HELP(RISK) == XR_HELP("Exponential")
    assert {row[1] for row in XR_HELP("copula")[1:] if row[0]} == {"copula"}
    assert {row[1] for row in XR_HELP("Processes")[1:] if row[0]} == {"process"}
    assert any(name == "seed" and "XR_TVAR" in takers for name, takers, _ in XR_HELP("options"))
    assert "Did you mean lognormal?" in XR_HELP("lognromal")
