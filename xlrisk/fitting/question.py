"""`fit`: from data and a family's name to a model."""

import re
from typing import Any

import numpy as np

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame, shown, suggestion
from xlrisk.fitting import copulas, parametric
from xlrisk.fitting.claims import Claims, read_claims, read_data
from xlrisk.fitting.erlang import fit_erlang_mixture
from xlrisk.fitting.goodness import ks_distance
from xlrisk.fitting.hyperexponential import fit_hyperexponential
from xlrisk.fitting.options import FitOptions
from xlrisk.fitting.ranks import read_ranks
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.survival import Survival
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model, families
from xlrisk.models.scenarios import Scenarios

_MIXTURES = {"erlang_mixture": fit_erlang_mixture, "hyperexponential": fit_hyperexponential}
_FITTED = (*parametric.FITS, *_MIXTURES, *copulas.FITS)
_OPTIONS = {
    "erlang_mixture": ("components", "criterion", "max_shape"),
    "hyperexponential": ("components", "criterion"),
    "gaussian": ("equal_rho",),
    "student": ("equal_rho", "df"),
}
_KS_FIVE_PERCENT = 1.358
_SURVIVAL = re.compile(r"survival[\s_(]+(?:of\s*=\s*)?(\w+)[\s()]*")


def fit(data: Any, family: str, options: FitOptions | str | None = None) -> Answer[Model]:
    """The model of a family that makes the data likeliest.

    A distribution takes a column of losses, and a copula a column for each line, of which it uses the ranks.
    "survival(gumbel)" fits a survival copula. The notes give the log-likelihood.
    """
    with blame("family"):
        name, turned = _read_family(family)
    chosen = FitOptions.read(options)
    table = read_data(data)
    with np.errstate(all="ignore"):
        answer = _fit_copula(table, name, turned, chosen) if name in copulas.FITS else _fit_law(table, name, chosen)
    return answer.noting(*table.notes)


def _read_family(family: object) -> tuple[str, bool]:
    name = family.strip().lower() if isinstance(family, str) else ""
    if turned := _SURVIVAL.fullmatch(name[:100]):
        if turned[1] not in copulas.FITS:
            raise Refusal(f"{shown(turned[1])} is no copula to fit. {suggestion(turned[1], copulas.FITS)}")
        return turned[1], True
    if (name := name.removesuffix("()").replace(" ", "_")) in _FITTED:
        return name, False
    if name.partition("(")[0] in _FITTED:
        raise Refusal(f"give the family's name alone: {name.partition('(')[0]}. XR_FIT_CHECK takes a whole model.")
    choices = f"Use {', '.join(_FITTED)}, or survival(clayton)."
    if name in families():
        raise Refusal(f"{name} can't be fitted. {choices}")
    raise Refusal(f"{shown(family)} is not known. {suggestion(name, _FITTED, choices)}")


def _fit_copula(table: Scenarios, name: str, turned: bool, options: FitOptions) -> Answer[Model]:
    options.allow_only(_OPTIONS.get(name, ()), name)
    with blame("data"):
        scores, notes = read_ranks(table)
    copula: Copula = copulas.FITS[name](-scores if turned else scores, options)
    remarks = []
    if copula.simplified().family == "independent" or (name == "fgm" and abs(copula.given["theta"]) == 1):
        remarks.append(f"Theta is at its bound: the data's dependence lies outside what {name} can express.")
    copula = Survival(of=copula) if turned else copula
    likelihood = f"Log-likelihood {copula.log_density(scores).sum():.10g}."
    return Answer(copula, "maximum likelihood of the ranks", None).noting(likelihood, *remarks, *notes)


def _fit_law(table: Scenarios, name: str, options: FitOptions) -> Answer[Model]:
    options.allow_only(("truncation", "limit", *_OPTIONS.get(name, ())), name)
    with blame("data"):
        claims = _checked(read_claims(table, options), name)
    if name in _MIXTURES:
        law: Distribution = _MIXTURES[name](claims, options)
        method = "EM with a common scale and a search over shapes" if name == "erlang_mixture" else "EM"
        notes = [f"The number of parts was chosen by {options.criterion.upper()}. The search may miss a better fit."]
    else:
        law, method = parametric.FITS[name](claims), "maximum likelihood"
        errors = ", ".join(f"{key} {error:.4g}" for key, error in parametric.standard_errors(claims, law).items())
        notes = [f"Standard errors from the sample: {errors}." if errors else "The sample gives no standard errors."]
    if claims.truncations.size and (unseen := float(law.cdf(claims.floor))):
        notes.append(
            f"The model is of all losses, from the ground up. It puts {100 * unseen:.4g}% of them below the truncation "
            "point, where there are no data."
        )
    if ks_distance(claims, law) * claims.size**0.5 > _KS_FIVE_PERCENT:
        notes.append("The fit is poor: the Kolmogorov-Smirnov test rejects it at 5%. See XR_FIT_CHECK.")
    likelihood = f"Log-likelihood {claims.log_likelihood(law):.10g} for {claims.size:,} losses."
    return Answer(law, method, None).noting(likelihood, *claims.notes(), *notes)


def _checked(claims: Claims, name: str) -> Claims:
    if name != "exponential" and claims.exact.amounts.size < 2:
        raise Refusal(f"{name} needs two or more different losses below their limit. Give more losses.")
    if name == "normal" or (name == "gpd" and claims.truncations.size):
        return claims
    amounts, counts = claims.recorded
    if (least := amounts.min()) < 0:
        raise Refusal(f"a loss of {least:.12g} is negative, which no {name} allows. Leave such out, or fit normal.")
    if least == 0 and name != "exponential":
        raise Refusal(
            f"{counts[amounts == 0].sum():,.0f} of the losses are 0, and {name} has no share at 0. "
            "Fit the others, then add that share with mixture and discrete."
        )
    return claims.above_zero()
