"""Lets a package hold a module per register or task with no list of them to keep."""

import importlib
import pkgutil
from types import ModuleType


def import_all(package: str) -> list[ModuleType]:
    """Import every module and subpackage directly in a package, in order of name."""
    names = sorted(m.name for m in pkgutil.iter_modules(importlib.import_module(package).__path__))
    return [importlib.import_module(f"{package}.{name}") for name in names]


def import_tree(package: str) -> list[ModuleType]:
    """Import the modules of a package and of its subpackages, in order of their own names."""
    found = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    names = sorted((each.name for each in found), key=lambda name: name.split(".")[::-1])
    return [importlib.import_module(name) for name in names]
