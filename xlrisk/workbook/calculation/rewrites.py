"""Calls that formualizer gets wrong as they stand, put in a form that it gets right, or else declined."""

from dataclasses import replace

from xlrisk.workbook.calculation.syntax import MISSING, Call, Constant, Node, Operation, Reference, Unsupported, parse

# Bonds, whose broken periods it counts in its own way, and questions that it would answer about the rewritten formulas.
_DECLINED = frozenset({"ACCRINT", "FORMULATEXT", "ISFORMULA", "PRICE", "SHEETS", "YIELD"})
_DEFAULTS = {
    "RANDARRAY": ("1", "1", "0", "1", "FALSE"),
    "SEQUENCE": ("1", "1", "1", "1"),
}
_NEAREST = "ROUND(_1,9)"  # a place such as 10000*(1-0.9) falls just short of its whole number
# What to put for an argument, as _1, and where: a function's name with the numbers of its arguments.
_WRAPPERS = {
    '_1&""': """CLEAN:1 CODE:1 EXACT:1,2 FIND:1,2 LEFT:1 LEN:1 MID:1 PROPER:1 REPLACE:1,4 REPT:1 RIGHT:1
        SUBSTITUTE:1,2,3 TEXTAFTER:1 TEXTBEFORE:1 TRIM:1""",
    "LOWER(_1)": "SEARCH:1,2",
    "_1+0": "DAY:1 DAYS:1,2 EDATE:1 EOMONTH:1 MONTH:1 WEEKDAY:1 YEAR:1 YEARFRAC:1,2",
    "TRUNC(_1)": "F.DIST:2,3 F.DIST.RT:2,3 F.INV:2,3 F.INV.RT:2,3 T.DIST:2 T.DIST.2T:2 T.DIST.RT:2 T.INV:2 T.INV.2T:2",
    _NEAREST: "INDEX:2,3 OFFSET:2,3,4,5 SMALL:2",
    "CEILING(_1,1)": "LARGE:2",
    "XLRISK.NUMBERS(_1)": "MIRR:1",
}
_WRAPPED = {
    name: {int(number) - 1: wrapper for number in numbers.split(",")}
    for wrapper, uses in _WRAPPERS.items()
    for name, numbers in (use.split(":") for use in uses.split())
}
_AGGREGATES = {
    "12": "MEDIAN",
    "13": "MODE",
    "14": "LARGE",
    "15": "SMALL",
    "16": "PERCENTILE",
    "17": "QUARTILE",
    "18": "PERCENTILE.EXC",
    "19": "QUARTILE.EXC",
}
_COUNTING = frozenset({"COLUMN", "COLUMNS", "COUNT", "COUNTA", "MATCH", "ROW", "ROWS", "XMATCH"})
_CONDITIONAL = frozenset({"AVERAGEIF", "AVERAGEIFS", "COUNTIF", "COUNTIFS", "MAXIFS", "MINIFS", "SUMIF", "SUMIFS"})


def _filled(template: str, *nodes: Node) -> Node:
    """A formula in which _1, _2 and so on stand for these nodes."""

    def fill(node: Node) -> Node:
        if isinstance(node, Call):
            return Call(node.name, tuple(map(fill, node.arguments)))
        if isinstance(node, Operation):
            return Operation(node.operator, tuple(map(fill, node.operands)))
        return nodes[int(node.text[1:]) - 1] if isinstance(node, Reference) else node

    return fill(parse(template))


def with_last_sum(node: Node) -> Node:
    """A whole formula, in which a last sum or difference that is only rounding becomes 0."""
    if isinstance(node, Operation) and node.operator in "+-" and len(node.operands) == 2:
        return _filled(f"XLRISK.SUM(_1+0,0{node.operator}_2)", *node.operands)
    return node


def _conditional(name: str, arguments: list[Node]) -> Node:
    """formualizer passes over an error among the cells that meet the conditions."""
    has_leading = name.endswith("S") and name != "COUNTIFS"
    for index in range(1 + has_leading, len(arguments), 2):
        criterion = arguments[index]
        if not isinstance(criterion, Constant) or "%" in criterion.text:
            arguments[index] = Call("XLRISK.CRITERION", (criterion,))
    call = Call(name, tuple(arguments), is_rewritten=True)
    if name.startswith("COUNT") or len(arguments) < 3 or MISSING in arguments:
        return call
    values, conditions = (arguments[0], arguments[1:]) if has_leading else (arguments[2], arguments[:2])
    # Those that meet the conditions and are neither numbers, text nor blank are errors.
    every, *sound = (
        Call("COUNTIFS", (*conditions, *((values, Constant(kind)) if kind else ())), is_rewritten=True)
        for kind in ("", '">-1E+308"', '"*"', '"="')
    )
    return _filled("IF(IF(ISERROR(SUM(_1)),_2-_3-_4-_5,0),SUM(_1),_6)", values, every, *sound, call)


def _factor(node: Node) -> Node:
    """An argument of SUMPRODUCT, in which numerals stored as text count as 0."""
    if isinstance(node, Operation) and node.operator in ("-", "*", "/", "^"):
        return node
    is_range = isinstance(node, Reference)
    return _filled("IF(COUNTA(_1)=COUNT(_1),_1,XLRISK.ZEROED(_1))" if is_range else "XLRISK.ZEROED(_1)", node)


def _is_whole(node: Node) -> bool:
    return node.text.isdigit() if isinstance(node, Constant) else isinstance(node, Call) and node.name in _COUNTING


def _check(name: str, arguments: list[Node]) -> None:
    words = [argument.text.upper() if isinstance(argument, Constant) else None for argument in arguments]
    if name in _DECLINED:
        raise Unsupported(f"xlrisk does not have the function {name}")
    if name == "CELL" and words[:1] not in (['"ADDRESS"'], ['"COL"'], ['"CONTENTS"'], ['"ROW"']):
        raise Unsupported("CELL can tell only an address, a row, a column or the contents")
    if name == "INDIRECT" and words[1:] not in ([], ["TRUE"], ["1"]):
        raise Unsupported("INDIRECT is given an R1C1 reference")
    if name == "AGGREGATE" and (None in words[:2] or (len(words) > 2 and words[0] in _AGGREGATES and words[1] != "6")):
        raise Unsupported("AGGREGATE needs its first two arguments typed as numbers, and from 12 up the option 6")


def rewritten(call: Call) -> Node:
    name, arguments = call.name, list(call.arguments)
    _check(name, arguments)
    if defaults := _DEFAULTS.get(name):
        arguments += [MISSING] * (len(defaults) - len(arguments))
        arguments = [
            Constant(text) if node == MISSING else node for node, text in zip(arguments, defaults, strict=False)
        ]
    for index, wrapper in _WRAPPED.get(name, {}).items():
        argument = arguments[index] if index < len(arguments) else MISSING
        if argument != MISSING and not (wrapper == _NEAREST and _is_whole(argument)):
            arguments[index] = _filled(wrapper, argument)
    match name, arguments:
        case _ if name in _CONDITIONAL:
            return _conditional(name, arguments)
        case "AGGREGATE", [Constant(number), _, *rest] if number in _AGGREGATES:
            ranges = len(rest) if number in ("12", "13") else 1
            return Call(_AGGREGATES[number], (*(Call("XLRISK.SOUND", (r,)) for r in rest[:ranges]), *rest[ranges:]))
        case "RANDARRAY", _:
            return _filled("IF(_5,RANDBETWEEN(_3+0*SEQUENCE(_1,_2),_4),_3+(_4-_3)*RAND(SEQUENCE(_1,_2)))", *arguments)
        case "RANDBETWEEN", [least, most]:
            arguments.append(_filled("RAND(_1+_2)", least, most))
        case "SUMPRODUCT", _:
            arguments = list(map(_factor, arguments))
        case "TEXT", [value, pattern]:
            arguments[1] = Call("XLRISK.PATTERN", (value, pattern))
    return replace(call, arguments=tuple(arguments), is_rewritten=True)
