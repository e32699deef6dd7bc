"""The Python interface. Every name here is kept in later releases."""

from xlrisk.answer import Answer
from xlrisk.capital import (
    allocate,
    cdf,
    cte,
    economic_capital,
    match_moments,
    moment,
    premium,
    simulate,
    stats,
    tvar,
    var,
)
from xlrisk.dependence import copula_cdf, kendall
from xlrisk.errors import Refusal
from xlrisk.fitting.goodness import FitCheck, fit_check
from xlrisk.fitting.question import fit
from xlrisk.indicators.questions import allocate_optimal, indicator
from xlrisk.models.claim_dependence.groups import CommonClaim, Partition
from xlrisk.models.claim_dependence.mixture import ClaimMixture
from xlrisk.models.copulas.base import Copula
from xlrisk.models.copulas.clayton import Clayton
from xlrisk.models.copulas.elliptical import Gaussian, Student
from xlrisk.models.copulas.extremes import Comonotonic, Independent
from xlrisk.models.copulas.fgm import Fgm
from xlrisk.models.copulas.frank import Frank
from xlrisk.models.copulas.gumbel import Gumbel
from xlrisk.models.copulas.joe import Joe
from xlrisk.models.copulas.mixture import CopulaMixture
from xlrisk.models.copulas.survival import Survival
from xlrisk.models.discounting.discounted_claims import DiscountedClaims
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.beta import Beta
from xlrisk.models.distributions.compound import Compound
from xlrisk.models.distributions.counts import Binomial, NegativeBinomial, Poisson
from xlrisk.models.distributions.discrete import Discrete
from xlrisk.models.distributions.gamma_family import ErlangMixture, Exponential, Gamma, Hyperexponential
from xlrisk.models.distributions.mixture import Mixture
from xlrisk.models.distributions.normal_family import Lognormal, Normal
from xlrisk.models.distributions.pareto_family import GeneralisedPareto, Pareto
from xlrisk.models.distributions.phase_type import PhaseType
from xlrisk.models.distributions.reinsurance import Layer, Net
from xlrisk.models.distributions.weibull import Weibull
from xlrisk.models.model import Model, parse
from xlrisk.models.portfolios.base import JointRisk
from xlrisk.models.portfolios.correlated_pareto import CorrelatedPareto
from xlrisk.models.portfolios.marshall_olkin import MarshallOlkin
from xlrisk.models.portfolios.multi_period import MultiPeriod
from xlrisk.models.portfolios.portfolio import Portfolio
from xlrisk.models.processes.base import Process
from xlrisk.models.processes.cycle import Cycle, PhasedCycle
from xlrisk.models.processes.regimes import Regimes
from xlrisk.models.processes.surplus import Surplus
from xlrisk.models.scenarios import Scenarios
from xlrisk.ruin.adjustment import lundberg
from xlrisk.ruin.capital import ruin_capital
from xlrisk.ruin.probability import ruin_probability
from xlrisk.ruin.red.deviations import area_rate
from xlrisk.ruin.red.questions import area_in_red, time_in_red
from xlrisk.ruin.red.reserves import allocate_reserve
from xlrisk.ruin.sample_paths import surplus_paths
from xlrisk.solvency import (
    bscr,
    distribution_report,
    eligible_funds,
    health_scr,
    mcr,
    mcr_linear,
    nonlife_scr,
    operational_scr,
    premium_reserve,
    premium_reserve_table,
    premium_volume,
    scr,
    solvency_parameters,
    solvency_ratio,
    sqrt_aggregate,
    sqrt_allocate,
)

__all__ = [
    "Answer",
    "Beta",
    "Binomial",
    "ClaimMixture",
    "Clayton",
    "CommonClaim",
    "Comonotonic",
    "Compound",
    "Copula",
    "CopulaMixture",
    "CorrelatedPareto",
    "Cycle",
    "DiscountedClaims",
    "Discrete",
    "Distribution",
    "ErlangMixture",
    "Exponential",
    "Fgm",
    "FitCheck",
    "Frank",
    "Gamma",
    "Gaussian",
    "GeneralisedPareto",
    "Gumbel",
    "Hyperexponential",
    "Independent",
    "Joe",
    "JointRisk",
    "Layer",
    "Lognormal",
    "MarshallOlkin",
    "Mixture",
    "Model",
    "MultiPeriod",
    "NegativeBinomial",
    "Net",
    "Normal",
    "Pareto",
    "Partition",
    "PhaseType",
    "PhasedCycle",
    "Poisson",
    "Portfolio",
    "Process",
    "Refusal",
    "Regimes",
    "Scenarios",
    "Student",
    "Surplus",
    "Survival",
    "Weibull",
    "allocate",
    "allocate_optimal",
    "allocate_reserve",
    "area_in_red",
    "area_rate",
    "bscr",
    "cdf",
    "copula_cdf",
    "cte",
    "distribution_report",
    "economic_capital",
    "eligible_funds",
    "fit",
    "fit_check",
    "health_scr",
    "indicator",
    "kendall",
    "lundberg",
    "match_moments",
    "mcr",
    "mcr_linear",
    "moment",
    "nonlife_scr",
    "operational_scr",
    "parse",
    "premium",
    "premium_reserve",
    "premium_reserve_table",
    "premium_volume",
    "ruin_capital",
    "ruin_probability",
    "scr",
    "simulate",
    "solvency_parameters",
    "solvency_ratio",
    "sqrt_aggregate",
    "sqrt_allocate",
    "stats",
    "surplus_paths",
    "time_in_red",
    "tvar",
    "var",
]
