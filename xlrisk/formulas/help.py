"""Help on functions and families as rows of text, drawn from their declarations."""

import textwrap
from contextlib import suppress
from itertools import zip_longest

from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.formulas.cells import TEXT_LIMIT
from xlrisk.formulas.registry import Function, functions
from xlrisk.models.model import Model, families, family_named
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


def _family_rows(listed: list[type[Model]]) -> list[list[str]]:
    return [[f"{f.family}({', '.join(f.parameters)})", f.kind, family_help(f), f.example] for f in listed]


def fitted(rows: list[list[str]]) -> list[list[str]]:
    """The rows with any text that is too long for a cell of an array carried on below."""
    pieces = ([textwrap.wrap(text, TEXT_LIMIT, break_on_hyphens=False) for text in row] for row in rows)
    return [list(line) for row in pieces for line in zip_longest(*row, fillvalue="")]


def overview() -> list[list[str]]:
    return [_HEADER, *_function_rows(), *_family_rows(all_families())]


def option_groups() -> dict[type[Options], list[str]]:
    """Each set of options, with the names of the functions that take it."""
    groups: dict[type[Options], list[str]] = {}
    for name, function in functions().items():
        if options := options_of(function):
            groups.setdefault(options, []).append(name)
    return groups


def _lists() -> dict[str, list[list[str]]]:
    lists = {"functions": [_HEADER, *_function_rows()], "families": [_HEADER, *_family_rows(all_families())]}
    for family in all_families():
        plural = family.kind + ("es" if family.kind.endswith("s") else "s")
        lists.setdefault(plural, [_HEADER]).extend(_family_rows([family]))
    lists["options"] = [["Option", "Functions", "Description"]] + [
        [name, ", ".join(names), text]
        for options, names in option_groups().items()
        for name, text in parameter_rows(options)
    ]
    return lists


def _on_function(function: Function) -> list[list[str]]:
    options = options_of(function)
    return [
        [function.signature, function.help],
        *([argument.name, argument.help] for argument in function.arguments),
        *([f"{name}=", text] for name, text in (parameter_rows(options) if options else [])),
        ["Example", function.example_formula.removeprefix("=")],
    ]


def _on_family(family: type[Model]) -> list[list[str]]:
    return [[family.family, family_help(family)], *parameter_rows(family), ["Example", family.example]]


def help_on(topic: str) -> list[list[str]]:
    """Help on a function, a family or a list of them. A model's text stands for its family."""
    word = topic.partition("(")[0].strip().lower()
    with suppress(Refusal):
        return [row for family in family_named(word) for row in _on_family(family)]
    if function := functions().get("XR_" + word.upper().removeprefix("XR_")):
        return _on_function(function)
    lists = _lists()
    for name in (word, f"{word}s", f"{word}es"):
        if name in lists:
            return lists[name]
    remedy = suggestion(word, [*families(), *lists, *map(str.lower, functions())], "XR_HELP() lists the topics.")
    raise Refusal(f"topic: there is no help on {shown(topic)}. {remedy}")
