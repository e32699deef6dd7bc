import random

import pytest

from xlrisk import limits
from xlrisk.errors import Refusal
from xlrisk.models.syntax import Call, read_arguments, read_value


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        (" F ( A = 2 ,\n b=5% , ) ", {"a": 2, "b": 0.05}),
        ("f(a=- 2,\N{NO-BREAK SPACE}b=∞)", {"a": -2, "b": "∞"}),
        ("f(a=Word, b=g())", {"a": "Word", "b": Call("g", {})}),
        ('f(a="x; ""y"", (z)", b=\'it\'\'s\', c=“q”)', {"a": 'x; "y", (z)', "b": "it's", "c": "q"}),
        ("f(a=[[1,2],[1,2,3]], b=[0.1,0.2], c=[])", {"a": [[1, 2], [1, 2, 3]], "b": [0.1, 0.2], "c": []}),
        ("f(a=[100,200], b=[1,-2], c=[10%,20%])", {"a": [100, 200], "b": [1, -2], "c": [0.1, 0.2]}),
        ("f(a=1.250, b=2.000)", {"a": 1.25, "b": 2}),
        # As & writes them in a continental locale.
        ("f(a=2,5)", {"a": 2.5}),
        ("f(a=2,5, b=-0,125)", {"a": 2.5, "b": -0.125}),
        ("f(a=2; b=1,125; c=1,5E-05)", {"a": 2, "b": 1.125, "c": 1.5e-5}),
        ("f(a=2,5; b=1,500)", {"a": 2.5, "b": 1.5}),
        ("f(a=[1,5;2]; b=[0,5]; c=[[1;2];[3;4]])", {"a": [1.5, 2], "b": [0.5], "c": [[1, 2], [3, 4]]}),
        # The same around a builder's text, which always has decimal points.
        ("f(a=g(b=[1.125, 0.5]); c=2,125; d=[0,5])", {"a": Call("g", {"b": [1.125, 0.5]}), "c": 2.125, "d": [0.5]}),
    ],
)
def test_text_is_read(text, arguments):
    assert read_value(text) == Call("f", arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        "a=2,500",
        "a=2, b=1,125",
        "a=2; b=1,500",
        "a=2.5; b=1,125",
        "a=2,5; b=1.500",
        "a=word; b=100,000",
        "a=word; b=100.000",
        "a=[1,5, 2,5]",
        "a=[1,000]",
        "a=[1,000.5]",
        "a=[1,500.5, 2,500.5]",
        "a=[1,2], b=0,5",
        "a=[1,2]; b=[0.5,0.5]",
        "a=[1,2,3]; b=1",
        "a=[1,0.5; 0.5,1]",
    ],
)
def test_a_mark_that_can_be_read_two_ways_is_refused(arguments):
    for read, text in ((read_value, f"f({arguments})"), (read_arguments, arguments)):
        with pytest.raises(Refusal, match="ambiguous"):
            read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("f(2)", "always named.* character 3"),
        ("f(a=)", "a value at character 5"),
        ("f(a=2", "the text ends"),
        ("f(a=2))", "nothing more at character 7"),
        ("f(a=1/3)", 'found "/"'),
        ("f(a=5m)", 'found "m"'),
        ("f(a=1 000)", 'found "000"'),
        ("f(a=1,000,000)", "thousands separators"),
        ("f(a=1.000,5; b=1)", "thousands separators"),
        ("f(a=[1 2])", 'expected "," or "]"'),
        ("f(a=[1,,2])", "a value"),
        ("f(a=1, A=2)", "a is given twice"),
        ("f(a=1e999)", "too large"),
        ("f(a=len('x'))", "always named"),
    ],
)
def test_a_slip_is_named_with_its_place(text, words):
    with pytest.raises(Refusal, match=words):
        read_value(text)


def test_length_and_nesting_are_limited():
    assert read_value("1".ljust(limits.MODEL_TEXT)) == 1
    with pytest.raises(Refusal, match="limit is 32,767"):
        read_value("1".ljust(limits.MODEL_TEXT + 1))
    assert read_value("[" * limits.NESTING + "1" + "]" * limits.NESTING)
    for opener in ("[", "f(a="):
        with pytest.raises(Refusal, match="nested too deeply"):
            read_value(opener * 5000)


def random_tree(generator, depth=0):
    kind = generator.randrange(5 if depth < 3 else 3) if depth else 4
    if kind < 2:
        return round(generator.uniform(-1, 10) * 10 ** generator.randrange(4), generator.randrange(5)) + 0.0
    if kind == 2:
        return "".join(generator.choices('ab ;,."()[]=1', k=generator.randrange(6)))
    parts = [random_tree(generator, depth + 1) for _ in range(generator.randrange(4))]
    return parts if kind == 3 else Call("f", dict(zip("abc", parts, strict=False)))


def written(node, point, separator):
    if isinstance(node, float):
        return f"{node:.15g}".replace(".", point)
    if isinstance(node, str):
        return '"' + node.replace('"', '""') + '"'
    if isinstance(node, list):
        return f"[{separator.join(written(item, point, separator) for item in node)}]"
    return f"f({separator.join(f'{name}={written(item, point, separator)}' for name, item in node.arguments.items())})"


@pytest.mark.parametrize(("point", "separator"), [(".", ", "), (".", ","), (".", "; "), (",", ";"), (",", "; ")])
def test_random_text_of_any_locale_is_read_rightly_or_called_ambiguous(point, separator):
    generator = random.Random(2)
    refusals = []
    for _ in range(1500):
        # The second parameter shows the locale, as it does in any model that has a list.
        tree = Call("f", {"a": random_tree(generator), "b": 1.0})
        try:
            assert read_value(written(tree, point, separator)) == tree
        except Refusal as refusal:
            refusals.append(str(refusal))
    assert all("ambiguous" in refusal for refusal in refusals)
    assert len(refusals) <= (30 if separator == "," else 0)
