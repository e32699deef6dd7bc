import doctest
import subprocess
import sys
from pathlib import Path

import pytest

import xlrisk
import xlrisk_udfs
from xlrisk.models.model import families

# These build model text, lay out a table or describe the rest, which Python does in its own way.
WORKSHEET_ONLY = {"model", "explain", "help", "allocation_table"}
RENAMED = {"capital": "economic_capital", "ruin": "ruin_probability"}


def test_the_manual_s_examples():
    results = doctest.testfile(str(Path(__file__).parents[1] / "docs" / "python.md"), module_relative=False)
    assert results.attempted
    assert not results.failed


def test_every_family_and_question_is_offered():
    offered = {getattr(xlrisk, name) for name in xlrisk.__all__}
    assert {family for candidates in families().values() for family in candidates} <= offered
    questions = {name[3:].lower() for name in dir(xlrisk_udfs) if name.startswith("XR_")} - WORKSHEET_ONLY
    assert {RENAMED.get(name, name) for name in questions - set(families())} <= set(xlrisk.__all__)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'tvaR'"):
        _ = xlrisk.tvaR


def test_importing_the_package_alone_loads_nothing_heavy():
    code = "import sys, xlrisk; from xlrisk import limits; assert 'numpy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
