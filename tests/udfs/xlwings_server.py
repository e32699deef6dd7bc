"""xlwings' own COM server class, converters and decorators, over stand-ins for Windows.

Run as a program: it reads pickled calls, and writes what Excel would get back, and what the decorators recorded.
"""

import atexit
import ctypes
import datetime
import importlib
import pickle
import sys
from types import SimpleNamespace
from unittest import mock

RANGE_INTERFACE = "{00020846-0000-0000-C000-000000000046}"
WINDOWS_MODULES = """pywintypes pythoncom win32api win32con win32event win32gui win32process win32timezone win32com
win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"""


class Dispatch:
    pass


class Range:
    """A range as pywin32 presents it. Its value is a scalar, or a tuple of rows."""

    def __init__(self, value):
        self.Value = value
        rows = value if isinstance(value, tuple) else ((value,),)
        self.Row = self.Column = 1
        self.Rows, self.Columns = SimpleNamespace(Count=len(rows)), SimpleNamespace(Count=len(rows[0]))
        self._oleobj_ = mock.Mock()
        self._oleobj_.GetTypeInfo().GetTypeAttr().iid = RANGE_INTERFACE
        self.Worksheet = mock.MagicMock()


def start_server():
    import xlwings

    for name in WINDOWS_MODULES.split():
        sys.modules[name] = mock.MagicMock(__file__=name)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, sys.modules[name])
    vars(sys.modules["pywintypes"]).update(TimeType=datetime.datetime, IID=str, com_error=OSError)
    vars(sys.modules["win32com.client"]).update(CDispatch=Dispatch, DispatchBaseClass=Dispatch)
    sys.modules["win32com.server.util"].unwrap.side_effect = ValueError
    with mock.patch.multiple(ctypes, create=True, oledll=mock.Mock(), windll=mock.Mock(), PyDLL=mock.Mock()):
        windows = importlib.import_module("xlwings._xlwindows")
    atexit.unregister(windows.cleanup)
    xlwings.engines.add(xlwings.Engine(impl=windows.engine))
    xlwings.engines.active = xlwings.engines["excel"]
    udfs = importlib.import_module("xlwings.udfs")
    xlwings.func, xlwings.arg, xlwings.ret = udfs.xlfunc, udfs.xlarg, udfs.xlret
    return importlib.import_module("xlwings.com_server").XLPython()


def main():
    server = start_server()
    answers = []
    for name, arguments, as_ranges in pickle.load(sys.stdin.buffer):
        passed = [Range(argument) for argument in arguments] if as_ranges else arguments
        answers.append(server.CallUDF("xlrisk_udfs", name, passed, None, Range(None)))
    module = sys.modules["xlrisk_udfs"]
    declared = {name: getattr(module, name).__xlfunc__ for name in module.__all__}
    pickle.dump((answers, declared), sys.stdout.buffer)


if __name__ == "__main__":
    main()
