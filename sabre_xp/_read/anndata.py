"""AnnData's .h5ad files. Only the array that is wanted is read."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

import numpy as np

from .._backend import require_memory, taken
from .._errors import InputError
from .._input import is_dataframe, matched
from .arrays import checked_sparse, completed
from .base import Flags, Found, chosen_key, library

# For each group of arrays: what their rows are, and their columns if those have names.
AXES = {
    "X": ("obs", "var"),
    "layers": ("obs", "var"),
    "raw": ("obs", "raw/var"),
    "obsp": ("obs", None),
    "obsm": ("obs", None),
    "varp": ("var", None),
    "varm": ("var", None),
}
COPIES = 2  # of the stored bytes


def read_anndata(file: IO[bytes], root: Any, flags: Flags) -> Found:
    """Return the array of an AnnData file that the flags name, by default its X."""
    anndata = library("anndata", "an AnnData file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of older layouts, which the user cannot help
        if hasattr(root["obs"], "keys") and "encoding-type" in root["obs"].attrs:
            return _read(root, anndata.io.read_elem, flags)
        # Before version 0.7 the elements did not describe themselves, so anndata reads them all.
        require_memory(COPIES * _bytes(root), "This old AnnData file", "Save it again.")
        return _read(_elements(anndata.read_h5ad(file)), lambda element: element, flags)


def _read(root: Any, element: Callable[[Any], Any], flags: Flags) -> Found:
    """Return the wanted array with its labels. `element` reads one node of the `root`."""
    groups = {name: root[name] for name in AXES if name in root and name not in ("X", "raw")}
    nodes = {name: root[name] for name in ("X", "raw/X") if name in root}
    for name, group in groups.items():
        nodes |= {f"{name}/{key}": node for key, node in group.items()}
    shapes = {name: _shape(node) for name, node in nodes.items()}
    key = "X" if flags.key is None and "X" in nodes else chosen_key(shapes, flags)
    if not flags.table and len(set(shapes[key])) != 1:
        squares = "".join(f", or --key {name}" for name in nodes if name[:4] in ("obsp", "varp"))
        raise InputError(f"its {key} is a table of items by features. Add --table{squares}.")
    require_memory(COPIES * _bytes(nodes[key]), f"Its {key}", "Use a part of it.")

    down, across = AXES[key.split("/")[0]]
    values = element(nodes[key])
    labels = element(root[down]).index.tolist()
    features = element(root[across]).index.tolist() if across else None
    if is_dataframe(values):
        values, features = values.to_numpy(), values.columns.tolist()
    values = checked_sparse(values, flags)
    if not flags.table and features and set(features) == set(labels):
        # A square X has the items on both axes, maybe in two orders.
        columns = matched(features, labels, "column")
        values = values if features == labels else taken(values, np.asarray(columns), axis=1)
        features = None
    iroot = element(root["uns/iroot"]) if down == "obs" and "uns/iroot" in root else None
    found = completed(values, f"AnnData's {key}", flags)
    return replace(found, labels=labels, features=features, iroot=iroot)


def _elements(data: Any) -> dict[str, Any]:
    """Return the parts of an AnnData in memory, by the names that they have in a file."""
    parts = {name: getattr(data, name) for name in (*AXES, "obs", "var") if name != "raw"}
    parts |= {"raw/X": data.raw.X, "raw/var": data.raw.var} if data.raw else {}
    parts |= {"uns/iroot": data.uns.get("iroot")}
    return {name: part for name, part in parts.items() if part is not None}


def _shape(node: Any) -> tuple[int, ...]:
    """Return a node's shape. A sparse matrix has it as an attribute, and a frame has none."""
    attributes = getattr(node, "attrs", {})
    return tuple(map(int, attributes.get("shape", getattr(node, "shape", ()))))


def _bytes(node: Any) -> int:
    """Return the size of a data set or a group in the file, or 0 if it is in memory already."""
    if not hasattr(node, "file"):
        return 0
    return sum(map(_bytes, node.values())) if hasattr(node, "keys") else node.nbytes
