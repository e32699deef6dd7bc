import os

import pytest

from xlrisk.errors import Refusal
from xlrisk.files import write_atomically


def test_replaces_a_file_and_keeps_its_mode(tmp_path):
    path = tmp_path / "a.xlsx"
    path.write_bytes(b"old")
    path.chmod(0o640)
    mode = path.stat().st_mode
    write_atomically(path, b"new")
    assert (path.read_bytes(), path.stat().st_mode, list(tmp_path.iterdir())) == (b"new", mode, [path])


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [("fsync", OSError(28, "No space left on device"), "No space left"), ("replace", PermissionError(), "is open in")],
)
def test_a_failed_write_leaves_the_old_file_alone(tmp_path, monkeypatch, step, error, message):
    def fail(*_):
        raise error

    path = tmp_path / "a.xlsx"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(Refusal, match=message):
        write_atomically(path, b"new")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])


@pytest.mark.parametrize("lock", ["~$a.xlsx", ".~lock.a.xlsx#"])
def test_a_workbook_that_is_open_is_not_replaced(tmp_path, lock):
    (tmp_path / "a.xlsx").write_bytes(b"old")
    (tmp_path / lock).touch()
    with pytest.raises(Refusal, match="open in Excel or LibreOffice"):
        write_atomically(tmp_path / "a.xlsx", b"new")


def test_impossible_destinations_are_named(tmp_path):
    (tmp_path / "fixed.xlsx").touch(0o444)
    for name, message in [("", "is a folder"), ("no/a.xlsx", "does not exist"), ("fixed.xlsx", "read-only")]:
        with pytest.raises(Refusal, match=message):
            write_atomically(tmp_path / name, b"new")
