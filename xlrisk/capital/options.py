"""Options of the questions on capital."""

from xlrisk.errors import Refusal
from xlrisk.models import readers
from xlrisk.models.options import SamplingOptions
from xlrisk.models.record import parameter


class CapitalOptions(SamplingOptions):
    method: str = parameter(
        readers.choice("auto", "exact", "lattice", "simulation", quadrature="exact", fft="lattice"),
        "auto, exact (closed form, transform or quadrature), lattice or simulation.",
        default="auto",
    )
    step: float | None = parameter(readers.positive, "The step of a plain lattice, with no refinement.", default=None)
    rule: str | None = parameter(
        readers.choice("lower", "upper", "mean"),
        "How a plain lattice rounds: lower (losses up), upper (losses down) or mean (the mean is kept).",
        default=None,
    )

    def check(self) -> None:
        if self.wants_plain_lattice and self.method not in ("auto", "lattice"):
            raise Refusal(f"step and rule belong to method=lattice, not to method={self.method}. Remove them.")
        if self.scenarios is not None and (self.method in ("exact", "lattice") or self.wants_plain_lattice):
            raise Refusal("scenarios belongs to method=simulation. Remove it, or change the method.")

    @property
    def wants_plain_lattice(self) -> bool:
        return self.step is not None or self.rule is not None
