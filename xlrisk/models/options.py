"""Options of a question, written like a model's parameters: "method=simulation, seed=7"."""

from typing import Self

from xlrisk import limits
from xlrisk.errors import Refusal, blame, shown
from xlrisk.models import readers
from xlrisk.models.model import build
from xlrisk.models.record import Record, parameter
from xlrisk.models.syntax import read_arguments

DEFAULT_SEED = 2010


class Options(Record):
    """Each kind of question declares its own subclass, so an option that it would ignore is refused."""

    @classmethod
    def read(cls, options: object) -> Self:
        """Options from their text, from an instance, or from None."""
        if isinstance(options, cls):
            return options
        with blame("options"):
            if readers.is_blank(options):
                return cls()
            if not isinstance(options, str) or "=" not in options:
                names = ", ".join(cls.parameters)
                raise Refusal(f'{shown(options)} is not options text. Write "name=value, name=value", with {names}.')
            return cls(**{name: build(value) for name, value in read_arguments(options).items()})


class SamplingOptions(Options):
    scenarios: int | None = parameter(
        readers.whole(100, limits.SCENARIOS), "How many scenarios a simulation draws.", default=None
    )
    seed: int = parameter(readers.whole(0, 2**32 - 1), "The seed of a simulation.", default=DEFAULT_SEED)
