import numpy as np
import pytest

from xlrisk.models.model import parse
from xlrisk.numerics.score_table import ScoreTable

TWO_MODES = "erlang_mixture(weights=[0.8, 0.2], shapes=[1, 12], scale=0.5)"
SCORES = np.append(np.random.default_rng(1).standard_normal(20_000), [-9, -8, 0, 8, 9])


@pytest.mark.parametrize(
    "text",
    [TWO_MODES, "layer(of=pareto(shape=1.5, scale=1), attachment=1, limit=9)", "normal(mean=0, sd=1)"],
)
def test_it_gives_the_quantiles(text):
    law = parse(text)
    np.testing.assert_allclose(ScoreTable(law)(SCORES), law.at_score(SCORES), rtol=1e-7, atol=1e-14)


def test_the_gap_between_two_modes_is_tabulated_too():
    table, asked = ScoreTable(law := parse(TWO_MODES)), []
    table(SCORES)
    table.exact = lambda scores: asked.append(scores.size) or law.at_score(scores)
    table(SCORES)
    assert sum(asked) < 10
