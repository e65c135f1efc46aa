"""From the parts of a result to plain dictionaries, and back.

The kinds here and the names of their fields are the saved format. A field may be added, with a
default that suits older files. Any other change needs a new `VERSION`, and a migration.
Version 2 has a kind for each model of a table, where version 1 had one for all.
"""

from dataclasses import fields
from typing import Any

import numpy as np
from scipy import sparse

from ..._engine.assess import Estimate, Moves
from ..._engine.refine import (
    Counts,
    Curves,
    Fitted,
    Guide,
    Incidence,
    Layout,
    Measurements,
    Noise,
    Profiles,
    Surface,
    Totals,
)
from ..._errors import InputError
from ..._matrix import Pooling, Scale, Windows
from ..._table import METRICS, Cells, Normaliser, squared_correlation
from ..locator import Locator
from ..placing import ByFeatures, BySimilarities

VERSION = 2
KINDS: dict[str, Any] = {
    "estimate": Estimate,
    "moves": Moves,
    "guide": Guide,
    "by similarities": BySimilarities,
    "by features": ByFeatures,
    "locator": Locator,
    "normaliser": Normaliser,
    "cells": Cells,
    "matrix model": Fitted,
    "profile model": Profiles,
    "measurements": Measurements,
    "counts": Counts,
    "totals": Totals,
    "incidence": Incidence,
    "layout": Layout,
    "pooling": Pooling,
    "scale": Scale,
    "windows": Windows,
    "surface": Surface,
    "noise": Noise,
}
FUNCTIONS = METRICS | {"squared correlation": squared_correlation}


def to_state(result: Any) -> dict[str, Any]:
    names = {cls: kind for kind, cls in KINDS.items()} | {type(result): "result"}
    metrics = {metric: name for name, metric in FUNCTIONS.items()}

    def plain(value: Any) -> Any:
        if type(value) in names:
            # An object from an older pickle lacks the fields that came later.
            known = [field.name for field in fields(value) if field.name in vars(value)]
            parts = {name: plain(getattr(value, name)) for name in known}
            return {"kind": names[type(value)], **parts}
        if sparse.issparse(value):
            stored = value.data, value.indices, value.indptr
            return {"kind": "csr", "stored": stored, "shape": value.shape}
        if isinstance(value, tuple):
            return tuple(map(plain, value))
        return {"kind": "metric", "name": metrics[value]} if callable(value) else value

    return {"format_version": VERSION, "result": plain(result)}


def from_state(state: dict[str, Any], result_class: type) -> Any:
    require_known_version(state["format_version"])
    makers: dict[str, Any] = KINDS | {
        "result": result_class,
        "table model": table_model,
        "csr": lambda stored, shape: sparse.csr_array(stored, shape=shape),
        "metric": lambda name: FUNCTIONS[name],
    }

    def built(value: Any) -> Any:
        if isinstance(value, dict):
            parts = {name: built(part) for name, part in value.items() if name != "kind"}
            return makers[value["kind"]](**parts)
        return tuple(map(built, value)) if isinstance(value, tuple) else value

    if not isinstance(result := built(state["result"]), result_class):
        raise TypeError("it holds no result")
    return result


def table_model(
    means: np.ndarray,
    n: int,
    ring: bool,
    variances: np.ndarray | None,
    dispersion: tuple[float, float],
) -> Curves:
    """Return today's model for that of version 1, which had one kind for all tables."""
    if variances is None:
        return Counts(means, n, ring, dispersion)
    return Measurements(means, n, ring, variances)


def require_known_version(version: int) -> None:
    if version > VERSION:
        raise InputError(
            f"This result was saved in format version {version}, which is newer than this "
            f"sabre_xp reads ({VERSION}). Upgrade sabre_xp."
        )
