"""Zarr folders: a single array, a group of arrays, or an AnnData."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._input import remarks_on
from .anndata import read_anndata
from .base import Flags, Found, library
from .stored import array_key, decoded_array, plain_array

MARKS = ("zarr.json", ".zarray", ".zgroup")  # the files that describe a folder, by version and kind


def is_zarr(path: str) -> bool:
    """Return whether a path names the folder of a Zarr array or group."""
    return Path(path).is_dir() and any((Path(path) / mark).is_file() for mark in MARKS)


def read_zarr(path: str, flags: Flags) -> Found:
    """Return the array in a Zarr folder. A large one comes as a store."""
    zarr = library("zarr", "a Zarr folder")
    source = Path(path).resolve()  # Zarr would take some names for addresses
    try:
        root = zarr.open(source, mode="r")
    except (TypeError, AttributeError) as error:  # as it reports some faults of the description
        raise ValueError(error) from error
    if isinstance(root, zarr.Array):
        flags.allow_only(what="a single Zarr array")
        if _has_named_axes(root) and is_zarr(str(source.parent)):
            return read_zarr(str(source.parent), replace(flags, key=source.name))
        return _plain(root, source.name, flags)
    flags.allow_only("key", what="a Zarr folder")
    if "obs" in root and "var" in root:
        return read_anndata(source, root, flags)
    nodes = dict(_arrays(root))
    key = array_key(nodes, flags)
    if not _has_named_axes(nodes[key]):
        return _plain(nodes[key], key, flags)

    def opening(xarray: Any, **options: Any) -> Any:
        return xarray.open_dataset(source, engine="zarr", consolidated=False, **options)

    return decoded_array(opening, key, flags)


def _plain(array: Any, key: str, flags: Flags) -> Found:
    """Return an array as it is stored, with a warning if it declares a code for missing entries."""
    return replace(plain_array(array, key, flags), warnings=tuple(remarks_on(array)))


def _has_named_axes(array: Any) -> bool:
    """Return whether an array names its axes, as xarray does in each version of the format."""
    names = getattr(getattr(array, "metadata", None), "dimension_names", None)
    return "_ARRAY_DIMENSIONS" in array.attrs or bool(names and all(names))


def _arrays(group: Any) -> Iterator[tuple[str, Any]]:
    """Yield the path and the node of each array in a group, at any depth."""
    for _, array in sorted(group.arrays()):
        yield array.path, array
    for _, inner in sorted(group.groups()):
        yield from _arrays(inner)
