import json
import math

import numpy as np
import pytest
import xlsxwriter
from scipy import stats

from xlrisk.cli import main
from xlrisk.workbook.addresses import Area, Place

NO_MODEL = {"line_means": [], "line_cvs": []}
MODULES = np.array(
    [[4, 1, 1, 1, 1], [1, 4, 1, 1, 2], [1, 1, 4, 1, 0], [1, 1, 1, 4, 0], [1, 2, 0, 0, 4]],
)


def root(*charges):
    return math.sqrt(charges @ MODULES @ charges / 4)


def report(book):
    rows = book.book.values(Place("Report", Area(2, 1, 1000, 4)))
    return {(template, row, column or ""): value for template, row, column, value in rows if template}


def test_the_sample_insurer_worked_by_hand(calculated):
    def segment(premium, reserve, premium_sigma, reserve_sigma, first_region=None):
        p, r, share = premium * premium_sigma, reserve * reserve_sigma, (first_region or 0) / (premium + reserve)
        return 3e6 * math.sqrt(p * p + p * r + r * r) * (0.75 + 0.25 * (share**2 + (1 - share) ** 2))

    motor, other = segment(160, 270, 0.08, 0.09, 330), segment(75, 18, 0.08, 0.08)
    fire, liability = segment(125, 60, 0.064, 0.1, 140), segment(45, 130, 0.112, 0.11)
    pairs = motor * (other + liability) + (motor * fire + other * fire + other * liability + fire * liability) / 2
    premium_reserve = math.sqrt(motor**2 + other**2 + fire**2 + liability**2 + pairs)
    nonlife = math.sqrt(premium_reserve**2 + premium_reserve * 12e6 + 24e6**2 + 4e6**2)
    medical, income = segment(28, 9, 0.05, 0.057), segment(14, 22, 0.085, 0.14)
    not_like_life = math.sqrt(medical**2 + medical * income + income**2 + 0.6e6**2)
    health = math.sqrt(not_like_life**2 + not_like_life * 0.75e6 + 1.5e6**2)
    scr = root(48e6, 11e6, 0, health, nonlife) + 0.03 * 660e6 - 22e6
    book = calculated("solvency", NO_MODEL)
    cells = report(book)
    assert book.is_well
    assert cells["S.26.05.01", "R0300", "C0100"] == pytest.approx(premium_reserve)
    assert cells["S.25.01.01", "R0220", "C0100"] == pytest.approx(scr)
    assert cells["S.28.01.01", "R0400", "C0070"] == pytest.approx(0.45 * scr)
    assert cells["S.23.01.01", "R0620", "C0010"] == pytest.approx(306e6 / scr)
    assert cells["S.23.01.01", "R0640", "C0010"] == pytest.approx(250e6 / (0.45 * scr) + 0.2)
    assert not any(template == "S.26.13.01" for template, _, _ in cells)


def test_a_life_insurer(calculated):
    nothing = ("volume_segments", "volume_regions", "premium_volumes", "reserve_volumes", "mcr_provisions")
    inputs = NO_MODEL | {name: [] for name in (*nothing, "mcr_premiums")}
    inputs |= dict.fromkeys(("catastrophe", "health_catastrophe", "health_lapse", "tax_adjustment"), 0)
    inputs |= {f"lapse_{side}_{time}": None for side in ("assets", "liabilities") for time in ("before", "after")}
    inputs |= {"market": 300, "counterparty": 20, "life": 100, "net_charges": [200, None, 80], "absolute_floor": 4}
    inputs |= {"discretionary_benefits": 50, "intangible_assets": 10, "add_ons": [0, 7], "unit_linked_expenses": 8}
    inputs |= {
        "earned_premiums": [0, 500, 100],
        "previous_premiums": [0, 300, 100],
        "gross_provisions": [0, 4000, 1000],
    }
    inputs |= {"mcr_life": [2000, 50, 1000, 900, 10_000], "basic_funds": [500, 0, 300, 0]}
    book = calculated("solvency", inputs)
    scr = root(300, 20, 100, 0, 0) + 8 + 0.04 * (400 + 160) + 2 - 50 + 7
    assert book.is_well
    assert book["net_bscr"] == pytest.approx(root(200, 20, 80, 0, 0) + 8)
    assert (book["scr"], book["mcr"]) == pytest.approx((scr, 74 - 2.6 + 7 + 18.9 + 7))
    assert book["scr_ratio"] == pytest.approx(500 / scr + 0.5)


ONE_LINE = {"line_means": [100e6], "line_cvs": [0.2], "gross_held": [105e6], "net_held": [103e6], "reported_line": 1}
ONE_LINE |= {"line_attachments": [130e6], "line_limits": [20e6]}


def test_own_deviations_and_one_modelled_line_reach_a_form(calculated, tmp_path):
    book = calculated("solvency", ONE_LINE | {"own_premium_sigmas[2]": 0.07, "own_bases[2]": "net"})
    book.book.save(tmp_path / "results.xlsx")
    cells = report(book)
    with xlsxwriter.Workbook(tmp_path / "form.xlsx") as form:
        for template in sorted({template for template, _, _ in cells}):
            sheet = form.add_worksheet(template)
            rows, columns = ({code[axis] for code in cells if code[0] == template} for axis in (1, 2))
            sheet.write_row(0, 1, sorted(columns))
            sheet.write_column(1, 0, sorted(rows))
    paths = [str(tmp_path / f"{name}.xlsx") for name in ("form", "results", "out")]
    assert main(["fill", paths[0], "--from", paths[1], "-o", paths[2]]) == 0
    trail = json.loads((tmp_path / "out.audit.json").read_text())
    filled = {(cell["template"], cell["row"], cell["column"]): cell["value"] for cell in trail["cells"]}
    gross = stats.lognorm(math.sqrt(math.log(1.04)), scale=100e6 / math.sqrt(1.04))
    assert filled == cells
    assert {rule["outcome"] for rule in trail["rules"]} == {"holds"}
    assert [filled["S.26.05.01", "R0100", column] for column in ("C0020", "C0080")] == [0.07, 1]
    overall = [filled["S.26.13.01", row, "C0150"] for row in ("R1210", "R1220", "R1230", "R1240", "R1680")]
    assert overall == pytest.approx(
        [gross.ppf(0.995) - 100e6, -5e6, 20e6, gross.ppf(0.001) - 105e6, gross.ppf(0.995) - 20e6 - 103e6]
    )
    assert filled["S.26.13.01.08", "R0660", "C0120"] == overall[0]


def test_own_parameters_break_a_rule_until_it_is_waived(calculated):
    def capping(book):
        row = next(row for (row, _), value in book.sheet("Parameters").cells() if value == "mcr_corridor_cap")
        book.set("Parameters", {(row, 5): 0.4})

    book = calculated("solvency", NO_MODEL, capping)
    assert "A rule is broken" in book["status"]
    assert book["mcr"] == pytest.approx(0.4 * book["scr"])
    broken = book["rule_outcomes"].index("BROKEN") + 1
    assert calculated("solvency", NO_MODEL | {f"waived_rules[{broken}]": "yes"}, capping).is_well


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"reporting_date": "2027-03-31"}, "standard parameters hold"),
        ({"volume_regions[2]": None}, "is not a Region"),
        ({"absolute_floor": None}, "absolute_floor"),
        ({"line_means": [1, 2], "line_cvs": [1, 1], "dependence": "gumbel(theta=0.5)"}, "theta"),
    ],
)
def test_a_slip_stops_the_workbook(calculated, inputs, cause):
    assert cause in calculated("solvency", NO_MODEL | inputs)["status"]
