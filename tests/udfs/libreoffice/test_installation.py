"""The commands install, doctor and uninstall, on a real LibreOffice profile."""

import json

import pytest

from xlrisk.cli import main
from xlrisk_udfs.libreoffice import office
from xlrisk_udfs.libreoffice.installation import InLibreOffice

INDEX = b"""<?xml version="1.0" encoding="UTF-8"?>
<library:library xmlns:library="http://openoffice.org/2000/library" library:name="Standard">
 <library:element library:name="Mine"/>
</library:library>"""


@pytest.fixture
def profile(tmp_path):
    """A profile with a macro of the user's. LibreOffice is not needed to install into it."""
    library = tmp_path / "user/basic/Standard"
    library.mkdir(parents=True)
    (library / "script.xlb").write_bytes(INDEX)
    (library / "Mine.xba").write_text("the user's")
    return tmp_path


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_installing_twice_is_installing_once_and_uninstalling_leaves_nothing(profile, capsys):
    before = contents(profile)
    assert main(["install", "--profile", str(profile)]) == 0
    once = contents(profile)
    assert main(["install", "libreoffice", "--profile", str(profile)]) == 0
    assert contents(profile) == once != before
    assert main(["uninstall", "--profile", str(profile)]) == 0
    assert contents(profile) == before
    assert main(["uninstall", "--profile", str(profile)]) == 0
    assert "Nothing was installed" in capsys.readouterr().out


def test_a_damaged_profile_and_a_wrong_interpreter_are_refused_and_nothing_is_written(profile, capsys):
    (profile / "user/basic/Standard/script.xlb").write_bytes(INDEX[:100])
    before = contents(profile)
    assert main(["install", "--profile", str(profile)]) == 1
    assert main(["install", "--profile", str(profile), "--interpreter", str(profile / "python")]) == 1
    assert main(["install", "--profile", str(profile), "--interpreter", __file__]) == 1
    assert contents(profile) == before
    errors = capsys.readouterr().err
    assert all(words in errors for words in ("damaged", "does not exist", "can't load xlrisk"))


@pytest.mark.parametrize(
    ("change", "words"),
    [({"interpreter": "/gone/python"}, "is gone"), ({"version": "0.0.1"}, "installed for xlrisk 0.0.1"), (None, "not")],
)
def test_the_doctor_finds_a_moved_python_an_old_version_and_a_missing_part(profile, monkeypatch, change, words):
    monkeypatch.setattr(office, "run", lambda *_: None)
    main(["install", "--profile", str(profile)])
    settings = profile / "user/xlrisk/settings.json"
    settings.write_text(json.dumps(change and json.loads(settings.read_text()) | change))
    fault = next(finding for finding in InLibreOffice(profile).check() if finding.remedy)
    assert words in fault.text
    assert "xlrisk install" in fault.remedy


def test_the_doctor_calculates_in_libreoffice_and_notices_when_that_fails(install, capsys):
    profile = install()
    assert main(["doctor", "--profile", str(profile)]) == 0
    assert "known formulas were calculated rightly" in capsys.readouterr().out
    (profile / "user/xlrisk/component.py").write_text("import a_missing_module")
    assert main(["doctor", "--profile", str(profile)]) == 1
    output = capsys.readouterr().out
    assert "could not run its own Python" in output
    assert "python3-uno" in output
    assert main(["uninstall", "--profile", str(profile)]) == 0
    assert not list(profile.rglob("*xlrisk*"))
    assert not [path for path in (profile / "user/basic").rglob("*.xl?") if b"xlrisk" in path.read_bytes()]
