"""Finding LibreOffice and its user profile, and running it without a window."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from xlrisk.errors import Refusal

_TIMEOUT_SECONDS = 120


def find_program() -> Path | None:
    usual = [
        Path(os.environ.get("PROGRAMFILES", "/"), "LibreOffice/program/soffice.com"),
        Path("/Applications/LibreOffice.app/Contents/MacOS/soffice"),
        *sorted(Path("/opt").glob("libreoffice*/program/soffice"), reverse=True),
    ]
    on_path = [Path(found) for name in ("soffice", "libreoffice") if (found := shutil.which(name))]
    return next((path for path in [*on_path, *usual] if path.is_file()), None)


def default_profile() -> Path:
    if sys.platform == "win32":
        return Path(os.environ["APPDATA"], "LibreOffice", "4")
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/LibreOffice/4"
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "libreoffice", "4")


def desktop_environment() -> dict[str, str]:
    """The environment without an activated Python, whose library LibreOffice on Linux would take for its own."""
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONHOME", "PYTHONPATH")}
    if sys.platform == "linux":
        environment["PATH"] = os.pathsep.join(["/usr/bin", environment.get("PATH", os.defpath)])
    return environment


def start(profile: Path, *arguments: str) -> subprocess.Popen[bytes]:
    program = find_program()
    if program is None:
        raise Refusal("LibreOffice was not found. Install it, or put the folder of soffice on the PATH.")
    return subprocess.Popen(
        [program, f"-env:UserInstallation={profile.absolute().as_uri()}", "--headless", "--norestore", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=desktop_environment(),
        start_new_session=True,
    )


def kill(office: subprocess.Popen[bytes]) -> None:
    """End an office from `start`, together with the programs that its launcher started."""
    if office.poll() is not None:
        return
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/PID", str(office.pid), "/T", "/F"], capture_output=True, check=False)
    else:
        os.killpg(office.pid, signal.SIGKILL)
    office.wait()


def run(profile: Path, *arguments: str) -> None:
    office = start(profile, *arguments)
    try:
        office.wait(_TIMEOUT_SECONDS)
    except subprocess.TimeoutExpired:
        raise Refusal(f"LibreOffice did not finish in {_TIMEOUT_SECONDS} s. Close it, and try again.") from None
    finally:
        kill(office)
