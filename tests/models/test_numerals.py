import random
import struct

import pytest

from xlrisk.errors import Refusal
from xlrisk.models.numerals import read_numeral, write_numeral


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" 2.5 ", 2.5),
        ("2,5", 2.5),
        ("0,995", 0.995),
        ("1234,567", 1234.567),
        (".5", 0.5),
        ("5.", 5),
        ("1,5E-05", 1.5e-5),
        ("\N{MINUS SIGN}3", -3),
        ("\N{EN DASH}3", -3),
        ("99,5 %", 0.995),
        ("99,975%", 0.99975),
        ("99.9%", 0.999),
        ("7%", 0.07),
    ],
)
def test_a_numeral_gives_the_very_float(text, value):
    assert read_numeral(text) == value


@pytest.mark.parametrize(
    "text", ["", ".", "-", "%", "e5", "nan", "inf", "1_000", "1 000", "1.000,5", "0x10", "$5", "٣"]
)
def test_other_text_is_no_number(text):
    assert read_numeral(text) is None


def test_a_comma_that_may_group_thousands_is_refused_unless_commas_are_decimal():
    with pytest.raises(Refusal, match="Write -12.5 or -12500"):
        read_numeral("-12,500")
    assert read_numeral("-12,500", decimal_comma=True) == -12.5


def test_an_overflow_is_refused():
    with pytest.raises(Refusal, match="too large"):
        read_numeral("1e99999")


def test_any_float_reads_back():
    generator = random.Random(1)
    for _ in range(5000):
        (value,) = struct.unpack("d", generator.randbytes(8))
        assert value != value or read_numeral(write_numeral(value)) == value
    assert [write_numeral(value) for value in (2.0, -0.0, 0.1)] == ["2", "0", "0.1"]
