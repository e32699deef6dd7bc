"""Leaves a marker if LibreOffice would crash on loading Python. It is copied into the profile, and run by Basic.

A Linux distribution's LibreOffice embeds the system's Python, which takes its library from the first python3 on the
PATH. Where that is a virtual environment's, the module uno is missing, and the office aborts.
"""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    marker = Path(__file__).with_name("wrong_python")
    if find_spec("uno") and subprocess.call(["python3", "-c", "import uno"], executable=sys.executable):
        marker.touch()
    else:
        marker.unlink(missing_ok=True)
