"""Loads every module of a package, so that a new family, method or function needs no list to be kept."""

import importlib
import pkgutil
from functools import cache


@cache
def load_modules(package: str) -> None:
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        importlib.import_module(module.name)
