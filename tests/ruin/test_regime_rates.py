"""The long-run rates of claims in regimes, against the chain of phases that phase-type waits make."""

import numpy as np
import pytest

from xlrisk.models.model import parse
from xlrisk.ruin.drift import least_drift

GENERATOR = "[[-0.7, 0.5, 0.2], [1.5, -2.5, 1], [0.3, 0.6, -0.9]]"


def regimes(shapes, nudge):
    states = ", ".join(
        f"surplus(claims=exponential(mean={mean}), waits=gamma(shape={shape + nudge}, scale=0.5), premium=3)"
        for mean, shape in zip((1, 4, 2), shapes, strict=True)
    )
    return parse(f"regimes(states=[{states}], generator={GENERATOR})").environment


@pytest.mark.parametrize("shapes", [(2, 2, 2), (2, 2, 3), (1, 4, 2)])
def test_waits_that_are_nearly_erlang(shapes):
    near = regimes(shapes, 1e-6)
    assert not np.any([state.waits.phases for state in near.states])
    assert least_drift(near) == pytest.approx(least_drift(regimes(shapes, 0)), abs=1e-5)
