"""The templates. Each module here declares one with `@template`, or adds pages to one with `@extends`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from xlrisk.discovery import load_modules
from xlrisk.errors import Refusal, shown, suggestion
from xlrisk.workbook.book import Workbook
from xlrisk.workbook.calculation import recalculate
from xlrisk.workbook.kit import Book

Builder = Callable[[Book], None]


@dataclass(frozen=True)
class Template:
    """`sample` is a change of inputs that moves the results, as `xlrisk calc --set` takes it."""

    name: str
    summary: str
    sample: Mapping[str, object]
    builder: Builder

    def uncalculated(self) -> Workbook:
        book = Book(self.summary)
        for builder in (self.builder, *_EXTENSIONS[self.name]):
            builder(book)
        return Workbook(book.close())

    def build(self) -> bytes:
        """The workbook with its values stored."""
        book = self.uncalculated()
        if problems := recalculate(book).problems:
            raise Refusal(f"the template {self.name} does not calculate; please report it. {problems[0]}")
        return book.to_bytes()


_TEMPLATES: dict[str, Template] = {}
_EXTENSIONS: dict[str, list[Builder]] = defaultdict(list)


def template(*, sample: Mapping[str, object]) -> Callable[[Builder], Builder]:
    """Register a function that fills a `Book` as the template of its name. Its docstring says what that answers."""

    def register(builder: Builder) -> Builder:
        summary = " ".join((builder.__doc__ or "").split())
        _TEMPLATES[builder.__name__] = Template(builder.__name__, summary, sample, builder)
        return builder

    return register


def extends(name: str) -> Callable[[Builder], Builder]:
    """Register a function that adds pages to a template, after its own."""

    def register(builder: Builder) -> Builder:
        _EXTENSIONS[name].append(builder)
        return builder

    return register


def templates() -> Mapping[str, Template]:
    load_modules(__name__)
    return dict(sorted(_TEMPLATES.items()))


def find_template(name: str) -> Template:
    """A template by its name, in any letter case, with or without .xlsx."""
    wanted = name.strip().lower().removesuffix(".xlsx").replace("-", "_")
    if wanted not in templates():
        raise Refusal(f"there is no template {shown(name)}. {suggestion(wanted, templates())}")
    return templates()[wanted]
