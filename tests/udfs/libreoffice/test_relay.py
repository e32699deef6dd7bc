"""The relay and the worker, which need no office."""

import math
import subprocess
import sys
from unittest import mock

import pytest

from xlrisk_udfs.libreoffice import relay


@pytest.fixture
def connect(tmp_path):
    relays = []

    def connected(interpreter=sys.executable):
        relays.append(relay.Relay(interpreter, str(tmp_path / "worker.log")))
        return relays[-1]

    yield connected
    for each in relays:
        each.stop()


def test_calls_are_answered_whatever_the_office_put_in_the_environment(connect, monkeypatch, tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    connection = connect()
    assert connection.ask("XR_MODEL", ("exponential", "mean", 0.1 + 0.2)) == "exponential(mean=0.30000000000000004)"
    assert "holds the error" in connection.ask("XR_MODEL", ("discrete", "values", ((1.0,), (math.nan,))))
    assert "xlrisk install" in connection.ask("XR_GONE", ())


def test_a_missing_python_is_named(connect, tmp_path):
    refusal = connect(str(tmp_path / "python")).ask("XR_HELP", ())
    assert refusal.startswith("#XR! xlrisk's Python did not start")
    assert "xlrisk doctor" in refusal


def test_a_python_without_xlrisk_gives_its_reason_and_is_not_tried_for_every_cell(connect, monkeypatch):
    monkeypatch.setattr(relay, "WORKER", ("-m", "xlrisk_is_not_here"))
    connection = connect()
    with mock.patch.object(subprocess, "Popen", wraps=subprocess.Popen) as started, mock.patch("time.monotonic") as now:
        now.return_value = 100
        assert all("No module named xlrisk_is_not_here" in connection.ask("XR_HELP", ()) for _ in range(5))
        assert started.call_count == 1
        now.return_value = 200
        connection.ask("XR_HELP", ())
        assert started.call_count == 2


def test_a_call_that_kills_the_worker_is_refused(connect, monkeypatch):
    monkeypatch.setattr(relay, "WORKER", ("-uc", "print('noise'); print('xlrisk ready'); input()"))
    assert "ended during this call" in connect().ask("XR_HELP", ())
