"""Hands calls to one lasting worker process, as lines of JSON through its standard input and output.

This file is copied into the profile and runs in LibreOffice's own Python, which may be as old as 3.8 and has no xlrisk.
"""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import threading
import time
from typing import Any

WORKER = ("-P", "-m", "xlrisk_udfs.libreoffice.worker")
_OFFICE_VARIABLES = ("PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
_PAUSE_SECONDS = 5  # after a failed start, so that a sheet of formulas does not try once for each


class Relay:
    def __init__(self, interpreter: str, log: str) -> None:
        self.interpreter, self.log = interpreter, log
        self.worker: Any = None
        self.failure, self.paused_until = "", 0.0
        self.lock = threading.Lock()

    def ask(self, name: str, cells: Any) -> Any:
        """A function's result, or a refusal's text if the worker can't give one."""
        request = json.dumps([name, cells]).encode() + b"\n"
        with self.lock:
            for _ in range(2):  # the first try may find that the worker has died since the last call
                if self.worker is None and not self._start():
                    return self.failure
                with contextlib.suppress(OSError, ValueError):
                    self.worker.stdin.write(request)
                    self.worker.stdin.flush()
                    return json.loads(self.worker.stdout.readline())
                self.stop()
        return f"#XR! {name}: xlrisk's Python process ended during this call, perhaps out of memory. Ask for less."

    def _start(self) -> bool:
        if time.monotonic() < self.paused_until:
            return False
        try:
            with open(self.log, "wb") as log:
                self.worker = subprocess.Popen(
                    [self.interpreter, *WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env={name: value for name, value in os.environ.items() if name not in _OFFICE_VARIABLES},
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            # Whatever a site hook prints comes before the worker's greeting.
            if any(line.rstrip().endswith(b"xlrisk ready") for line in self.worker.stdout):
                return True
            self.stop()
            with open(self.log, errors="replace") as log:
                cause = log.read().strip().rpartition("\n")[2]
        except OSError as error:
            cause = f"{error.strerror}: {error.filename}"
        self.failure = f"#XR! xlrisk's Python did not start ({cause[-170:]}). Run: xlrisk doctor"
        self.paused_until = time.monotonic() + _PAUSE_SECONDS
        return False

    def stop(self) -> None:
        worker, self.worker = self.worker, None
        if worker is not None:
            worker.kill()
            with contextlib.suppress(OSError), worker:  # closes its pipes and waits for it
                pass
