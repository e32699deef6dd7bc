"""Models, the register of their families, and the step from text to model."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar, cast

from xlrisk.discovery import load_modules
from xlrisk.errors import Refusal, blame, shown, suggestion
from xlrisk.models.readers import vector
from xlrisk.models.record import Record
from xlrisk.models.syntax import Call, Node, read_value
from xlrisk.numerics.cache import cached

_FAMILIES: dict[str, list[type["Model"]]] = {}


class Model(Record):
    """A subclass with `family=` and `example=` in its class line is a family. Its docstring is its help."""

    family: ClassVar[str]
    example: ClassVar[str]
    kind: ClassVar[str]

    def __init_subclass__(cls, family: str = "", example: str = "") -> None:
        super().__init_subclass__()
        if family:
            cls.family, cls.example = family, example
            _FAMILIES.setdefault(family, []).append(cls)

    def __init__(self, /, **arguments: Any) -> None:
        with blame(self.family):
            try:
                super().__init__(**arguments)
            except (OverflowError, ZeroDivisionError):
                raise Refusal("a parameter is too large or too small to compute with. Change the units.") from None

    @classmethod
    def suits(cls, arguments: Mapping[str, Any]) -> bool:
        """Families that share a name, as the mixtures do, say here which arguments are theirs."""
        return True

    @cached_property
    def text(self) -> str:
        return f"{self.family}({super().text})"


def families() -> Mapping[str, list[type[Model]]]:
    load_modules("xlrisk.models")
    return _FAMILIES


def family_named(name: str) -> list[type[Model]]:
    """The families of a name, which may be written as in "Negative binomial" or "log-normal"."""
    if name in families():
        return families()[name]
    letters = re.sub(r"[\s_-]", "", name.lower())
    for known, candidates in families().items():
        if known.replace("_", "") == letters:
            return candidates
    remedy = suggestion(name.lower(), families(), "XR_HELP() lists the families.")
    raise Refusal(f"there is no family {shown(name)}. {remedy}")


def create(family: str, arguments: Mapping[str, Any]) -> Model:
    candidates = family_named(family)
    for candidate in candidates:
        if len(candidates) == 1 or candidate.suits(arguments):
            return candidate(**arguments)
    kinds = " or all ".join(f"{candidate.kind}s" for candidate in candidates)
    raise Refusal(f"{family}: give parts that are all {kinds}.")


def build(node: Node) -> Any:
    """The models in a parsed tree, built from the inside out."""
    if isinstance(node, Call):
        family = family_named(node.family)[0].family
        with blame(family):
            arguments = {name: _build_part(name, value) for name, value in node.arguments.items()}
        return create(family, arguments)
    if isinstance(node, list):
        return [_build_part(f"item {place}", item) for place, item in enumerate(node, 1)]
    return node


def _build_part(place: str, node: Node) -> Any:
    if isinstance(node, float | str):
        return node
    with blame(place[:40]):
        return build(node)


@cached
def parse(text: str) -> Model:
    """The model that some text describes, such as "exponential(mean=2)"."""
    node = read_value(text)
    if isinstance(node, str):
        if "(" in node:
            raise Refusal("the model stands in quotation marks. Leave them out: in a cell it needs none.")
        # A bare word, as a drop-down list gives, stands for a family without parameters.
        node = Call(node.lower(), {})
    if not isinstance(node, Call):
        raise Refusal(f"{shown(text)} is not a model. Write one like exponential(mean=2).")
    return build(node)


Kind = TypeVar("Kind", bound=Model)


def model_of(*kinds: type[Kind] | Callable[..., Kind]) -> Callable[[Any], Kind]:
    """A reader of a model of some kinds, or of its text."""
    classes = cast(tuple[type[Kind], ...], kinds)

    def read_model(value: object) -> Kind:
        model = _any_model(value)
        if isinstance(model, classes):
            return model
        found = f"{model.family} is a {model.kind}" if isinstance(model, Model) else f"{shown(model)} is not a model"
        raise Refusal(f"{found}. Give a {' or a '.join(kind.kind for kind in classes)}; XR_HELP() lists them.")

    return read_model


def parts_are(kind: type[Model], arguments: Mapping[str, Any]) -> bool:
    """For a mixture's `suits`: whether all its parts are of one kind."""
    with blame("mixture: parts"):
        if arguments.get("parts") is None:
            raise Refusal("they are missing. Add parts=[...], a list of models.")
        parts = vector(_any_model)(arguments["parts"])
    return all(isinstance(part, kind) for part in parts)


def _any_model(value: object) -> object:
    return parse(value) if isinstance(value, str) else build(value) if isinstance(value, Call) else value
