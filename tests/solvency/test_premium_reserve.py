import math

import numpy as np
import pandas as pd
import pytest

from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions
from xlrisk.solvency import premium_reserve, premium_reserve_table
from xlrisk.solvency.segments import REGIONS, SEGMENTS

HEADER = ["Segment", "Region", "Premium", "Reserve"]
# The example in Lloyd's standard-formula workbook for year-end 2020.
LLOYDS = [
    [segment, region, premium, reserve * (region < 4 or segment == 4)]
    for segment, premium, reserve in [
        (1, 6000, 10000),
        (2, 3000, 5000),
        (4, 20000, 7000),
        (5, 2000, 1000),
        (8, 1000, 2000),
    ]
    for region in (2, 3, 4)
]
CHARGE = 20447.909849


def charge(rows, *extra_columns, options=None, parameters=None):
    return premium_reserve([[*HEADER, *extra_columns], *rows], options, parameters).value


def test_published_charge():
    assert charge(LLOYDS) == pytest.approx(CHARGE, rel=1e-10)


def test_order_units_names_and_split_rows_do_not_matter():
    rows = [[SEGMENTS[s - 1].name.upper(), REGIONS[r - 1], p * 500, v * 500] for s, r, p, v in LLOYDS * 2]
    np.random.default_rng(1).shuffle(rows)
    assert charge(rows) == pytest.approx(1000 * CHARGE, rel=1e-10)


def test_amounts_stored_as_continental_text():
    assert charge([[2, 1, "1.000,00", None], [2, 1, "2.000", None]]) == pytest.approx(3 * 0.08 * 3000)


def test_a_range_as_people_lay_it_out():
    table = [
        ["Volumes at year-end", None, None, None, None],
        [None] * 5,
        ["Note", " RESERVE (EUR k)", "premium", "segment ", "Region"],
        *(["x", str(reserve) if reserve else None, premium, str(s), region] for s, region, premium, reserve in LLOYDS),
        ["", "", "", "", ""],
    ]
    assert premium_reserve(table).value == pytest.approx(CHARGE, rel=1e-10)
    assert premium_reserve(pd.DataFrame(LLOYDS, columns=HEADER).set_index("Segment")).value == pytest.approx(CHARGE)


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("Motor vehicle liability insurance and proportional reinsurance", 1),
        ("marine/aviation/transport", 3),
        ("Fire and other damage to property", 4),
        ("Non-proportional casualty reinsurance", 10),
        ("NP marine/aviation/transport", 11),
        ("Non-proportional reinsurance - property", 12),
        ("R0190", 12),
        ("r0200", 10),
    ],
)
def test_names_and_row_codes(name, number):
    rows = premium_reserve_table([HEADER, [name, 1, 5, 7]]).value
    assert rows[number][1:3] == [5, 7]


def test_the_non_proportional_factor_and_regions_can_be_turned_off():
    rows = [[1, 1, 100, 0], [1, 2, 100, 0]]
    assert charge(rows) == pytest.approx(3 * 0.08 * 200 * 0.875)
    assert charge(rows, options="non_proportional=false") == pytest.approx(3 * 0.1 * 200 * 0.875)
    assert charge(rows, options="geographic=false") == pytest.approx(3 * 0.08 * 200)
    assert charge([[1, None, 200, 0, 0.5]], "DIV") == pytest.approx(charge(rows))


@pytest.mark.parametrize(("segment", "sigma"), [(6, 0.19), (10, 0.17), (11, 0.17), (12, 0.17), ("NP health", 0.17)])
def test_some_segments_never_diversify_by_region(segment, sigma):
    assert charge([[segment, 1, 100, 0], [segment, 2, 100, 0]]) == pytest.approx(3 * sigma * 200)


def test_own_deviations_forfeit_geographic_diversification_and_overridden_standards_keep_it():
    rows = [[1, 1, 100, 0], [1, 2, 100, 0]]
    assert charge([[*rows[0], 0.05], rows[1]], "Premium sigma") == pytest.approx(3 * 0.05 * 0.8 * 200)
    assert charge([[*rows[0], 0.05, "Net"], rows[1]], "Premium sigma", "Basis") == pytest.approx(3 * 0.05 * 200)
    assert charge([[*rows[0], 0.7], rows[1]], "NP factor") == pytest.approx(3 * 0.07 * 200 * 0.875)
    assert charge([[1, 1, 0, 100, "5%"]], "Reserve sigma") == pytest.approx(15)
    assert charge(rows, parameters="premium_sigma_motor_liability=5%") == pytest.approx(3 * 0.04 * 200 * 0.875)


def test_health_by_name_by_number_and_out_of_a_mixed_table():
    medical, income = 0.05 * 100, 0.14 * 50
    expected = 3 * math.sqrt(medical**2 + medical * income + income**2)
    named = [["Medical expense", 1, 100, 0], ["income protection", 1, 0, 50]]
    assert charge(named) == pytest.approx(expected)
    assert charge([[1, 1, 100, 0], [2, 1, 0, 50]], options="module=health") == pytest.approx(expected)
    assert charge([*named, ["Assistance", 1, 9, 9]], options="module=health") == pytest.approx(expected)


def test_the_breakdown_adds_up():
    _, *rows, total = premium_reserve_table([HEADER, *LLOYDS]).value
    assert len(rows) == 12
    assert sum(row[-1] for row in rows) == pytest.approx(CHARGE)
    assert 3 * total[7] * total[4] == pytest.approx(CHARGE)
    assert rows[3][3] == pytest.approx(1 / 3)
    assert all(row[-1] <= row[-2] for row in rows)


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [
        ([[13, 1, 1, 1]], (), "row 2, Segment: 13 is not"),
        ([["Motor liabilty", 1, 1, 1]], (), "Did you mean Motor liability"),
        ([["Total", None, 1, 1]], (), "leave totals out"),
        ([[None, 1, 1, 1]], (), "row 2 has no Segment"),
        ([[1, 19, 1, 1]], (), "row 2, Region"),
        ([[1, "France", 1, 1], [1, "Germany", 1, 1]], (), "not a Region"),
        ([[1, 2, 1, 1], [1, None, 1, 1]], (), "a blank is not a Region"),
        ([[1, 1, -1, 1]], (), "row 2, Premium"),
        ([[1, 1, 1, "1,000"]], (), "ambiguous"),
        ([[1, 1, 1, 1], ["Medical expense", 1, 1, 1]], (), "charged apart"),
        ([[1, 1, 1, 1, 8]], ("Premium sigma",), "0.08"),
        ([[1, 1, 1, 1, 0.1]], ("Premium sigma (net)",), "is not known"),
        ([[1, 1, 1, 1, 0.1]], ("Premiums",), "two columns"),
        ([[1, 1, 1, 1, 0.1], [1, 2, 1, 1, 0.2]], ("Reserve sigma",), "earlier row"),
        ([[1, 1, 1, 1, 0.5], [1, 2, 1, 1]], ("DIV",), "both a DIV"),
        ([[1, 1, 1, 1, 0.1, "net", 0.7]], ("Premium sigma", "Basis", "NP factor"), "takes no NP factor"),
    ],
)
def test_refusals(rows, columns, cause):
    with pytest.raises(Refusal, match=f"^volumes: .*{cause}") as refusal:
        charge(rows, *columns)
    assert len(str(refusal.value)) < 245


def test_a_table_needs_its_header():
    assert functions()["XR_PREMIUM_RESERVE"]([[1.0, 1.0, 5.0, 5.0]]).startswith("#XR! volumes: no column is headed")
