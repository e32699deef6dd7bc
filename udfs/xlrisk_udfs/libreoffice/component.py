"""The object that the Basic forwarders call. It is copied into the profile, and runs in LibreOffice's own Python."""

import json
import os
import runpy
from typing import Any

import unohelper
from com.sun.star.sheet import XFunctionAccess

_FOLDER = os.path.dirname(__file__)

with open(os.path.join(_FOLDER, "settings.json"), encoding="utf-8") as _file:
    _INTERPRETER = json.load(_file)["interpreter"]

# One for the life of the office: Basic forgets its variables whenever a macro is edited.
_RELAY = runpy.run_path(os.path.join(_FOLDER, "relay.py"))["Relay"](_INTERPRETER, os.path.join(_FOLDER, "worker.log"))


class Functions(unohelper.Base, XFunctionAccess):  # type: ignore[misc]
    def callFunction(self, name: str, cells: Any) -> Any:
        result = _RELAY.ask(name, cells)
        # Even a lone value goes as a table, since Calc's INDEX, unlike Excel's, takes nothing else.
        return tuple(map(tuple, result)) if isinstance(result, list) else ((result,),)


def getComponentFactory(*_: object) -> Functions:
    return Functions()
