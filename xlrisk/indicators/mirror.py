"""The Kiefer-Wolfowitz mirror algorithm (Cenac et al. 2014, algorithm 2.4), kept for comparison with the papers."""

from collections.abc import Callable

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal
from xlrisk.indicators.draws import input_count, net_losses, require_simulable, table_losses, value_count
from xlrisk.indicators.options import IndicatorOptions
from xlrisk.indicators.problem import ModelProblem, TableProblem
from xlrisk.indicators.sample import counting
from xlrisk.numerics.arrays import Floats, floats
from xlrisk.numerics.sampling import mean_and_error

RUNS = 10
STEPS = 15_000
MOST_STEPS = 200_000

# The paper prints no step sizes. They are in shares of the capital here, so that the units don't matter.
# The gains also weight the average, so a faster decay would leave it near the starting point.
_GAIN, _GAIN_DECAY = 3.0, 0.55
_PROBE, _PROBE_DECAY = 0.02, 0.25
_CHUNK_VALUES = 2**19
_FEWEST_MOVES = 10  # in a run


def _source(
    problem: ModelProblem | TableProblem, steps: int, generator: np.random.Generator
) -> tuple[Callable[[int], Floats], int]:
    """A function that draws scenarios, and the number of values in each."""
    if isinstance(problem, TableProblem):
        table, size = problem.table, table_losses(problem.table, slice(1)).size
        return lambda count: table_losses(table, generator.integers(len(table.losses), size=count)), size
    model = problem.model
    require_simulable(model, steps * RUNS)
    return lambda count: net_losses(model, generator.standard_normal((input_count(model), count))), value_count(model)


def minimise(problem: ModelProblem | TableProblem, capital: float, options: IndicatorOptions) -> Answer[Floats]:
    """The mean of ten runs, each of which takes one step for each scenario."""
    steps = options.scenarios or STEPS
    if steps > MOST_STEPS:
        raise Refusal(
            f"options: scenarios: a mirror run takes at most {MOST_STEPS:,}, one for each step. Ask for fewer."
        )
    generator = np.random.default_rng(options.seed)
    draw, size = _source(problem, steps, generator)
    weights = floats(problem.weights)[:, None] / np.mean(problem.weights)
    shares = generator.dirichlet(np.ones(weights.size), RUNS).T
    duals, averages, moves = np.zeros(shares.shape), np.zeros(shares.shape), 0
    numbers = np.arange(2.0, steps + 2)
    gains, probes = numbers**-_GAIN_DECAY, _PROBE * numbers**-_PROBE_DECAY
    chunk = max(_CHUNK_VALUES // (size * RUNS), 1)
    for start in range(0, steps, chunk):
        net = draw(min(chunk, steps - start) * RUNS)
        # A period that does not count leaves no line short.
        losses = np.where(counting(problem, net, capital), net / capital, -np.inf).reshape(*net.shape[:2], -1, RUNS)
        for step, scenario in enumerate(losses.transpose(2, 1, 0, 3), start):
            averages += gains[step] * shares
            deficits = scenario - shares
            with_less, with_more = np.maximum(deficits + probes[step], 0), np.maximum(deficits - probes[step], 0)
            savings = (with_less**problem.power - with_more**problem.power).sum(axis=0)
            moves += bool(savings.any())
            duals += _GAIN * gains[step] / (2 * probes[step]) * weights * savings
            shares = np.exp(duals - duals.max(axis=0))
            shares /= shares.sum(axis=0)
    if moves < _FEWEST_MOVES * RUNS:
        raise Refusal(
            f"capital: at {capital:.6g}, too few scenarios leave a line short {problem.event} for the mirror algorithm "
            "to move. Use method=auto."
        )
    amounts, errors = mean_and_error(capital * averages.T / gains.sum())
    notes = (
        f"The mean of {RUNS} runs of {steps:,} steps each.",
        "The standard error leaves out the algorithm's bias, which for J can be several percent of the capital. "
        "Use method=auto for the true minimum.",
    )
    return Answer(amounts, "Kiefer-Wolfowitz mirror algorithm", errors, steps * RUNS, options.seed, notes)
