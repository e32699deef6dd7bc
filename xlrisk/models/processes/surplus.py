"""The classical and the renewal surplus process."""

from functools import cached_property

from xlrisk.models import readers
from xlrisk.models.claim_dependence.mixture import read_claim_dependence, unless_independent
from xlrisk.models.copulas.base import Dependence
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.distributions.gamma_family import Exponential
from xlrisk.models.processes.base import Process, loaded_premium, read_claims, read_loading, read_waits
from xlrisk.models.processes.environment import Environment, State
from xlrisk.models.record import DERIVED, parameter


class Surplus(Process, family="surplus", example="surplus(claims=exponential(mean=1), rate=1, premium=1.2)"):
    """Capital, plus a steady premium, less claims. Give rate or waits, and premium or loading."""

    claims: Distribution = parameter(read_claims, "The distribution of one claim.")
    rate: float = parameter(readers.positive, "Poisson claims per unit of time; or give waits.", default=DERIVED)
    waits: Distribution = parameter(read_waits, "The distribution of the time between claims.", default=DERIVED)
    premium: float = parameter(readers.positive, "Premium per unit of time; or give loading.", default=DERIVED)
    loading: float | None = parameter(read_loading, "The premium's margin over expected claims.", default=None)
    dependence: Dependence | None = parameter(
        read_claim_dependence,
        "Between the claims: a copula, common_claim, partition or a mixture; none if left out.",
        default=None,
    )

    def check(self) -> None:
        if self.one_of("rate", "waits") == "rate":
            self.derive(waits=Exponential(rate=self.rate))
        self.derive(rate=1 / self.waits.mean)
        self.one_of("premium", "loading")
        if self.loading is not None:
            self.derive(premium=loaded_premium("loading", self.loading, self.waits, self.claims))

    @cached_property
    def state(self) -> State:
        return State(self.premium, self.waits, self.claims, unless_independent(self.dependence, self.claims))

    @cached_property
    def environment(self) -> Environment:
        return Environment((self.state,))
