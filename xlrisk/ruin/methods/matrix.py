"""Phase-type claims and waits: a matrix equation for each discount rate, and a Laplace inversion in time."""

import math

import numpy as np

from xlrisk.answer import Answer
from xlrisk.models.processes.base import Process
from xlrisk.numerics.arrays import EPSILON, Floats
from xlrisk.numerics.laplace import Inversion
from xlrisk.ruin.accuracy import settled
from xlrisk.ruin.arrivals import independent_claims, periods
from xlrisk.ruin.fluid import Fluid
from xlrisk.ruin.options import RuinOptions
from xlrisk.ruin.register import Declined, ruin_method
from xlrisk.ruin.ripples import ripples

_TERMS = 40
_MOST_SECONDS = 1.5
_REMEDY = "Use method=lattice."
_UNRESOLVED = 1e-100


@ruin_method("exact", rank=10)
def by_matrices(process: Process, capitals: Floats, horizon: float, options: RuinOptions) -> Answer[Floats]:
    environment = independent_claims(process)
    spans = periods(environment, horizon)
    if spans.after is not None:
        raise Declined(f"a change at a known date is not phase-type. {_REMEDY}")
    fluid = Fluid(spans.first)
    count = 1 if math.isinf(horizon) else _TERMS
    equation = count * fluid.process.size**3 * (1e-6 + 2e-8 * fluid.size)
    seconds = min(fluid.costs(count, capitals)) + equation
    if seconds > _MOST_SECONDS:
        raise Declined(f"there are too many phases for a capital this large. {_REMEDY}")
    # Each claim that the capital can absorb adds its rounding error.
    mean_claim = max(band.mean for band in fluid.process.bands)
    noise = EPSILON * (10 + fluid.size / 4 + capitals / mean_claim)
    if math.isinf(horizon):
        values = fluid.discounted_ruin(np.zeros(1, dtype=complex), capitals)[0]
        errors = 8 * noise * values + 1e-300
        return settled(values, errors, "matrix-analytic (phase-type)", 1e-7, _REMEDY, _UNRESOLVED)
    rounds = _MOST_SECONDS / seconds
    invert = Inversion(
        1e-7,
        _TERMS,
        int(_TERMS * min(max(rounds, 2), 64)),
        min(noise.max(), 1e-11),
        most_lines=int(min(2 * rounds, 16)),
        ripples=ripples(environment, horizon),
    )
    values, errors = invert(lambda rates: fluid.discounted_ruin(rates, capitals) / rates[:, None], horizon)
    method = "matrix-analytic (phase-type), with Laplace inversion in time"
    return settled(values, errors + noise * np.abs(values), method, 1e-5, _REMEDY, _UNRESOLVED)
