"""A real LibreOffice with a private profile, for the tests and the benchmark."""

import json
import secrets
import subprocess
import threading
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from xlrisk_udfs.libreoffice import office

ABSENT = "LibreOffice with Python (on Debian: libreoffice-calc and python3-uno) is not installed"
PATIENCE_SECONDS = 240


@cache
def office_python():
    """A Python that can import uno, or None."""
    if (program := office.find_program()) is None:
        return None
    folder = program.resolve().parent
    for python in (folder / "python.exe", folder / "python", folder.parent / "Resources/python", "/usr/bin/python3"):
        with suppress(OSError):
            if not subprocess.run([python, "-c", "import uno"], capture_output=True, check=False).returncode:
                return python
    return None


@contextmanager
def running_calc(profile):
    """Gives `calc(action, *arguments)`, which calls a method of remote.Calc."""
    pipe = f"xlrisk_{secrets.token_hex(8)}"
    program = office.start(profile, "--nodefault", f"--accept=pipe,name={pipe};urp;")
    command = [office_python(), Path(__file__).with_name("remote.py"), pipe]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as remote:

        def calc(*request):
            watchdog = threading.Timer(PATIENCE_SECONDS, remote.kill)
            watchdog.start()
            print(json.dumps(request), file=remote.stdin, flush=True)
            reply = remote.stdout.readline()
            watchdog.cancel()
            assert reply, f"LibreOffice did not answer {request[0]}"
            return json.loads(reply)

        try:
            yield calc
            with suppress(AssertionError):  # the office may hang up before it replies
                calc("quit")
            program.wait(PATIENCE_SECONDS)
        finally:
            remote.kill()
            office.kill(program)
