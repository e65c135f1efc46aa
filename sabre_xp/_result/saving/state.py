"""From the parts of a result to plain dictionaries, and back.

`KINDS` is the saved format. Its keys and stored names are in users' files, and must not change.
The classes and their attributes may: to rename an attribute, enter it under `renamed`. A field may
be added, with a default that suits older files. Any other change needs a new `VERSION`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._engine.refine import (
    Counts,
    Curves,
    Incidence,
    Layout,
    MatrixModel,
    Measurements,
    Noise,
    ProfileModel,
    Surface,
    Totals,
)
from ..._errors import InputError
from ..._estimate import Estimate, GroupModel, Rearrangement
from ..._kernels import Pooling, Scale, Windows
from ..._table import METRICS, Cells, Normaliser, squared_correlation
from ..placing import ByFeatures, BySimilarities, Locator

VERSION = 2
METRIC_NAMES = METRICS | {"squared correlation": squared_correlation}

# From an object to its kind and its members by their stored names, or to None if it has no kind.
Unpacker = Callable[[Any], tuple[str, dict[str, Any]] | None]


class Kind(NamedTuple):
    """One kind of stored object: how to `make` it, and the `stored` names of its fields.

    `renamed` has today's attribute for each stored name that differs from it.
    """

    make: Any
    stored: str
    renamed: dict[str, str] | None = None

    @property
    def attributes(self) -> dict[str, str]:
        """Return today's attribute for each stored name."""
        return {name: name for name in self.stored.split()} | (self.renamed or {})


def _table_model(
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


KINDS = {
    "result": Kind(
        None,  # the caller supplies `Seriation`, which imports this module
        "order rank position labels method backend sigma deltas reliable doubts groups circular "
        "stability links columns treated_as kappa _estimate _placer _index_names",
    ),
    "estimate": Kind(
        Estimate,
        "position spread groups rings links stability noise parted guides caution branched seam "
        "junctions moves start is_reversed tree",
        {
            "parted": "has_groups",
            "guides": "group_models",
            "caution": "error_scale",
            "moves": "rearrangement",
        },
    ),
    "moves": Kind(Rearrangement, "order found places signs"),
    "guide": Kind(
        GroupModel, "items position scatter ring model end_rows levels", {"scatter": "extra_error"}
    ),
    "by similarities": Kind(BySimilarities, "labels sense far wary", {"wary": "flags_outliers"}),
    "by features": Kind(ByFeatures, "labels width locator knots wary", {"wary": "flags_outliers"}),
    "locator": Kind(Locator, "sample normaliser metric rows"),
    "normaliser": Kind(
        Normaliser, "columns abundances incidence units centres fences factors narrow filled"
    ),
    "cells": Kind(Cells, "values missing"),
    "matrix model": Kind(MatrixModel, "layout surface noise variance level"),
    "profile model": Kind(ProfileModel, "pooling means axes curves"),
    "measurements": Kind(Measurements, "means n ring variances factor"),
    "counts": Kind(Counts, "means n ring dispersion totals"),
    "totals": Kind(Totals, "means variance offset"),
    "incidence": Kind(Incidence, "means n ring richness"),
    "layout": Kind(Layout, "pooling ring coarser"),
    "pooling": Kind(Pooling, "scale groups count weights gains windows"),
    "scale": Kind(Scale, "origin unit root high discrete low"),
    "windows": Kind(Windows, "order firsts height cells step queries"),
    "surface": Kind(Surface, "profile left right coordinates"),
    "noise": Kind(Noise, "lowest highest precision slope offset clip unclipped"),
    "table model": Kind(_table_model, "means n ring variances dispersion"),  # only in version 1
}
KIND_OF_CLASS = {kind.make: name for name, kind in KINDS.items()}


def to_state(result: Any) -> dict[str, Any]:
    """Return a result as nested dictionaries and tuples of arrays and plain values."""

    def unpacked(value: Any) -> tuple[str, dict[str, Any]] | None:
        kind = "result" if isinstance(value, type(result)) else KIND_OF_CLASS.get(type(value))
        if kind is None:
            return None
        attributes = KINDS[kind].attributes
        return kind, {name: getattr(value, attributes[name]) for name in attributes}

    return {"format_version": VERSION, "result": as_plain(result, unpacked)}


def as_plain(value: Any, unpack: Unpacker) -> Any:
    """Return a value with each object inside it as a dictionary that names its kind."""
    if found := unpack(value):
        kind, members = found
        return {"kind": kind} | {name: as_plain(members[name], unpack) for name in members}
    if sparse.issparse(value):
        stored = value.data, value.indices, value.indptr
        return {"kind": "csr", "stored": stored, "shape": value.shape}
    if isinstance(value, tuple):
        return tuple(as_plain(part, unpack) for part in value)
    if callable(value):
        name = next(name for name, metric in METRIC_NAMES.items() if metric is value)
        return {"kind": "metric", "name": name}
    return value


def from_state(state: dict[str, Any], result_class: type) -> Any:
    """Return the result that a state of any known version describes."""
    require_known_version(state["format_version"])
    result = _built(state["result"], result_class)
    if not isinstance(result, result_class):
        raise TypeError("it holds no result")
    return result


def require_known_version(version: int) -> None:
    """Raise if a later release wrote this version of the format."""
    if version > VERSION:
        raise InputError(
            f"This result was saved in format version {version}, which is newer than this "
            f"sabre_xp reads ({VERSION}). Upgrade sabre_xp."
        )


def _built(value: Any, result_class: type) -> Any:
    """Return the object that a part of a state describes. This undoes `as_plain`."""
    if isinstance(value, tuple):
        return tuple(_built(part, result_class) for part in value)
    if not isinstance(value, dict):
        return value
    if value["kind"] == "csr":
        return sparse.csr_array(value["stored"], shape=value["shape"])
    if value["kind"] == "metric":
        return METRIC_NAMES[value["name"]]
    kind = KINDS[value["kind"]]
    members = {
        kind.attributes[name]: _built(part, result_class)
        for name, part in value.items()
        if name != "kind"
    }
    return (kind.make or result_class)(**members)
