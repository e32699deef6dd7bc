"""The module that xlwings imports. Each XR_ name in it is also a plain callable over cell values."""

import sys as _sys

from xlrisk_udfs.declarations import worksheet_callables as _worksheet_callables

# xlwings is loaded already wherever it is the caller. Importing it for the other hosts would triple their start-up.
_callables = _worksheet_callables(_sys.modules.get("xlwings"))
globals().update(_callables)
__all__ = list(_callables)
