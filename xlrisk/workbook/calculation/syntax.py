"""Formulas as files store them, parsed into trees."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from xlrisk.workbook.references import BRACKETS, QUOTED, RANGE, TEXT


class Unsupported(Exception):
    """A formula that a spreadsheet may calculate, and this engine can't."""


@dataclass(frozen=True, slots=True)
class Constant:
    """A number, text, truth value, error or array as it is written. An argument left out is ""."""

    text: str


@dataclass(frozen=True, slots=True)
class Reference:
    """A range or a name. `sheet` is "First:Last" for a run of sheets, and `columns` is a table's bracketed part."""

    sheet: str | None
    text: str
    is_range: bool
    columns: str = ""


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    arguments: tuple["Node", ...]
    is_rewritten: bool = False


@dataclass(frozen=True, slots=True)
class Operation:
    operator: str
    operands: tuple["Node", ...]


Node: TypeAlias = Constant | Reference | Call | Operation
MISSING = Constant("")

_WORD = r"(?:[^\W\d]|\\)[\w.\\?]*"
_ERROR = r"\#(?:N/A|DIV/0!|NAME\?|GETTING_DATA|[A-Z]+!)"
_QUALIFIER = rf"(?:{QUOTED}|\[[^\[\]]+\][\w.]*|(?!{RANGE}:)[\w.]+:[\w.]+|[\w.]+)!"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<qualifier>{_QUALIFIER})?(?:(?P<call>{_WORD})\(|(?P<range>{RANGE})|(?P<error>{_ERROR}(?:{RANGE})?)
            |(?P<name>{_WORD}(?:{BRACKETS})?|{BRACKETS}))
        |(?P<constant>{TEXT}|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[+-]?[0-9]+)?|\{{(?:{TEXT}|[^"{{}}])*\}})
        |(?P<sign><>|<=|>=|[-+*/^&=<>%:,()@\#])
    )""",
    re.X | re.I,
)
# Hosts put a namespace or a module's name before an add-in's function.
_OURS = re.compile(r"(?:.*\.|_XLDUDF_(?:.*?_)??)?(XR_\w+)")
_NEWER_FUNCTION = re.compile(r"\A(?:_XLFN\.|_XLWS\.)+")
COMPARISONS = ("=", "<>", "<", ">", "<=", ">=")
_BINDING = dict.fromkeys(COMPARISONS, 1) | {"&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5, "%": 6, ":": 9, "#": 10}
_PREFIXES = {"-": 7, "+": 7, "@": 8}
_OPERATOR_FUNCTIONS = {"SINGLE": "@", "ANCHORARRAY": "#"}


def _tokens(formula: str) -> list[re.Match[str]]:
    tokens, position = [], 0
    while position < len(formula):
        if not (token := _TOKEN.match(formula, position)):
            raise Unsupported(f"the formula can't be read at {formula[position : position + 20].strip()!r}")
        tokens.append(token)
        position = token.end()
    return tokens


def _sheet(token: re.Match[str]) -> str | None:
    sheet = (token["qualifier"] or "")[:-1]
    sheet = (sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet).removeprefix("[0]")
    if re.search(r"[\[\\/]", sheet):
        raise Unsupported("it reads another workbook")
    return sheet or None


class _Parser:
    def __init__(self, formula: str) -> None:
        self.tokens = _tokens(formula.strip())[::-1]

    @property
    def sign(self) -> str | None:
        return self.tokens[-1]["sign"] if self.tokens else None

    def take(self, sign: str) -> bool:
        return self.sign == sign and bool(self.tokens.pop())

    def stuck(self) -> Unsupported:
        if not self.tokens:
            return Unsupported("the formula is incomplete")
        if self.sign == "," or (self.tokens[-1][0][0] == " " and not self.sign):
            return Unsupported("it takes a union or an intersection of ranges")
        return Unsupported(f"the formula can't be read at {self.tokens[-1][0].strip()!r}")

    def expression(self, above: int = 0) -> Node:
        node = self.operand()
        while (operator := self.sign or "") in _BINDING and _BINDING[operator] > above:
            self.tokens.pop()
            node = Operation(operator, (node,) if operator in "%#" else (node, self.expression(_BINDING[operator])))
        return node

    def operand(self) -> Node:
        if not self.tokens or self.sign not in (None, "(", *_PREFIXES):
            raise self.stuck()
        token = self.tokens.pop()
        if token["sign"] == "(":
            inner = self.expression()
            if not self.take(")"):
                raise self.stuck()
            return inner
        if token["sign"]:
            return Operation(token["sign"], (self.expression(_PREFIXES[token["sign"]]),))
        if token["call"]:
            return self.call(token)
        if token["constant"]:
            return Constant(token["constant"])
        if token["error"]:
            return Constant("".join(token["error"].upper().partition("!")[:2]))
        if token["range"]:
            return Reference(_sheet(token), token["range"], True)
        name, bracket, columns = token["name"].partition("[")
        if name.upper() in ("TRUE", "FALSE"):
            return Constant(name.upper())
        return Reference(_sheet(token), name, False, bracket + columns)

    def call(self, token: re.Match[str]) -> Node:
        arguments: list[Node] = []
        while not self.take(")"):
            if arguments and not self.take(","):
                raise self.stuck()
            arguments.append(MISSING if self.sign in (",", ")") else self.expression())
        name = _NEWER_FUNCTION.sub("", token["call"].upper())
        if ours := _OURS.fullmatch(name):
            name = ours[1]
        elif token["qualifier"]:
            raise Unsupported(f"{name} is a function of another workbook or add-in")
        if name in _OPERATOR_FUNCTIONS and len(arguments) == 1:
            return Operation(_OPERATOR_FUNCTIONS[name], tuple(arguments))
        return Call(name, tuple(arguments))


@lru_cache(maxsize=20_000)
def parse(formula: str) -> Node:
    parser = _Parser(formula)
    node = parser.expression()
    if parser.tokens:
        raise parser.stuck()
    return node
