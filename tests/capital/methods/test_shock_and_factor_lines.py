"""Marshall-Olkin and correlated Pareto lines under the questions on capital."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from xlrisk.capital import allocate, cdf, moment, simulate, tvar, var
from xlrisk.errors import Refusal


def shock_scenarios(rates, shock):
    with np.errstate(divide="ignore"):
        clocks = -np.log(stats.qmc.Sobol(len(rates) + 1, rng=1).random(2**17)) / [shock, *rates]
    return f"marshall_olkin(rates={rates}, shock={shock})", np.minimum(clocks[:, 1:], clocks[:, :1])


def factor_scenarios(shape, scales):
    uniforms = stats.qmc.Sobol(len(scales) + 1, rng=1).random(2**16)
    losses = -np.log(uniforms[:, 1:]) * scales / stats.gamma.ppf(uniforms[:, :1], shape)
    return f"correlated_pareto(shape={shape}, scales={scales})", losses


@pytest.mark.parametrize(
    ("scenarios", "parameters"),
    [
        (shock_scenarios, ([0.02, 0.22], 0.03)),
        (shock_scenarios, ([0.3, 0.3, 0, 0.1], 0.2)),
        (shock_scenarios, ([0.3, 0.3, 0.1], 0)),
        (shock_scenarios, ([round(0.1 + 0.02 * line, 2) for line in range(14)], 0.3)),
        (factor_scenarios, (7, [60, 12, 12, 30])),
    ],
)
def test_every_question_matches_scenarios(scenarios, parameters):
    risk, losses = scenarios(*parameters)
    totals = losses.sum(axis=1)
    threshold = np.quantile(totals, 0.9)
    assert var(risk, 0.9).value == pytest.approx(threshold, rel=4e-3)
    assert cdf(risk, threshold).value == pytest.approx(0.9, abs=1e-3)
    assert allocate(risk, 0.9).value == pytest.approx(losses[totals > threshold].mean(axis=0), rel=0.02)
    assert moment(risk, 2).value == pytest.approx(np.mean(totals**2), rel=5e-3)
    drawn = np.asarray(simulate(risk, 20_000).value, dtype=float)
    assert np.median(drawn, axis=0) == pytest.approx(np.median(losses, axis=0), rel=0.05)


@pytest.mark.parametrize("level", [0.3, 0.995, 1 - 1e-10])
def test_the_total_of_a_shock_pair_is_phase_type(level):
    # While both lines run, the total grows twice as fast as time.
    generator = np.array([[-0.135, 0.11, 0.01], [0, -0.05, 0], [0, 0, -0.25]])
    threshold = optimize.brentq(lambda x: np.log(linalg.expm(generator * x)[0].sum() / (1 - level)), 0, 900)
    excess = linalg.expm(generator * threshold)[0] @ np.linalg.solve(-generator, np.ones(3)) / (1 - level)
    risk = "marshall_olkin(rates=[0.02, 0.22], shock=0.03)"
    assert tvar(risk, level).value == pytest.approx(threshold + excess, rel=1e-9)
    assert moment(risk, 3).value == pytest.approx(6 * np.linalg.matrix_power(-generator, -3)[0].sum(), rel=1e-9)


@pytest.mark.parametrize("level", [0.01, 0.995, 1 - 1e-9])
@pytest.mark.parametrize(("lines", "shape"), [(2, 1.2), (300, 3)])
def test_the_total_of_equal_pareto_lines_is_beta_prime(lines, shape, level):
    threshold = 1 / stats.beta.ppf(1 - level, shape, lines) - 1
    mean_above = lines / (shape - 1) * stats.beta.cdf(1 / (1 + threshold), shape - 1, lines + 1) / (1 - level)
    risk = f"correlated_pareto(shape={shape}, scales={[5] * lines})"
    assert var(risk, level).value == pytest.approx(5 * threshold, rel=1e-9)
    assert allocate(risk, level).value == pytest.approx([5 * mean_above / lines] * lines, rel=1e-9)
    assert allocate(risk, level, "var").value == pytest.approx([5 * threshold / lines] * lines, rel=1e-9)


def test_infinite_losses_are_refused():
    with pytest.raises(Refusal, match="both 0"):
        var("marshall_olkin(rates=[0, 1], shock=0)", 0.9)
    with pytest.raises(Refusal, match="infinite"):
        tvar("correlated_pareto(shape=0.9, scales=[1, 2])", 0.9)
