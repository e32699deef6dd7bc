import pickle

import numpy as np
import pytest

from xlrisk.errors import Refusal
from xlrisk.formulas.help import all_families
from xlrisk.models import readers
from xlrisk.models.model import create, parse
from xlrisk.models.options import DEFAULT_SEED, SamplingOptions


@pytest.mark.parametrize("family", all_families(), ids=lambda family: family.__name__)
def test_an_example_has_one_canonical_text_in_any_locale_and_letter_case(family):
    model = parse(family.example)
    assert type(model) is family
    assert parse(model.text).text == model.text
    assert family(**model.given) == pickle.loads(pickle.dumps(model)) == model
    continental = model.text.replace(",", ";").replace(".", ",")
    for text in (continental, continental.replace(" ", ""), model.text.replace(" ", ""), model.text.upper()):
        assert parse(text) == model
        assert hash(parse(text)) == hash(model)


def test_the_canonical_text_orders_parameters_and_keeps_every_digit():
    assert parse("Gamma(scale=50%,shape=2.0)").text == "gamma(shape=2, scale=0.5)"
    assert parse(create("exponential", {"mean": 0.1 + 0.2}).text).mean == 0.1 + 0.2


@pytest.mark.parametrize("name", ["Negative Binomial", "negative-binomial", "NegativeBinomial"])
def test_a_familys_name_may_be_written_as_words(name):
    assert parse(f"{name} (mean=1, variance=2)").text == "negative_binomial(mean=1, variance=2)"


def test_names_keep_their_case_and_any_characters():
    names = ("=A1", 'Zoé "x"; (1,5)', "inf")
    model = create("portfolio", {"lines": ["exponential(mean=1)"] * 3, "names": names, "dependence": "Independent"})
    assert parse(model.text).given["names"] == names


def test_a_model_is_immutable_and_a_changed_copy_is_checked():
    model = parse("exponential(mean=2)")
    with pytest.raises(AttributeError, match="immutable"):
        model.mean = 3
    assert model.replace(mean=None, rate=4).mean == 0.25
    with pytest.raises(Refusal, match="mean: -1"):
        model.replace(mean=-1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("exponental(mean=2)", "Did you mean exponential"),
        ("exponential(men=2)", "Did you mean mean"),
        ("exponential(mean=2, rate=1)", "either mean, or rate"),
        ("pareto(shape=2)", "scale is missing"),
        ("exponential(mean=nan)", "mean: .* not a number"),
        ("exponential(mean=inf)", "mean: infinity"),
        ("exponential(mean=[1, 2])", "mean: a list"),
        ('"exponential(mean=2)"', "quotation marks"),
        ("2", "not a model"),
        ("layer(of=fgm(theta=1), attachment=1, limit=1)", "of: fgm is a copula. Give a distribution"),
        ("mixture(weights=[0.5, 0.5], parts=[exponential(mean=1), fgm(theta=1)])", "parts that are all"),
        ("portfolio(lines=[normal(mean=0, sd=1), normal(mean=0, sd=-1)])", "lines: item 2: normal: sd: -1"),
    ],
)
def test_a_refusal_names_the_parameter_and_the_cause(text, words):
    with pytest.raises(Refusal, match=words):
        parse(text)


def test_weights_within_a_thousandth_of_one_are_rescaled_once():
    shares = readers.weights([0.333, 0.333, 0.333])
    assert shares == pytest.approx([1 / 3] * 3, rel=1e-15)
    generator = np.random.default_rng(3)
    for size in generator.integers(1, 200, 200):
        shares = readers.weights(generator.dirichlet(np.ones(size)) * generator.uniform(0.999, 1.001))
        assert readers.weights(shares) == shares
    for wrong in ([0.5, 0.498], [0.5, 0.502], [1.5, -0.5], [50, 50]):
        with pytest.raises(Refusal):
            readers.weights(wrong)


@pytest.mark.parametrize("value", [[1, 2], [[1, 2, None]], [[1], ["2"], [" "]], "[1; 2]", np.array([1, 2]), (1, 2)])
def test_a_list_may_be_a_row_a_column_or_text(value):
    assert readers.vector(readers.number)(value) == (1, 2)


@pytest.mark.parametrize(
    ("value", "words"),
    [([1, None, 2], "item 2: it is blank"), ([[1, 2], [3, 4]], "table"), ([None], "empty"), ([1, True], "item 2")],
)
def test_a_list_has_no_holes_and_only_numbers(value, words):
    with pytest.raises(Refusal, match=words):
        readers.vector(readers.number)(value)


def test_options_have_the_syntax_of_parameters_and_a_fixed_seed():
    assert SamplingOptions.read(" ").seed == SamplingOptions.read(None).seed == DEFAULT_SEED
    assert SamplingOptions.read("Seed = 7; SCENARIOS=1e4") == SamplingOptions(scenarios=10_000, seed=7)
    for text, words in (("sede=7", "mean seed"), ("seed=1.5", "whole"), ("7", "scenarios, seed"), (7.0, "name=value")):
        with pytest.raises(Refusal, match=f"^options: .*{words}"):
            SamplingOptions.read(text)
