"""A mixture of two Erlang laws of one order with a risk's first three moments (Johnson and Taaffe 1989)."""

import math
from fractions import Fraction

from xlrisk.answer import Answer, gather
from xlrisk.capital.moments import central_moment, moment
from xlrisk.capital.risks import RiskLike, as_risk, require_moment
from xlrisk.errors import Refusal
from xlrisk.models.distributions.gamma_family import ErlangMixture

_ROUNDING = 1e-10
_GREATEST_ORDER = 10**9
_NO_MATCH = "risk: no Erlang mixture has these moments, as"


def match_moments(risk: RiskLike) -> Answer[ErlangMixture]:
    """The mixture of the least order that has the risk's mean, variance and third moment."""
    risk = as_risk(risk)
    require_moment(risk, 3)
    moments = gather([moment(risk, 1), central_moment(risk, 2), central_moment(risk, 3)], (3,))
    law = erlang_pair(*map(float, moments.value))
    return Answer(
        law,
        f"two Erlang laws of order {law.shapes[0]:,} on three moments ({moments.method})",
        None,
        moments.scenarios,
        moments.seed,
        (*moments.notes, "Only three moments agree: the mixture's quantiles approximate those of the risk."),
    )


def erlang_pair(mean: float, variance: float, third_central: float) -> ErlangMixture:
    if mean <= 0:
        raise Refusal(f"{_NO_MATCH} the mean, {mean:.6g}, is not above 0. Give a risk of positive losses.")
    # Exact arithmetic, as the terms below nearly cancel for a narrow law.
    spread, skew = Fraction(variance) / Fraction(mean) ** 2, Fraction(third_central) / Fraction(mean) ** 3
    if spread * _GREATEST_ORDER <= 1:
        raise Refusal(f"{_NO_MATCH} the risk is constant, or nearly so. Use normal or discrete instead.")
    second, third = 1 + spread, 1 + 3 * spread + skew
    order = max(round(1 / spread), 1)
    if abs(order * spread - 1) < _ROUNDING and abs(skew * order**2 - 2) < 1000 * _ROUNDING:
        return ErlangMixture(weights=(0.5, 0.5), shapes=(order, order), scales=(mean / order,) * 2)
    # Above 0 for every law of positive losses but one with a single value beside 0.
    room = third / second**2 - 1
    if room * _GREATEST_ORDER <= 1:
        raise Refusal(
            f"{_NO_MATCH} the third is too small beside the others: the risk has gains, or only one loss above 0. "
            "Use the risk itself."
        )
    order = math.floor(float(max(1 / spread, 1 / room - 1)) * (1 + _ROUNDING)) + 1
    # The two scales, over their mean, are the two-point law with this variance and third central moment.
    scale_variance = second * order / (order + 1) - 1
    scale_third = third * order**2 / ((order + 1) * (order + 2))
    tilt = float((scale_third - 3 * scale_variance - 1) / scale_variance) / 2
    far = abs(tilt) + math.sqrt(tilt**2 + scale_variance)
    down, up = (float(scale_variance) / far, far) if tilt > 0 else (far, float(scale_variance) / far)
    # The smaller from the product of the two, since 1 - down may cancel.
    smaller = float((scale_third - (1 + scale_variance) ** 2) / scale_variance) / (1 + up)
    return ErlangMixture(
        weights=(up / (up + down), down / (up + down)),
        shapes=(order, order),
        scales=(smaller * mean / order, (1 + up) * mean / order),
    )
