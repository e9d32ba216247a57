"""The tests that a policy can name, one module each.

A module here that defines a `Rule` with a `name` is a test: nothing else needs to list it. Every client loads these
modules to check a policy, so they import numpy and scipy only inside the methods that need them.
"""

from importlib import import_module
from pkgutil import iter_modules

from stopline.rules.rule import Rule

_SHARED = ("evidence", "rule", "scenarios")


def _find_rules() -> dict[str, type[Rule]]:
    modules = [import_module(f"{__name__}.{each.name}") for each in iter_modules(__path__) if each.name not in _SHARED]
    classes = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    return {each.name: each for each in classes if issubclass(each, Rule) and "name" in vars(each)}


RULES = _find_rules()
