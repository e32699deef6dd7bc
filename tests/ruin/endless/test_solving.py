"""The quick solutions under one draw, against the full ones."""

import numpy as np
import pytest

import xlrisk
from xlrisk.models.model import parse
from xlrisk.ruin.endless.levels import RUIN
from xlrisk.ruin.endless.solving import solved


def test_a_far_larger_capital_does_not_spoil_a_small_one():
    claims = "lognormal(mean=1, cv=0.5)"
    tied = f"mixture(weights=[0.25, 0.75], parts=[discrete(values=[0.5], probabilities=[1]), {claims}])"
    states = f"surplus(claims={claims}, rate=1, premium=6), surplus(claims={tied}, rate=1, premium=5)"
    process = f"regimes(states=[{states}], generator=[[-1, 1], [0.2, -0.2]])"
    answer = solved(parse(process).environment, np.array([3.1, 3000.1]), RUIN, np.array([1e-6, 1e-18]), None)
    assert answer.value[0] == pytest.approx(xlrisk.ruin_probability(process, 3.1, "inf").value, rel=0.005)
