"""Principles that share capital among lines (Barges 2010, equations 10 to 14)."""

from collections.abc import Callable

import numpy as np

from xlrisk.answer import Answer
from xlrisk.capital.measures import OptionsLike, tvar
from xlrisk.capital.moments import covariances_with_total
from xlrisk.capital.options import CapitalOptions
from xlrisk.capital.register import ask
from xlrisk.capital.risks import Risk, RiskLike, as_risk, part_of, require_moment
from xlrisk.capital.shapley import shapley
from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats, floats


def _in_proportion(total: Answer[float], keys: Answer[Floats], name: str) -> Answer[Floats]:
    whole, key_errors = keys.value.sum(), keys.errors
    if abs(whole) <= 1e-12 * np.abs(keys.value).sum() + 10 * key_errors.sum():
        raise Refusal(f"principle: the {name} sum to zero, so they give no proportions. Use the tvar principle.")
    shares = keys.value / whole
    share_errors = (key_errors + np.abs(shares) * key_errors.sum()) / abs(whole)
    return total.restated(
        total.value * shares,
        method=f"TVaR by {total.method}, shared by {name} ({keys.method})",
        error=abs(total.value) * share_errors + np.abs(shares) * total.errors,
        scenarios=total.scenarios or keys.scenarios,
        seed=keys.seed if total.seed is None else total.seed,
    )


def _covariance(risk: Risk, level: float, options: CapitalOptions) -> Answer[Floats]:
    require_moment(risk, 2)
    return _in_proportion(tvar(risk, level, options), covariances_with_total(risk), "covariances with the total")


def _proportional(risk: Risk, level: float, options: CapitalOptions) -> Answer[Floats]:
    lines = range(len(risk.line_names))
    if isinstance(risk, Scenarios):
        alone = [tvar(Scenarios(risk.losses[:, line], check=False), level) for line in lines]
    else:
        alone = [tvar(part_of(risk, [line]), level, options if options.wants_plain_lattice else None) for line in lines]
    methods = "; ".join(dict.fromkeys(answer.method for answer in alone))
    keys = Answer(floats([answer.value for answer in alone]), methods, floats([a.errors for a in alone]))
    return _in_proportion(tvar(risk, level, options), keys, "stand-alone TVaRs")


_PRINCIPLES: dict[str, Callable[[Risk, float, CapitalOptions], Answer[Floats]]] = {
    "tvar": lambda risk, level, options: ask(risk, options, lambda total: total.tvar_shares(level)),
    "cte": lambda risk, level, options: ask(risk, options, lambda total: total.cte_shares(level)),
    "var": lambda risk, level, options: ask(risk, options, lambda total: total.var_shares(level)),
    "covariance": _covariance,
    "proportional": _proportional,
    "shapley": shapley,
}
PRINCIPLES = tuple(_PRINCIPLES)
read_principle = readers.choice(*PRINCIPLES, euler="tvar")


def allocate(portfolio: RiskLike, level: float, principle: str = "tvar", options: OptionsLike = None) -> Answer[Floats]:
    """Capital by line.

    "tvar", "cte" and "var" give each line's contribution to that measure. "covariance", "proportional" and
    "shapley" share out the TVaR.
    """
    risk = as_risk(portfolio, "portfolio")
    with blame("level"):
        if np.size(level) > 1:
            raise Refusal("an allocation takes one level. Use a formula for each.")
        level = readers.level(level)
    with blame("principle"):
        share_out = _PRINCIPLES[read_principle(principle)]
    require_moment(risk, 1)
    return share_out(risk, level, CapitalOptions.read(options))
