"""Rewrites a cell's formula into one that formualizer evaluates as Excel would the original."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import reduce
from typing import NamedTuple

from xlrisk import limits
from xlrisk.errors import suggestion
from xlrisk.formulas.registry import functions
from xlrisk.workbook.addresses import LAST_ROW, Area, Place
from xlrisk.workbook.calculation import own
from xlrisk.workbook.calculation.built_in import is_built_in
from xlrisk.workbook.calculation.rewrites import rewritten, with_last_sum
from xlrisk.workbook.calculation.scope import Cell, Scope
from xlrisk.workbook.calculation.signatures import GIVES_ARRAY, NEEDS_CELLS, parameter_kinds
from xlrisk.workbook.calculation.syntax import (
    COMPARISONS,
    MISSING,
    Call,
    Constant,
    Node,
    Operation,
    Reference,
    Unsupported,
    parse,
)
from xlrisk.workbook.values import Formula

_LONGEST_RUN = 80  # the engine refuses a tree that is a few hundred operators deep


class Size(IntEnum):
    ONE = 0
    UNKNOWN = 1
    MANY = 2


class Term(NamedTuple):
    """A translated expression. `place` is set when it is a range known beforehand, and it is at least of `shape`."""

    text: str
    size: Size = Size.ONE
    is_reference: bool = False
    place: Place | None = None
    shape: tuple[int, int] = (1, 1)


@dataclass
class Translation:
    """A formula's new text, the ranges that it reads and the functions that it calls."""

    text: str = ""
    size: Size = Size.ONE
    places: list[Place] = field(default_factory=list)
    calls: set[str] = field(default_factory=set)


def translate(formula: Formula, cell: Cell, number: int, scope: Scope) -> Translation:
    """`number` stands for the cell in calls of XR_ functions, so that their refusals can be traced to it."""
    if formula.is_data_table:
        raise Unsupported("it is a what-if data table, for which there is xlrisk sweep")
    translator = _Translator(cell, number, scope)
    try:
        tree = parse(formula.text)
        term = translator.value(tree if formula.area else with_last_sum(tree), bool(formula.area))
    except RecursionError:
        raise Unsupported("it is nested too deeply, or uses a name that refers to itself") from None
    translator.found.text, translator.found.size = term.text, term.size
    return translator.found


def _largest(terms: list[Term]) -> Size:
    return max((term.size for term in terms), default=Size.ONE)


def _check_size(cells: int) -> None:
    if cells > limits.RANGE_CELLS:
        raise Unsupported(f"it works on {cells:,} cells at once, and the limit is {limits.RANGE_CELLS:,}")


def _chain(node: Operation) -> tuple[list[str], list[Node]]:
    """The operators and operands of a run such as a+b-c, which as a tree would be as deep as it is long."""
    peers = next((group for group in (("+", "-"), ("*", "/"), ("&",)) if node.operator in group), ())
    signs, first, rest = [node.operator], node.operands[0], list(node.operands[1:])
    while rest and isinstance(first, Operation) and first.operator in peers and len(first.operands) == 2:
        signs.insert(0, first.operator)
        rest.insert(0, first.operands[1])
        first = first.operands[0]
    return signs, [first, *rest]


def _arithmetic(signs: list[str], operands: list[Term]) -> str:
    steps = [sign + term.text for sign, term in zip(signs, operands[1:], strict=True)]
    if len(steps) > _LONGEST_RUN:
        start = "+(0" if signs[0] in "+-" else "*(1"
        steps = [start + "".join(steps[at : at + _LONGEST_RUN]) + ")" for at in range(0, len(steps), _LONGEST_RUN)]
    return f"({operands[0].text}{''.join(steps)})"


def _joined(left: Node, right: Node) -> Node:
    return Operation("&", (left, right))


def _called(name: str, *arguments: str | Term) -> str:
    return f"{name}({','.join(a if isinstance(a, str) else a.text for a in arguments)})"


def _given(kinds: str, terms: list[Term]) -> str:
    """The kinds of a call's arguments, with "-" for each that is left out."""
    return '"' + "".join(kind if term.text else "-" for kind, term in zip(kinds, terms, strict=True)) + '"'


def _are_alike(terms: list[Term]) -> bool:
    shapes = [term.place.area.shape for term in terms if term.place]
    return len(shapes) == 2 and shapes[0] == shapes[1]


class _Translator:
    def __init__(self, cell: Cell, number: int, scope: Scope) -> None:
        self.cell, self.number, self.scope = cell, number, scope
        self.found = Translation()
        self.variables: dict[str, Term] = {}
        self.steps = 0

    def term(self, node: Node, in_array: bool) -> Term:
        self.steps += 1
        if self.steps > limits.FORMULA_TERMS:
            raise Unsupported(f"with its names written out it has more than {limits.FORMULA_TERMS:,} terms")
        if isinstance(node, Constant):
            return Term(node.text, Size.MANY if node.text.startswith("{") else Size.ONE)
        if isinstance(node, Reference):
            return self.reference(node)
        return self.call(node, in_array) if isinstance(node, Call) else self.operation(node, in_array)

    def value(self, node: Node, in_array: bool) -> Term:
        """A term where one value belongs. Outside an array formula a range gives its cell in line with this one."""
        term = self.term(node, in_array)
        return self.intersected(term) if term.is_reference and not in_array else self.bounded(term)

    def intersected(self, term: Term) -> Term:
        if term.size == Size.ONE:
            return term
        if not term.place:
            return Term(f"(@{term.text})")
        area, (row, column) = term.place.area, self.cell[1]
        position = (area.top if area.shape[0] == 1 else row, area.left if area.shape[1] == 1 else column)
        return self.cells(Place(term.place.sheet, Area.at(position))) if area.holds(position) else Term("#VALUE!")

    def bounded(self, term: Term) -> Term:
        """A range whose values will all be fetched. Whole columns stop where the workbook's rows do."""
        if not term.place or term.size == Size.ONE:
            return term
        sheet, area = term.place
        if area.bottom == LAST_ROW:
            area = area._replace(bottom=min(LAST_ROW, max(self.scope.last_row, area.top) + 1))
        _check_size(area.size)
        return self.cells(Place(sheet, area))

    def fetched(self, term: Term) -> Term:
        """An argument for Python. A range that other formulas have read too is fetched once for all of them."""
        term = self.bounded(term)
        keeper = self.scope.keeper(term.place) if term.place else None
        return Term(keeper or term.text, term.size)

    def cells(self, place: Place | None) -> Term:
        if not place:
            return Term("#REF!")
        self.found.places.append(place)
        return Term(str(place), Size.MANY if place.area.size > 1 else Size.ONE, True, place, place.area.shape)

    def reference(self, node: Reference) -> Term:
        sheet, *more = self.scope.sheets(node.sheet) if node.sheet else [self.cell[0]]
        if more:
            return Term(",".join(self.reference(Reference(s, node.text, True)).text for s in (sheet, *more)), Size.MANY)
        if node.is_range:
            try:
                return self.cells(Place(sheet, Area.parse(node.text)))
            except ValueError:
                pass  # beyond the last column, so a name
        if variable := self.variables.get(node.text.casefold()):
            return variable
        if not node.columns and (definition := self.scope.definition(node.text, sheet, self.cell[1])):
            return self.term(parse(definition), True)
        if table := self.scope.table(node.text, self.cell):
            return self.cells(table.part(node.columns, self.cell[1][0]))
        return Term("#NAME?")

    def operation(self, node: Operation, in_array: bool) -> Term:
        operator = node.operator
        if operator == "@":
            return self.intersected(self.term(node.operands[0], in_array))
        if operator == "#":
            anchor = self.term(node.operands[0], in_array).place
            area = self.scope.extents.get((anchor.sheet, anchor.area.corner)) if anchor else None
            return self.cells(Place(anchor.sheet, area) if anchor and area else None)
        if operator == ":":
            first, last = (self.term(operand, in_array) for operand in node.operands)
            if first.place and last.place and first.place.sheet == last.place.sheet:
                ends = list(zip(first.place.area, last.place.area, strict=True))
                return self.cells(Place(first.place.sheet, Area(*map(min, ends[:2]), *map(max, ends[2:]))))
            if "XLOOKUP" in self.found.calls:
                raise Unsupported("it takes the result of XLOOKUP as the end of a range")
            self.found.calls.add(":")
            return Term(f"({first.text}):({last.text})", Size.MANY, True)
        signs, nodes = _chain(node)
        operands = [self.value(operand, in_array) for operand in nodes]
        height, width = (max(term.shape[axis] for term in operands) for axis in (0, 1))
        _check_size(height * width)
        if operator in COMPARISONS:
            text = _called("XLRISK_COMPARE", f'"{operator}"', *map(self.fetched, operands))
        elif operator == "&":
            text = _called("XLRISK_JOIN", *operands)
        elif len(operands) > 1:
            text = _arithmetic(signs, operands)
        elif operator == "+":
            return operands[0]
        else:
            text = f"({operands[0].text}%)" if operator == "%" else f"(-{operands[0].text})"
        return Term(text, _largest(operands), shape=(height, width))

    def call(self, node: Call, in_array: bool) -> Term:
        name, arguments = node.name, node.arguments
        self.found.calls.add(name)
        if name.startswith("XR_"):
            return self.ours(node)
        if name == "LAMBDA" or not (name in own.FUNCTIONS or is_built_in(name)):
            raise Unsupported(f"xlrisk does not have the function {name}")
        if not node.is_rewritten:
            return self.term(rewritten(node), in_array)
        if name == "RAND":
            seed = f"{self.scope.book.sheet_names.index(self.cell[0])} {self.cell[1]} {self.steps}"
            arguments = (Constant(f'"{seed}"'), *arguments)
        if name in ("IF", "CHOOSE", "IFERROR", "IFNA") and len(arguments) > 1:
            return self.choice(node, in_array)
        if name == "CONCATENATE" and arguments and MISSING not in arguments:
            return self.term(reduce(_joined, (Constant('""'), *arguments)), in_array)
        if name == "LET" and len(arguments) > 2:
            return self.let(arguments)
        kinds = parameter_kinds(name, len(arguments))
        terms = [self.argument(name, kind, argument, in_array) for kind, argument in zip(kinds, arguments, strict=True)]
        if name in ("ROW", "COLUMN"):
            return self.numbering(name, terms, in_array)
        spread = _largest([term for kind, term in zip(kinds, terms, strict=True) if kind == "v"])
        if name in own.FUNCTIONS:
            return self.in_python(name, kinds, terms, spread)
        if name in ("SUBTOTAL", "AGGREGATE"):
            terms = self.visible(name, terms)
            kinds = parameter_kinds(name, len(terms))
        is_elementwise = set(kinds) == {"v"} and name not in NEEDS_CELLS | GIVES_ARRAY
        if spread == Size.MANY or (spread and (is_elementwise or (in_array and name not in NEEDS_CELLS | GIVES_ARRAY))):
            return self.repeated(name, kinds, terms)
        terms = [self.intersected(term) if kind == "v" else term for kind, term in zip(kinds, terms, strict=True)]
        return Term(_called(name, *terms), self.result_size(node, in_array), name in ("INDEX", "INDIRECT", "OFFSET"))

    def in_python(self, name: str, kinds: str, terms: list[Term], size: Size) -> Term:
        if name in GIVES_ARRAY:
            size = Size.MANY
        elif name == "RAND":
            size = _largest(terms)
        elif name == "XLOOKUP" and not _are_alike(terms[1:3]):
            size = max(size, Size.UNKNOWN)
        arguments = [self.fetched(term).text or "0" for term in terms]
        text = _called("XLRISK_OWN", str(self.number), f'"{name}"', _given(kinds, terms), *arguments)
        return Term(text, size, shape=terms[0].shape[::-1] if name == "TRANSPOSE" and terms else (1, 1))

    def visible(self, name: str, terms: list[Term]) -> list[Term]:
        """The arguments of SUBTOTAL or AGGREGATE without the hidden rows that it must skip."""
        leading = 1 if name == "SUBTOTAL" else 2
        if len(terms) <= leading or not self.scope.has_hidden_rows:
            return terms
        option, places = terms[leading - 1].text, [term.place for term in terms[leading:] if term.place]
        if not option.isdigit() or len(places) < len(terms) - leading:
            raise Unsupported(f"the workbook has hidden rows, and which of them {name} skips can't be told")
        skips_all = int(option) > 100 if name == "SUBTOTAL" else bool(int(option) % 2)
        runs = [
            run
            for place in places
            for run in (
                self.scope.visible(place)
                if skips_all or (name == "SUBTOTAL" and self.scope.is_filtered(place.sheet))
                else [place]
            )
        ]
        if not runs:
            raise Unsupported(f"every row that {name} reads is hidden")
        return [*terms[:leading], *map(self.cells, runs)]

    def argument(self, function: str, kind: str, node: Node, in_array: bool) -> Term:
        if kind == "v":
            return self.value(node, in_array)
        term = self.term(node, in_array or kind == "a")
        return self.bounded(term) if kind == "a" and function != "INDEX" else term

    @staticmethod
    def result_size(node: Call, in_array: bool) -> Size:
        if node.name == "INDEX":
            indices = node.arguments[1:]
            if MISSING in indices or Constant("0") in indices:
                return Size.MANY
            is_fixed = len(indices) == 2 and all(isinstance(index, Constant) for index in indices)
            return Size.UNKNOWN if in_array and not is_fixed else Size.ONE
        if node.name in ("INDIRECT", "OFFSET"):
            return Size.UNKNOWN
        return Size.MANY if node.name in GIVES_ARRAY else Size.ONE

    def ours(self, node: Call) -> Term:
        if node.name not in functions():
            remedy = suggestion(node.name, functions(), "XR_HELP() lists them.").removesuffix(".")
            raise Unsupported(f"xlrisk does not have the function {node.name}. {remedy}")
        # The engine would hand over a skipped argument as 0.
        arguments = [self.fetched(self.term(argument, True)).text or '""' for argument in node.arguments]
        return Term(_called("XLRISK_CALL", str(self.number), f'"{node.name}"', *arguments), Size.UNKNOWN)

    def repeated(self, name: str, kinds: str, terms: list[Term]) -> Term:
        if name in NEEDS_CELLS or name in GIVES_ARRAY:
            raise Unsupported(f"{name} is given an array where one value belongs")
        arguments = [self.bounded(term).text or "0" for term in terms]
        return Term(_called("XLRISK_EACH", f'"{name}"', _given(kinds, terms), *arguments), _largest(terms))

    def choice(self, node: Call, in_array: bool) -> Term:
        test = self.value(node.arguments[0], in_array)
        branches = [self.term(branch, in_array) for branch in node.arguments[1:]]
        if node.name in ("IFERROR", "IFNA"):
            terms = [test, *(self.intersected(b) if b.is_reference and not in_array else b for b in branches)]
            return Term(_called(node.name, *terms), _largest(terms))
        if node.name == "CHOOSE" and test.size:
            return self.repeated("CHOOSE", "v" * len(node.arguments), [test, *branches])
        if test.size == Size.MANY:
            return Term(_called("XLRISK_IF", test, *(self.bounded(b).text or "0" for b in branches)), Size.MANY)
        gives_range = any(branch.is_reference and branch.size for branch in branches)
        return Term(_called(node.name, test, *branches), _largest([test, *branches]), gives_range)

    def let(self, arguments: tuple[Node, ...]) -> Term:
        """LET with its variables written out, which keeps each one's size known."""
        outer = dict(self.variables)
        for variable, definition in zip(arguments[:-1:2], arguments[1::2], strict=False):
            if not isinstance(variable, Reference):
                raise Unsupported("LET is given a value where a name belongs")
            term = self.variables[variable.text.casefold()] = self.term(definition, True)
            self.steps += len(term.text) // 10
        result = self.term(arguments[-1], True)
        self.variables = outer
        return result

    def numbering(self, name: str, terms: list[Term], in_array: bool) -> Term:
        """ROW or COLUMN, which in an array formula give a number for each row or column."""
        own = Place(self.cell[0], self.scope.extents.get(self.cell) or Area.at(self.cell[1]))
        place = terms[0].place if terms else own
        if place:
            axis = name == "COLUMN"
            first, count = str(place.area.corner[axis]), str(place.area.shape[axis])
        else:
            first, count = _called(name, *terms), _called(f"{name}S", *terms)
        if not in_array or count == "1":
            return Term(first)
        return Term(_called("SEQUENCE", *((count, "1") if name == "ROW" else ("1", count)), first), Size.MANY)
