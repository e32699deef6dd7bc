"""The grammar of model text and options. Text becomes a tree of plain values; nothing is evaluated."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn, TypeAlias

from xlrisk import limits
from xlrisk.errors import Refusal, shown
from xlrisk.models.numerals import ambiguous_numeral, may_be_thousands, read_numeral


@dataclass(frozen=True)
class Call:
    """`family(name=value, ...)`, with the family and the names in lower case."""

    family: str
    arguments: dict[str, "Node"]


Node: TypeAlias = "float | str | list[Node] | Call"

# A run such as 1,5,2 is one token: what its commas mean depends on where it stands.
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:\s*%)?"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<numbers>(?:[+\-\N{{MINUS SIGN}}\N{{EN DASH}}]\s*)?{_NUMBER}(?:(?<=[0-9]),(?=[0-9]){_NUMBER})*)
    |(?P<word>[^\W\d]\w*(?:[\s-]+[^\W\d]\w*(?=\s*\())?|∞)
    |(?P<quoted>"(?:[^"]|"")*"|'(?:[^']|'')*'|“[^“”]*”)
    |(?P<mark>\S))""",
    re.VERBOSE,
)
_THOUSANDS = re.compile(r"\D*[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?")


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


@dataclass
class _Habits:
    """How one model's own numbers are written. A model inside it may come from another cell, and differ."""

    numerals: list[str] = field(default_factory=list)
    lone_run: str | None = None  # a list such as [1,2] that was read as one number
    commas_part_items: bool = False

    def check(self, semicolons: bool) -> None:
        """Refuse "1,500" or "1.500" where the other numbers leave it open whether that is fifteen hundred."""
        if self.lone_run and self.commas_part_items:
            _refuse_run(self.lone_run)
        doubtful = [numeral for numeral in self.numerals if may_be_thousands(numeral)]
        clear = "".join(set(self.numerals).difference(doubtful))
        decimal_commas = any("," in numeral for numeral in self.numerals)
        for numeral in doubtful:
            if "," in numeral:
                # A spreadsheet that joins a number to text writes no final zero.
                is_open = "," not in clear and ("." in clear or numeral.endswith("0"))
            else:
                is_open = decimal_commas or (semicolons and "." not in clear and numeral.endswith("000"))
            if is_open:
                raise ambiguous_numeral(numeral)


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > limits.MODEL_TEXT:
            raise Refusal(f"the text has {len(text):,} characters. The limit is {limits.MODEL_TEXT:,}.")
        self.tokens = [
            _Token(kind, match[kind], match.start(kind))
            for match in _TOKEN.finditer(text.rstrip())
            if (kind := match.lastgroup)
        ]
        self.tokens += [_Token("end", "", len(text))] * 2
        self.index = 0
        self.semicolons = any(token.text == ";" for token in self.tokens)
        self.has_decimal_comma = False
        self.split_run: str | None = None
        self.habits = _Habits()

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *marks: str) -> bool:
        found = self.next.text in marks
        self.index += found
        return found

    def fail(self, wanted: str) -> NoReturn:
        found = "the text ends" if self.next.kind == "end" else f"found {shown(self.next.text)}"
        raise Refusal(f"expected {wanted} at character {self.next.position + 1}, but {found}.")

    def finish(self) -> None:
        if self.next.kind != "end":
            self.fail("nothing more")
        if self.split_run and self.has_decimal_comma:
            _refuse_run(self.split_run)
        self.habits.check(self.semicolons)

    def value(self, depth: int) -> Node:
        if depth > limits.NESTING:
            raise Refusal(f"models and lists are nested too deeply. The limit is {limits.NESTING} levels.")
        kind, text, _ = self.next
        if self.take("["):
            return self.items(depth + 1)
        if kind not in ("numbers", "word", "quoted"):
            self.fail("a value")
        self.index += 1
        if kind == "numbers":
            return self.number(text)
        if kind == "quoted":
            return text[1:-1].replace(text[-1] * 2, text[-1])
        return Call(text.lower(), self.arguments(")", depth + 1)) if self.take("(") else text

    def number(self, text: str) -> float:
        text = "".join(text.split())
        number = read_numeral(text, decimal_comma=self.semicolons)
        if number is None:
            raise Refusal(f"{shown(text)} is not one number. Leave out thousands separators; put lists in [ ].")
        self.has_decimal_comma |= "," in text
        self.habits.numerals.append(text)
        return number

    def arguments(self, closer: str, depth: int) -> dict[str, Node]:
        named: dict[str, Node] = {}
        outer, self.habits = self.habits, _Habits()
        while not self.take(closer):
            if self.next.kind == "end":
                self.fail(f'"{closer}"')
            if self.next.kind != "word" or self.tokens[self.index + 1].text != "=":
                self.fail("name=value (parameters are always named)")
            name = self.next.text.lower()
            if name in named:
                raise Refusal(f"{name} is given twice. Keep one.")
            self.index += 2
            named[name] = self.value(depth)
            if not self.take(",", ";") and self.next.text != closer:
                self.fail(f'"," or "{closer}"' if closer else '","')
        self.habits.check(self.semicolons)
        self.habits = outer
        return named

    def items(self, depth: int) -> list[Node]:
        items: list[Node | _Token] = []
        separators = set()
        while not self.take("]"):
            if self.next.kind == "numbers" and "," in self.next.text:
                items.append(self.next)
                self.index += 1
            else:
                items.append(self.value(depth))
            separator, following = self.next, self.tokens[self.index + 1]
            if self.take(",", ";"):
                separators.add(separator.text + " " * (following.position > separator.position + 1))
            elif separator.text != "]":
                self.fail('"," or "]"')
        self.habits.commas_part_items |= bool(separators & {",", ", "})
        return [
            value
            for item in items
            for value in (self.run(item.text, separators) if isinstance(item, _Token) else [item])
        ]

    def run(self, text: str, separators: set[str]) -> list[Node]:
        """Digits joined by commas inside a list: one number with a decimal comma, or several numbers."""
        pieces = text.split(",")
        if self.semicolons and "." not in text and len(pieces) == 2 and not separators & {",", ", "}:
            if not separators:
                self.habits.lone_run = text
            return [self.number(text)]
        if separators & {";", "; "} or any(re.match("0[0-9]", piece) for piece in pieces):
            _refuse_run(text)
        if "." not in text:
            if self.semicolons or ", " in separators:
                _refuse_run(text)
            self.split_run = text
        elif ", " in separators and _THOUSANDS.fullmatch(text):
            _refuse_run(text)
        self.habits.commas_part_items = True
        return [self.number(piece) for piece in pieces]


def _refuse_run(text: str) -> NoReturn:
    raise Refusal(
        f"{shown(text)} in a list is ambiguous: a comma may mark decimals or thousands, or part items. "
        "Use decimal points and a space after each comma, or put ; between all items."
    )


def read_value(text: str) -> Node:
    parser = _Parser(text)
    value = parser.value(0)
    parser.finish()
    return value


def read_arguments(text: str) -> dict[str, Node]:
    """`name=value, ...` with no family around it, as options are written."""
    parser = _Parser(text)
    arguments = parser.arguments("", 0)
    parser.index = min(parser.index, len(parser.tokens) - 1)
    parser.finish()
    return arguments
