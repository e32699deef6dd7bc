"""The distributions that rest on the incomplete gamma function, which formualizer cuts short for large shapes."""

import math
from collections.abc import Callable
from typing import Any

from xlrisk.workbook.calculation.own.coercion import on_numbers, require


def _special() -> Any:
    from scipy import special

    return special


def _gamma(x: float, shape: float, scale: float, cumulative: float) -> float:
    require(x >= 0 and shape > 0 and scale > 0)
    if cumulative:
        return _special().gammainc(shape, x / scale)
    return math.exp(_special().xlogy(shape - 1, x / scale) - x / scale - math.lgamma(shape)) / scale


def _gamma_inverse(probability: float, shape: float, scale: float) -> float:
    require(shape > 0 and scale > 0)
    return _special().gammaincinv(shape, probability) * scale


def _poisson(count: float, mean: float, cumulative: float) -> float:
    require(count >= 0 and mean >= 0)
    return _special().pdtr(int(count), mean) if cumulative else _gamma(mean, int(count) + 1, 1, False)


_BY_NAMES: dict[str, Callable[..., float]] = {
    "GAMMA.DIST GAMMADIST": _gamma,
    "GAMMA.INV GAMMAINV": _gamma_inverse,
    "POISSON POISSON.DIST": _poisson,
    "CHISQ.DIST": lambda x, freedom, cumulative: _gamma(x, int(freedom) / 2, 2, cumulative),
    "CHISQ.INV": lambda probability, freedom: _gamma_inverse(probability, int(freedom) / 2, 2),
    "CHISQ.DIST.RT CHIDIST": lambda x, freedom: _special().chdtrc(int(freedom) or math.nan, x),
    "CHISQ.INV.RT CHIINV": lambda probability, freedom: _special().chdtri(int(freedom) or math.nan, probability),
}
FUNCTIONS = {name: on_numbers(function) for names, function in _BY_NAMES.items() for name in names.split()}
