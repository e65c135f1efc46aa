"""Pickles of format version 1 name private classes, which have since moved.

Here the old names are made to lead to today's classes, whose fields must stay readable.
`tests/test_pickles.py` loads a result of each kind.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from ..._engine.refine import Measurements
from ..._table import Normaliser
from ..locator import Locator
from .state import table_model


class _LocatorVersion1:
    def __setstate__(self, state: dict[str, Any]) -> None:
        state["normaliser"] = state.pop("footing")
        vars(self).update(state)
        self.__class__ = Locator  # type: ignore[assignment]


class _CurvesVersion1(Measurements):
    def __setstate__(self, state: dict[str, Any]) -> None:
        # The state also has some caches.
        fields = {name: state[name] for name in ("means", "n", "ring", "variances", "dispersion")}
        model = table_model(**fields)
        vars(self).update(vars(model))
        object.__setattr__(self, "__class__", type(model))


_REFINE = "guides", "layout", "noise", "passes", "profiles", "surface"
MOVED_MODULES = {
    "_assess.estimate": "_engine.assess.estimate",
    "_placing": "_result.placing",
    **{f"_refine.{name}": f"_engine.refine.{name}" for name in _REFINE},
}
RENAMED_CLASSES: dict[str, dict[str, type]] = {
    "_methods.table": {"Locator": _LocatorVersion1},
    "_refine.curves": {"Curves": _CurvesVersion1},
    "_table.footing": {"Footing": Normaliser},
}


def register_old_names() -> None:
    for old, new in MOVED_MODULES.items():
        _register(old, import_module(f"sabre_xp.{new}"))
    for old, classes in RENAMED_CLASSES.items():
        module = ModuleType(old)
        vars(module).update(classes)
        _register(old, module)


def _register(name: str, module: ModuleType) -> None:
    """Python imports the parent first, so that must exist too."""
    parent = f"sabre_xp.{name}".rpartition(".")[0]
    sys.modules.setdefault(parent, ModuleType(parent))
    sys.modules[f"sabre_xp.{name}"] = module
