"""What xlrisk asks of Windows."""

import locale
import sys

from xlrisk.errors import Refusal


def is_windows() -> bool:
    return sys.platform == "win32"


def has_excel() -> bool:
    if sys.platform != "win32":
        return False
    import winreg

    try:
        winreg.OpenKey(winreg.HKEY_CLASSES_ROOT, r"Excel.Application\CLSID").Close()
    except OSError:
        return False
    return True


def _short_path(path: str) -> str:
    import win32api

    return win32api.GetShortPathName(path)


def _fits_code_page(path: str) -> bool:
    code_page = locale.getencoding()
    return path.encode(code_page, "replace").decode(code_page) == path


def reachable_path(path: str) -> str:
    """The path in a form that survives VBA and xlwings' DLL, which know only the system's code page."""
    if _fits_code_page(path):
        return path
    if _fits_code_page(short := _short_path(path)):
        return short
    raise Refusal(
        f"Excel can't start {path}: the path has letters outside this Windows' code page. "
        r"Install xlrisk in a folder such as C:\xlrisk."
    )


def own_interpreter() -> str | None:
    """This Python, as Excel is to start it. None on other systems."""
    return reachable_path(sys.executable) if is_windows() else None
