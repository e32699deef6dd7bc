import math
from statistics import NormalDist

import numpy as np
import pytest

from xlrisk import solvency
from xlrisk.errors import Refusal
from xlrisk.formulas.registry import functions
from xlrisk.solvency.parameters import Parameters, matrices

# Vittoria Assicurazioni's S.28.01 for 2024, in thousands.
VITTORIA = [
    ["Line", "Provisions", "Premiums"],
    ["R0020", 13498, 21621],
    ["Income protection", 46532, 122023],
    ["R0050", 1150391, 813228],
    ["R0060", 85123, 192168],
    ["R0070", 8499, 8131],
    ["Fire and other damage to property insurance and proportional reinsurance", 155902, 192028],
    ["R0090", 134274, 107731],
    ["R0100", 9904, 1535],
    ["R0110", 913, 3720],
    ["R0120", 1025, 22064],
    ["R0130", 2098, 17536],
]
VITTORIA_LIFE = [1517813, 193483, 339770, 0, 9388652]


@pytest.mark.parametrize(
    ("charges", "published"),
    [
        ([1676862.34, 5697.63, 617808.66, 16104.54, 0], 1933105.53),  # Cardif Vita, 2025
        ([36528, 80303, 0, 295156, 278992, 0], 467914),  # Intesa Sanpaolo Protezione, 2024
        ([249791, 46156, 50376, 48746, 278151], 464808),  # Groupama Assicurazioni, 2024
    ],
)
def test_published_bscr(charges, published):
    assert solvency.bscr(charges).value == pytest.approx(published, rel=1e-5)


def test_intangibles_do_not_diversify():
    assert solvency.bscr([0, 0, 3, 0, 4, 10]).value == pytest.approx(15)


def test_published_mcr():
    linear = solvency.mcr_linear(VITTORIA, VITTORIA_LIFE)
    assert linear.value == pytest.approx(334074, rel=2e-5)
    assert solvency.mcr(linear, 594080, 7400).value == pytest.approx(267336)


@pytest.mark.parametrize(("linear", "floor", "expected"), [(-5, 4, 25), (30, 4, 30), (90, 4, 45), (90, 60, 60)])
def test_the_corridor_and_the_floor(linear, floor, expected):
    assert solvency.mcr(linear, 100, floor).value == expected


def test_a_line_is_summed_before_it_is_floored():
    table = [VITTORIA[0], ["R0050", 100, -30], ["Motor liability", -40, None]]
    assert solvency.mcr_linear(table).value == pytest.approx(0.085 * 60)
    assert solvency.mcr_linear(life=[0, 100, 0, -50, 0]).value == pytest.approx(-5.2)


def test_euler_shares_are_charge_times_slope():
    generator = np.random.default_rng(3)
    matrix, charges = np.corrcoef(generator.normal(size=(6, 9))), generator.uniform(1, 9, 6)
    shares = solvency.sqrt_allocate(charges, matrix).value
    slopes = [
        (math.sqrt((charges + step) @ matrix @ (charges + step)) - math.sqrt(charges @ matrix @ charges)) / 1e-7
        for step in 1e-7 * np.eye(6)
    ]
    assert shares == pytest.approx(charges * slopes, abs=1e-5)
    assert shares.sum() == pytest.approx(solvency.sqrt_aggregate(charges, matrix).value)


def test_forms_of_the_matrix_and_extreme_units():
    for correlation in (0.25, "25%", [[1, None], [0.25, 1]], [[1, 0.25, ""], ["", 1, ""]], "[[1, 0.25], [0.25, 1]]"):
        assert solvency.sqrt_aggregate([3, 4], correlation).value == pytest.approx(math.sqrt(31))
    assert solvency.sqrt_aggregate([3e200, 4e200], 0).value == pytest.approx(5e200)
    assert list(solvency.sqrt_allocate([2, 2], -1).value) == [0, 0]
    assert list(solvency.sqrt_allocate([0, 0], 0.5).value) == [0, 0]


def test_underwriting_modules():
    assert solvency.nonlife_scr(250, 80, 10).value == pytest.approx(math.sqrt(250**2 + 0.5 * 250 * 80 + 80**2 + 100))
    assert solvency.health_scr(3, 2, 4, 7).value == pytest.approx(math.sqrt(25 + 49 + 4 + 35 + 5 + 7))
    assert solvency.premium_volume(90, 100, 5, 2, 10).value == pytest.approx(110)


def test_operational_risk_against_the_article_as_written():
    generator = np.random.default_rng(4)
    for _ in range(50):
        (nl, life, ul), (p_nl, p_life, p_ul), (t_nl, t_life, t_ul) = rows = generator.uniform(-100, 1000, (3, 3))
        bscr, expenses = generator.uniform(0, 300, 2)
        on_premiums = 0.04 * (life - ul) + 0.03 * nl + max(0, 0.04 * (life - 1.2 * p_life - (ul - 1.2 * p_ul)))
        on_premiums += max(0, 0.03 * (nl - 1.2 * p_nl))
        on_provisions = 0.0045 * max(0, t_life - t_ul) + 0.03 * max(0, t_nl)
        expected = min(0.3 * bscr, max(on_premiums, on_provisions)) + 0.25 * expenses
        assert solvency.operational_scr(bscr, *rows, expenses).value == pytest.approx(expected)


def test_scr():
    assert solvency.scr(solvency.bscr([100, 0, 0, 0, 0]), 10, -5, -20, 3).value == 88


@pytest.mark.parametrize(
    ("funds", "covering", "eligible"),
    [
        ([80, 30, 20, 40], "scr", [80, 20, 30, 15]),
        ([80, 30, 35, 40], "scr", [80, 20, 45, 5]),
        ([80, 30, 35, 40], "MCR", [80, 20, 20, 0]),
        ([-10, 30, 0, 0], "scr", [-10, 0, 30, 0]),
        (150, "scr", [150, 0, 0, 0]),
    ],
)
def test_tier_limits(funds, covering, eligible):
    assert solvency.eligible_funds(funds, 100, covering).value == pytest.approx(eligible)
    assert solvency.solvency_ratio(funds, 100, covering).value == pytest.approx(sum(eligible) / 100)


def test_parameters_can_be_listed_edited_and_handed_back():
    table = solvency.solvency_parameters()
    assert len({row[0] for row in table}) == len(table)
    assert solvency.mcr(90, 100, 4, table).value == 45
    next(row for row in table if row[0] == "mcr_corridor_cap")[1] = 0.5
    answer = solvency.mcr(90, 100, 4, table)
    assert answer.value == 50
    assert any("mcr_corridor_cap" in note for note in answer.notes)
    assert solvency.bscr([3, 4, 0, 0, 0], {"correlation_market_default": 0}).value == 5


@pytest.mark.parametrize("name", matrices())
def test_standard_matrices_are_positive_definite(name):
    assert np.linalg.eigvalsh(Parameters().matrix(name))[0] > 0


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (solvency.bscr, ([1, 2, 3, 4],), "charges: there are 4"),
        (solvency.bscr, ([1, 2, None, 4, 5],), "charges: item 3"),
        (solvency.bscr, ([1, 2, 3, 4, 5, -6],), "charges: item 6"),
        (solvency.bscr, ([1] * 5, "correlation_market_defalt=0"), "Did you mean correlation_market_default"),
        (solvency.mcr, (1, 1, 1, "mcr_corridor_cap=45"), "parameters: mcr_corridor_cap: 45 is out of range"),
        (solvency.sqrt_aggregate, ([1, 1], [[1, 0.2], [0.3, 1]]), "symmetric"),
        (solvency.sqrt_aggregate, ([1, 1], [[1, 0], [0, 0.9]]), "diagonal"),
        (solvency.sqrt_aggregate, ([1, 1, 1], [[1, 0], [0, 1]]), "is missing"),
        (solvency.sqrt_aggregate, ([1], [[1, 0], [0, 1]]), "larger"),
        (solvency.sqrt_aggregate, ([1, 1, 1], -0.9), "negative variance"),
        (solvency.sqrt_aggregate, ([1, 1], "bscr"), "for 5 charges"),
        (solvency.scr, (100, 10, 0, 20), "tax_adjustment: 20 is out of range"),
        (solvency.scr, (100, 10, -200), "absorb more"),
        (solvency.operational_scr, (1, [0, 0, 5], 0, 0), "premiums: the life amount"),
        (solvency.mcr_linear, ([VITTORIA[0], [4, 1, 1]],), "row 2, Line"),
        (solvency.mcr_linear, (VITTORIA, [1, 2]), "life: give five"),
        (solvency.mcr_linear, (), "volumes: it is blank"),
        (solvency.solvency_ratio, (100, 0), "requirement"),
    ],
)
def test_refusals(function, arguments, cause):
    with pytest.raises(Refusal, match=cause):
        function(*arguments)


def test_every_example_gives_a_result():
    topic = [function for function in functions().values() if function.category == "Solvency II"]
    assert len(topic) >= 15
    for function in topic:
        assert isinstance(function(*function.example), float | list), function.name


def test_the_distribution_of_correlated_normal_lines():
    portfolio = "portfolio(lines=[normal(mean=100, sd=3), normal(mean=50, sd=4)], dependence=gaussian(rho=0.25))"
    rows = solvency.distribution_report(portfolio, 160).value
    sd, score = math.sqrt(31), NormalDist().inv_cdf
    assert len(rows) == 25
    assert rows[0] == pytest.approx(["SCR", 7 * score(0.995), (sd - 7) * score(0.995), sd * score(0.995)])
    assert rows[1:3] == [["Mean", -10, 0, -10], pytest.approx(["Standard deviation", 7, sd - 7, sd])]
    for level, apart, _, together in rows[3:]:
        assert (apart, together) == pytest.approx((7 * score(level) - 10, sd * score(level) - 10))


def test_the_distribution_of_scenarios():
    losses = np.random.default_rng(5).lognormal(size=(1001, 3))
    for level, apart, _, together in solvency.distribution_report(losses).value[3:]:
        assert apart == pytest.approx(np.quantile(losses, level, axis=0, method="inverted_cdf").sum())
        assert together == pytest.approx(np.quantile(losses.sum(axis=1), level, method="inverted_cdf"))
