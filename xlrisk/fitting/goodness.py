"""`fit_check`: how well a model describes some data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from xlrisk.answer import Answer
from xlrisk.errors import Refusal, blame
from xlrisk.fitting.claims import Claims, atoms_at, reaching, read_claims, read_data
from xlrisk.fitting.kolmogorov import distance_survival
from xlrisk.fitting.options import CheckOptions
from xlrisk.fitting.ranks import read_ranks
from xlrisk.models.copulas.base import Copula
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model, model_of
from xlrisk.models.options import DEFAULT_SEED
from xlrisk.models.scenarios import Scenarios
from xlrisk.numerics.arrays import Floats, Integers

QQ_POINTS = 100
_SCENARIOS = 2**15
_TERMS = ("location", "attachment", "limit", "terms", "allow_signed")  # parameters that are set, and not estimated


@dataclass(frozen=True)
class FitCheck:
    """A statistic that doesn't exist is None. `qq` has rows of the model's and the data's quantile."""

    observations: int
    parameters: int
    log_likelihood: float | None
    ks_statistic: float
    ks_p_value: float | None
    qq: Floats

    @property
    def aic(self) -> float | None:
        return self._criterion(2)

    @property
    def bic(self) -> float | None:
        return self._criterion(math.log(self.observations))

    def _criterion(self, price: float) -> float | None:
        return None if self.log_likelihood is None else price * self.parameters - 2 * self.log_likelihood


def fit_check(data: Any, model: Model | str, options: CheckOptions | str | None = None) -> Answer[FitCheck]:
    """Log-likelihood, AIC, BIC, the Kolmogorov-Smirnov distance and QQ points, for a distribution or a copula.

    Give the same truncation and limit as to `fit`.
    """
    with blame("model"):
        checked: Model = model_of(Distribution, Copula)(model)
    chosen = CheckOptions.read(options)
    table = read_data(data)
    with np.errstate(all="ignore"):
        if isinstance(checked, Copula):
            chosen.allow_only((), "a copula")
            return _check_copula(table, checked).noting(*table.notes)
        assert isinstance(checked, Distribution)
        with blame("data"):
            claims = read_claims(table, chosen)
        return _check_law(claims, checked).noting(*claims.notes(), *table.notes)


def parameter_count(model: Model) -> int:
    """The numbers that are free to vary."""

    def count(name: str, value: Any) -> int:
        if name in _TERMS:
            return 0
        if name == "correlation":
            return len(value) * (len(value) - 1) // 2
        if isinstance(value, tuple):
            return sum(count("", item) for item in value) - (name in ("weights", "probabilities", "initial"))
        return parameter_count(value) if isinstance(value, Model) else 1

    return sum(count(name, value) for name, value in model.given.items())


def _shown_places(count: int) -> Integers:
    """Up to `QQ_POINTS` different places in a sorted sample, which crowd toward its ends."""
    if count <= QQ_POINTS:
        return np.arange(count)
    reach = -scipy.special.ndtri(0.5 / count)
    spare = (scipy.special.ndtr(np.linspace(-reach, reach, QQ_POINTS)) - 0.5 / count) * count / (count - 1)
    return np.arange(QQ_POINTS) + np.rint(spare * (count - QQ_POINTS)).astype(np.intp)


def _finite_or_none(value: float, notes: list[str]) -> float | None:
    if math.isfinite(value):
        return value
    notes.append("There is no log-likelihood: under this model some of the data are impossible, or infinitely likely.")
    return None


def _product_limit(claims: Claims) -> tuple[Floats, Floats]:
    """The data's survival function just before and at each exact loss (Kaplan and Meier 1958)."""
    amounts, counts = claims.exact
    entries, exits = claims.truncations, claims.capped
    late = entries.size - np.append(0, entries.counts.cumsum())[np.searchsorted(entries.amounts, amounts, "right")]
    gone = np.append(0, exits.counts.cumsum())[np.searchsorted(exits.amounts, amounts, "right")]
    after = np.cumprod(1 - counts / (claims.size - late - gone - (counts.cumsum() - counts)))
    return np.append(1, after[:-1]), after


def ks_distance(claims: Claims, law: Distribution) -> float:
    """The largest gap between the model's and the data's distribution functions, where there are data."""
    amounts, recorded = claims.exact.amounts, reaching(law, np.array([claims.floor]))
    before, after = _product_limit(claims)
    above = law.sf(amounts) / recorded
    gaps = [above - after, above + atoms_at(law, amounts) / recorded - before]
    if claims.capped.size and claims.capped.amounts[-1] > amounts[-1]:
        gaps.append(reaching(law, claims.capped.amounts[-1:]) / recorded - after[-1])
    return float(np.abs(np.concatenate(gaps)).max())


def _check_law(claims: Claims, law: Distribution) -> Answer[FitCheck]:
    amounts, counts = claims.exact
    floor = np.array([claims.floor])
    if not (recorded := float(reaching(law, floor)[0])):
        raise Refusal("model: it has no losses above the truncation point. Check the units of both.")
    notes: list[str] = []
    try:
        likelihood = _finite_or_none(claims.log_likelihood(law), notes)
    except Refusal:
        likelihood = None
        notes.append(f"There is no log-likelihood, as this {law.family} has no density in closed form.")
    distance = ks_distance(claims, law)
    p_value = None
    if claims.truncations.amounts.size <= 1 and (claims.capped.amounts > amounts[-1]).all():
        p_value = distance_survival(distance, int(claims.size))
        notes.append("The p-value is too high if the model was fitted to these data, has atoms, or losses are capped.")
    else:
        notes.append("There is no p-value, as the losses differ in their truncation points or limits.")
    before, after = _product_limit(claims)
    places = _shown_places(int(claims.exact.size))
    owners = np.searchsorted(counts.cumsum(), places, side="right")
    within = (places + 0.5 - (counts.cumsum() - counts)[owners]) / counts[owners]
    tails = recorded * (before[owners] + within * (after - before)[owners])
    quantiles = law.locate(1 - tails, np.maximum(tails, 1e-300))
    check = FitCheck(
        claims.size, parameter_count(law), likelihood, distance, p_value, np.column_stack([quantiles, amounts[owners]])
    )
    return Answer(check, "likelihood and Kolmogorov-Smirnov distance").noting(*notes)


def _check_copula(table: Scenarios, copula: Copula) -> Answer[FitCheck]:
    with blame("data"):
        scores, remarks = read_ranks(table)
    (rows, lines), notes = scores.shape, list(remarks)
    with blame("model"):
        copula.check_lines(lines)
    try:
        likelihood = _finite_or_none(float(copula.simplified().log_density(scores).sum()), notes)
    except Refusal:
        likelihood = None
        notes.append("There is no log-likelihood, as this copula has no density.")
    sobol = scipy.stats.qmc.Sobol(copula.input_count(lines), rng=DEFAULT_SEED)
    with blame("model"):
        simulated = np.sort(copula.scores(scipy.special.ndtri(sobol.random(_SCENARIOS).T + 2.0**-31), lines).mean(0))
    observed = np.sort(scores.mean(axis=1))
    shares = np.searchsorted(simulated, observed) / _SCENARIOS
    distance = float(np.abs(shares - (np.arange(rows) + 0.5) / rows).max() + 0.5 / rows)
    places = _shown_places(rows)
    qq = np.column_stack([np.quantile(simulated, (places + 1) / (rows + 1)), observed[places]])
    notes.append("The distance and the QQ points are those of the lines' mean normal score, which has no p-value.")
    check = FitCheck(rows, parameter_count(copula), likelihood, distance, None, qq)
    return Answer(check, "likelihood of the ranks; simulated quantiles", None, _SCENARIOS, DEFAULT_SEED).noting(*notes)
