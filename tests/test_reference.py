"""The examples in the reference and in the page on model text."""

import re

import pytest

from scripts.build_reference import PAGE, page
from tests.formulas.fuzzing import fault
from xlrisk.formulas.cells import is_refusal
from xlrisk.formulas.help import all_families
from xlrisk.formulas.registry import functions


@pytest.mark.parametrize("name", functions())
def test_a_functions_example_is_answered(name):
    result = functions()[name](*functions()[name].example)
    assert not is_refusal(result), result
    assert fault(result) is None


def test_the_page_has_every_example_and_its_links_lead_somewhere():
    text = page()
    examples = [function.example_formula for function in functions().values()]
    assert all(f"\n    {example}\n" in text for example in [*examples, *(family.example for family in all_families())])
    anchors = [re.sub("[()]", "", heading).lower().replace(" ", "-") for heading in re.findall("(?m)^### (.*)", text)]
    assert len(set(anchors)) == len(anchors)
    assert set(re.findall(r"\]\(#(.*?)\)", text)) == set(anchors)


def test_decimal_commas_are_read_as_the_manual_says():
    section = PAGE.with_name("model-text.md").read_text(encoding="utf-8").split("## Decimal commas")[1].split("##")[0]
    rows = re.findall(r"(?m)^\| `(.*?)` \| (.*) \|$", section)
    assert rows
    for text, reading in rows:
        result = functions()["XR_MODEL"](text)
        assert "ambiguous" in result if reading.startswith("Refused") else f"`{result}`" == reading


def test_the_stored_page_is_current_but_for_its_results():
    def without_results(text):
        return [line for line in text.splitlines() if not line.startswith("    ")]

    assert without_results(PAGE.read_text(encoding="utf-8")) == without_results(page())
