"""Capital, allocation and ruin under dependence.

The names of `xlrisk.api` are offered here, and are the Python interface. All other modules are internal.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from xlrisk.version import __version__ as __version__

if TYPE_CHECKING:
    from xlrisk.api import *  # noqa: F403
else:
    # They load on first use, so that a command or a host imports only what it needs.
    def __getattr__(name: str) -> Any:
        if name == "__all__" or not (name.startswith("_") or importlib.util.find_spec(f"xlrisk.{name}")):
            api = importlib.import_module("xlrisk.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module 'xlrisk' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
