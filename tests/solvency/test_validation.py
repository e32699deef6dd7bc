import pytest

from xlrisk.solvency.rules import rules
from xlrisk.solvency.terms import Code, Term
from xlrisk.solvency.validation import Reported, validate


def outcomes(*cells, **keywords):
    """Whether each rule that could be checked holds."""
    reported = [Reported(template, row, column, float(value), *rest) for template, row, column, value, *rest in cells]
    return {finding.rule.number: not finding.failures for finding in validate(reported, **keywords)}


def column(template, code, **rows):
    return [(template, row, code, value) for row, value in rows.items()]


# Groupama Assicurazioni's modules and BSCR for 2024, as published in thousands.
MODULES = {"R0010": 249791, "R0020": 46156, "R0030": 50376, "R0040": 48746, "R0050": 278151, "R0070": 0}


@pytest.mark.parametrize(("slip", "holds"), [(0, True), (1, True), (-10, False), (1000, False)])
def test_published_rounding_passes_and_a_slip_does_not(slip, holds):
    found = outcomes(*column("S.25.01.21", "C0110", **MODULES, R0060=-208412, R0100=464808 + slip))
    assert found == {"BV254": holds, "BV901": holds, "BV899": True}


def test_unrounded_figures_are_held_to_their_digits():
    assert outcomes(*column("S.28.01", "C0070", R0310=100, R0320=45.001)) == {"BV1432": False}
    assert outcomes(*column("S.28.01", "C0070", R0310=0.1 + 0.2, R0320=0.135)) == {"BV1432": True}


@pytest.mark.parametrize(("ratio", "holds"), [(1.85, True), (1.8512, True), (1.86, False), (2, False), (185.12, False)])
def test_ratios_are_decimals(ratio, holds):
    assert outcomes(*column("S.23.01.01", "C0010", R0540=185123, R0580=100000, R0620=ratio)) == {"BV87": holds}


def test_rules_across_templates():
    cells = [("S.23.01.01", "R0580", "C0010", 100), ("S.25.01.01", "R0220", "C0100", 120)]
    assert outcomes(*cells) == {"BV871": False}
    assert outcomes(*cells, ("S.25.05.01", "R0220", "C0100", 100)) == {"BV872": True}


def test_group_templates_have_other_rules():
    assert outcomes(*column("S.25.01.04", "C0100", R0200=10, R0210=0, R0220=50)) == {}


def test_blocks_are_checked_apart():
    cells = [("S.26.13.01", row, "C0080", value, block) for block, row, value in (("a", "R0120", 5), ("b", "R0130", 1))]
    assert outcomes(*cells) == {}
    assert outcomes(*cells, ("S.26.13.01", "R0120", "C0080", 9, "b")) == {"BV2189": False}


def test_the_captive_simplification_lifts_the_volume_rule():
    cells = [
        ("S.26.05", "R0100", code, v) for code, v in (("C0060", 50), ("C0070", 50), ("C0080", 0.5), ("C0090", 100))
    ]
    assert outcomes(*cells) == {"BV635": False}
    assert outcomes(*cells, ("S.26.05", "R0010", "C0010", 1)) == {}


def test_formulas_keep_their_brackets():
    a, b, c = (Term(Code("S", name, "")) for name in "abc")
    names = {term.what: term.what.row for term in (a, b, c)}
    assert (a - (b + c) * 2 - (b - c)).formula(names) == "a-(b+c)*2-(b-c)"


def test_rule_numbers_are_unique():
    assert len({rule.number for rule in rules()}) == len(rules())
