"""Writing files so that a failure never leaves one half-written."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from xlrisk.errors import Refusal


def _is_open_in_office(path: Path) -> bool:
    # Only Windows stops a write to an open workbook. Elsewhere these owner files are the one sign of it.
    return any(path.with_name(name).exists() for name in (f"~${path.name}", f".~lock.{path.name}#"))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a destination that is known to fail, before long work is spent on it."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise Refusal(f"{path} is a folder. Give a file's name.")
    if not target.parent.is_dir():
        raise Refusal(f"{path} can't be written: its folder does not exist. Create it, or choose another.")
    if not os.access(target.parent, os.W_OK):
        raise Refusal(f"{path} can't be written: its folder is read-only. Choose another.")
    if not target.exists():
        return
    if not target.is_file():
        raise Refusal(f"{path} is not an ordinary file. Choose another name.")
    if not os.access(target, os.W_OK) or not target.stat().st_mode & 0o222:
        raise Refusal(f"{path} is read-only. Choose another name.")
    if _is_open_in_office(target):
        raise Refusal(
            f"{path} is open in Excel or LibreOffice, whose lock file stands beside it. "
            "Close it, or choose another name."
        )


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a whole file, or refuse and leave any earlier one as it was."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".xlrisk-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                with suppress(OSError):  # some network drives have no modes
                    shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except PermissionError:
        raise Refusal(
            f"{path} can't be written: it is open in another program, or read-only. Close it, or choose another name."
        ) from None
    except OSError as error:
        raise Refusal(f"{path} can't be written: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
