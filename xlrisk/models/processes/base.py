"""What every process gives, and the readers that the families share."""

from typing import ClassVar

from xlrisk.errors import Refusal, blame
from xlrisk.models import readers
from xlrisk.models.distributions.base import Distribution
from xlrisk.models.model import Model, model_of
from xlrisk.models.processes.environment import Environment
from xlrisk.numerics.arrays import floats

MOST_STATES = 20
_NEGLIGIBLE = 1e-9


class Process(Model):
    """An insurer's surplus over time, apart from its initial capital."""

    kind: ClassVar[str] = "process"

    @property
    def environment(self) -> Environment:
        raise NotImplementedError


read_loading = readers.bounded("above -1; a loading of 20% is 0.2", lambda x: x > -1)


def read_claims(value: object) -> Distribution:
    """A law of amounts that are not negative, and not all 0."""
    law = model_of(Distribution)(value)
    if law.support[0] < 0 and law.cdf(-1e-300) > _NEGLIGIBLE:
        raise Refusal(f"this {law.family} can be negative. Floor it at 0 with layer(of=..., attachment=0).")
    if law.support[1] <= 0:
        raise Refusal(f"this {law.family} is always 0. Give a law with positive values.")
    return law


def read_waits(value: object) -> Distribution:
    law = read_claims(value)
    law.require_moment(1)
    return law


def read_generator(value: object) -> tuple[tuple[float, ...], ...]:
    """Rates of change between states, with rows that sum to 0."""
    rows = readers.square_matrix(value)
    for place, row in enumerate(map(floats, rows)):
        leaving = row.sum() - row[place]
        if (row < 0).sum() > (row[place] < 0):
            raise Refusal(f"row {place + 1} has a negative rate off the diagonal. Rates of change must be 0 or more.")
        if abs(row.sum()) > 1e-3 * leaving:
            raise Refusal(f"row {place + 1} sums to {row.sum():.6g}, not 0. Put {0 - leaving:.12g} on its diagonal.")
    return rows


def loaded_premium(name: str, loading: float, waits: Distribution, claims: Distribution) -> float:
    """The premium per unit of time that a loading on expected claims gives."""
    with blame(name):
        return (1 + loading) * claims.mean / waits.mean
