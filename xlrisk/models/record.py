"""Immutable sets of named, checked parameters: the base of models and options."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self, dataclass_transform

from xlrisk.errors import Refusal, blame, suggestion
from xlrisk.models.numerals import write_numeral

REQUIRED: Any = object()
DERIVED: Any = object()
"""The default of a parameter that `check` works out from the others when it isn't given."""


@dataclass(frozen=True)
class Parameter:
    read: Callable[[Any], Any]
    help: str
    default: Any


def parameter(read: Callable[[Any], Any], help: str, *, default: Any = REQUIRED) -> Any:
    """Declare a parameter. `read` checks a given value and returns it in immutable form."""
    return Parameter(read, help, default)


@dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False, field_specifiers=(parameter,))
class Record:
    """Subclasses declare `name: type = parameter(...)`, and override `check` for rules across parameters."""

    parameters: ClassVar[dict[str, Parameter]] = {}

    def __init_subclass__(cls) -> None:
        declared = {name: value for name, value in vars(cls).items() if isinstance(value, Parameter)}
        cls.parameters = cls.parameters | declared
        for name in declared:
            delattr(cls, name)

    def __init__(self, /, **arguments: Any) -> None:
        for name in arguments:
            if name not in self.parameters:
                remedy = suggestion(name, self.parameters) if self.parameters else "It takes none."
                raise Refusal(f"there is no parameter {name[:40]}. {remedy}")
        given = {}
        for name, declared in self.parameters.items():
            if arguments.get(name) is not None:
                with blame(name):
                    given[name] = vars(self)[name] = declared.read(arguments[name])
            elif declared.default is REQUIRED:
                raise Refusal(f"{name} is missing. Add {name}=... ({declared.help.rstrip('.')}).")
            elif declared.default is not DERIVED:
                vars(self)[name] = declared.default
        vars(self)["_given"] = given
        self.check()

    @property
    def given(self) -> Mapping[str, Any]:
        """The parameters that were stated, as opposed to defaults and derived values."""
        return vars(self)["_given"]

    def check(self) -> None:
        """Refuse parameters that don't go together, and derive those not given."""

    def derive(self, **values: Any) -> None:
        """For `check`: set the attributes that weren't given."""
        vars(self).update({name: value for name, value in values.items() if name not in self.given})

    def one_of(self, *choices: str) -> str:
        """For `check`: which of several ways to state the same thing was used. Each is names joined by " and "."""
        stated = {name for choice in choices for name in choice.split(" and ")} & self.given.keys()
        for choice in choices:
            if stated == set(choice.split(" and ")):
                return choice
        raise Refusal(f"give either {', or '.join(choices)}{', and no mix of them' if len(stated) > 1 else ''}.")

    def same_length(self, *names: str) -> None:
        lengths = [len(getattr(self, name)) for name in names]
        if len(set(lengths)) > 1:
            counts = ", ".join(f"{name} has {length}" for name, length in zip(names, lengths, strict=True))
            raise Refusal(f"the lists differ in length: {counts}. Give as many of each.")

    def replace(self, **changes: Any) -> Self:
        """A copy with some parameters changed; None removes one."""
        return type(self)(**{**self.given, **changes})

    @cached_property
    def text(self) -> str:
        """The canonical form, which reads back as an equal record."""
        return ", ".join(f"{name}={write_value(value)}" for name, value in self.given.items())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: use replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(self) is type(other) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return self.text


class Label(str):
    """A user's own text, always written in quotes."""


def write_value(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return write_numeral(value)
    if isinstance(value, tuple):
        return f"[{', '.join(map(write_value, value))}]"
    if isinstance(value, str) and (isinstance(value, Label) or not re.fullmatch(r"[^\W\d]\w*", value)):
        return '"' + value.replace('"', '""') + '"'
    return str(value)
