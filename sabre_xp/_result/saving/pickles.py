"""Read pickles of format version 1, which name the private classes and modules of their time.

Unpickling only looks up each class and fills an instance with the stored members. So any class will
do as a container, and the members then become a plain state like that of any later version.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, ClassVar

from ..._table import METRICS, squared_correlation
from .state import KIND_OF_CLASS, KINDS, as_plain

# For each module of that time, the kinds of its classes.
OLD_CLASSES = {
    "_assess.estimate": {"Estimate": "estimate"},
    "_matrix.pooling": {"Pooling": "pooling", "Windows": "windows"},
    "_matrix.scale": {"Scale": "scale"},
    "_methods.table": {"Locator": "locator"},
    "_placing": {"ByFeatures": "by features", "BySimilarities": "by similarities"},
    "_refine.curves": {"Curves": "table model"},
    "_refine.guides": {"Guide": "guide"},
    "_refine.layout": {"Layout": "layout"},
    "_refine.noise": {"Noise": "noise"},
    "_refine.passes": {"Fitted": "matrix model"},
    "_refine.profiles": {"Profiles": "profile model"},
    "_refine.surface": {"Surface": "surface"},
    "_table.cells": {"Cells": "cells"},
    "_table.footing": {"Footing": "normaliser"},
}
OLD_FUNCTIONS: dict[str, dict[str, Any]] = {
    "_table.metrics": METRICS,
    "_table.likeness": {"squared_correlation": squared_correlation},
}


class _Container:
    """Stands in for a class that has since moved, and holds the members of one of its `kind`."""

    kind: ClassVar[str]


def register_old_names() -> None:
    """Make every name that such a pickle may hold lead somewhere. A name still in use is kept."""
    for module, kinds in OLD_CLASSES.items():
        for name, kind in kinds.items():
            vars(_module(module)).setdefault(name, type(name, (_Container,), {"kind": kind}))
    for module, functions in OLD_FUNCTIONS.items():
        for name, function in functions.items():
            vars(_module(module)).setdefault(name, function)


def state_of_old_pickle(members: dict[str, Any]) -> dict[str, Any]:
    """Return the plain state of a result, from the `members` that version 1 pickled."""
    container = _Container()
    vars(container).update(members, kind="result")

    def unpacked(value: Any) -> tuple[str, dict[str, Any]] | None:
        kind = value.kind if isinstance(value, _Container) else KIND_OF_CLASS.get(type(value))
        if kind is None:
            return None
        stored = dict(vars(value))
        if kind == "locator":
            stored["normaliser"] = stored["footing"]
        # Later fields are absent, and get their defaults. Caches are left out.
        return kind, {name: stored[name] for name in KINDS[kind].attributes if name in stored}

    return {"format_version": 1, "result": as_plain(container, unpacked)}


def _module(old_name: str) -> ModuleType:
    """Return the module of this name inside the package, or else register an empty one as that."""
    name = f"sabre_xp.{old_name}"
    try:
        return import_module(name)
    except ModuleNotFoundError:
        parent = name.rpartition(".")[0]
        sys.modules.setdefault(parent, ModuleType(parent))  # Python imports that first
        return sys.modules.setdefault(name, ModuleType(name))
