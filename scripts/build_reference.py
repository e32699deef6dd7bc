"""Rebuilds docs/reference.md from the registry of functions and families: `python scripts/build_reference.py`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from xlrisk.files import write_atomically
from xlrisk.formulas.cells import CellResult, Scalar
from xlrisk.formulas.help import all_families, family_help, option_groups, options_of, parameter_rows
from xlrisk.formulas.registry import Function, functions
from xlrisk.models.model import Model

PAGE = Path(__file__).resolve().parent.parent / "docs/reference.md"
_WHOLE_TABLE_CELLS = 8

_OPENING = """# Functions and families

<!-- Written by scripts/build_reference.py. Change the declarations, then run it. -->

A model is text in a cell, and a function is a question put to a model. [Model text](model-text.md) gives the syntax,
and the rules for cells and refusals. `XR_HELP` shows this reference in the sheet. Arguments in [ ] may be left out.
Results are shown to five digits.
"""


def _prose(text: str) -> str:
    return re.sub(r"([*|<\\])", r"\\\1", text)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(
        [f"| {' | '.join(header)} |", "|---" * len(header) + "|", *(f"| {' | '.join(row)} |" for row in rows)]
    )


def _terms(heading: str, rows: Iterable[Sequence[str]]) -> str:
    return _table([heading, "Meaning"], ([f"`{name}`", _prose(text)] for name, text in rows))


def _rounded(cell: Scalar) -> str:
    if isinstance(cell, float):
        return f"{float(f'{cell:.5g}'):.12g}"
    return re.sub(r"\d+\.\d{6,}", lambda long: _rounded(float(long[0])), str(cell))


def _result(result: CellResult) -> list[str]:
    if not isinstance(result, list):
        return [_rounded(result)]
    shown = result if len(result) * len(result[0]) <= _WHOLE_TABLE_CELLS or len(result) <= 3 else result[:2]
    lines = ["  |  ".join(map(_rounded, row)).rstrip(" |") for row in shown]
    return lines if len(shown) == len(result) else [*lines, "..."]


def _function(function: Function) -> Iterator[str]:
    yield f"### {function.name}"
    yield f"`{function.signature}`"
    yield _prose(function.help)
    arguments = _terms("Argument", ((argument.name, argument.help) for argument in function.arguments))
    if options := options_of(function):
        link = f"[Text of name=value pairs](#options-of-{option_groups()[options][0].lower()})"
        arguments = arguments.replace("Text of name=value pairs", link)
    yield arguments
    lines = _result(function(*function.example))
    yield f"    {function.example_formula}\n    → " + "\n      ".join(lines)


def _family_heading(family: type[Model]) -> str:
    shared = sum(other.family == family.family for other in all_families()) > 1
    return f"{family.family} ({family.kind})" if shared else family.family


def _family(family: type[Model]) -> Iterator[str]:
    yield f"### {_family_heading(family)}"
    yield _prose(family_help(family))
    if family.parameters:
        yield _terms("Parameter", parameter_rows(family))
    yield f"    {family.example}"


def _links(headings: Iterable[str]) -> str:
    anchors = {heading: re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
    return ", ".join(f"[{heading}](#{anchor})" for heading, anchor in anchors.items())


def _paragraphs() -> Iterator[str]:
    categories: dict[str, list[Function]] = {}
    for function in sorted(functions().values(), key=lambda function: function.category):
        categories.setdefault(function.category, []).append(function)
    kinds: dict[str, list[type[Model]]] = {}
    for family in all_families():
        kinds.setdefault(family.kind, []).append(family)

    yield _OPENING.strip()
    yield _table(["Topic", "Functions"], ([name, _links(f.name for f in group)] for name, group in categories.items()))
    yield _table(
        ["Kind", "Families"],
        ([kind.capitalize(), _links(map(_family_heading, group))] for kind, group in kinds.items()),
    )
    for category, listed in categories.items():
        yield f"## Functions: {category}"
        for function in listed:
            yield from _function(function)
    yield "## Options"
    for options, names in option_groups().items():
        yield f"### Options of {names[0]}"
        if names[1:]:
            yield f"Also of {', '.join(names[1:])}."
        yield _terms("Option", parameter_rows(options))
    for kind, group in kinds.items():
        yield f"## Families: {kind}"
        for family in group:
            yield from _family(family)


def page() -> str:
    return "\n\n".join(_paragraphs()) + "\n"


if __name__ == "__main__":
    write_atomically(PAGE, page().encode())
    print("Wrote docs/reference.md")
