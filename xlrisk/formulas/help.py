"""Help on functions and families as rows of text, drawn from their declarations."""

from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.formulas.registry import Function, functions
from xlrisk.models.model import Model, families
from xlrisk.models.options import Options
from xlrisk.models.record import DERIVED, REQUIRED, Parameter, Record, write_value

_HEADER = ["Name", "Kind", "Description", "Example"]


def family_help(family: type[Model]) -> str:
    return " ".join((family.__doc__ or "").split("\n\n")[0].split())


def _parameter_help(parameter: Parameter) -> str:
    has_default = not any(parameter.default is mark for mark in (REQUIRED, DERIVED, None))
    return parameter.help + (f" Default: {write_value(parameter.default)}." if has_default else "")


def parameter_rows(record: type[Record]) -> list[list[str]]:
    return [[name, _parameter_help(parameter)] for name, parameter in record.parameters.items()]


def options_of(function: Function) -> type[Options] | None:
    """The class that reads a function's options, if it has any."""
    owners = (getattr(argument.read, "__self__", None) for argument in function.arguments)
    return next((owner for owner in owners if isinstance(owner, type) and issubclass(owner, Options)), None)


def all_families() -> list[type[Model]]:
    return sorted((family for group in families().values() for family in group), key=lambda f: (f.kind, f.family))


def _function_rows() -> list[list[str]]:
    return [[f.signature, "function", f.help, f.example_formula.removeprefix("=")] for f in functions().values()]


def _family_rows() -> list[list[str]]:
    return [[f"{f.family}({', '.join(f.parameters)})", f.kind, family_help(f), f.example] for f in all_families()]


def overview() -> list[list[str]]:
    return [_HEADER, *_function_rows(), *_family_rows()]


def help_on(topic: str) -> list[list[str]]:
    word = topic.strip().lower()
    if word in ("functions", "families"):
        return [_HEADER, *(_function_rows() if word == "functions" else _family_rows())]
    if word in families():
        return [
            row
            for family in families()[word]
            for row in ([family.family, family_help(family)], *parameter_rows(family), ["Example", family.example])
        ]
    if function := functions().get("XR_" + word.upper().removeprefix("XR_")):
        options = options_of(function)
        return [
            [function.signature, function.help],
            *([argument.name, argument.help] for argument in function.arguments),
            *([f"{name}=", text] for name, text in (parameter_rows(options) if options else [])),
            ["Example", function.example_formula.removeprefix("=")],
        ]
    remedy = suggestion(word, [*families(), *map(str.lower, functions())], "XR_HELP() lists the topics.")
    raise Refusal(f"topic: there is no help on {shown(topic)}. {remedy}")
