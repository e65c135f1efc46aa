"""HDF5 files: cooler's maps, AnnData, MATLAB 7.3, and plain data sets."""

import math
from typing import IO, Any

from .._backend import require_memory
from .._errors import InputError
from .._input import root_of
from .arrays import BYTES_PER_SPARSE_ENTRY, whole
from .choosing import chosen_key, library
from .found import Flags, Found

ANNDATA_GROUPS = ("layers", "obsp", "obsm")


def read_hdf5(file: IO[bytes], flags: Flags) -> Found:
    flags.allow_only("key", what="an HDF5 file")
    by_columns = file.read(6) == b"MATLAB"
    what = "an HDF5 file (.cool and .mcool also need cooler, and .h5ad anndata)"
    h5py = library("h5py", what)
    with h5py.File(file, "r") as root:
        if "obs" in root and "var" in root:
            return _anndata(root, flags)
        nodes = {"/": root}
        root.visititems(nodes.__setitem__)
        groups = {name: node for name, node in nodes.items() if isinstance(node, h5py.Group)}
        maps = {name.split("/")[-1]: node for name, node in groups.items() if "pixels" in node}
        if maps:
            return _cooler(maps, flags)
        if any("MATLAB_sparse" in group.attrs for group in groups.values()) and not flags.key:
            raise InputError("it holds a sparse matrix of MATLAB 7.3. Save it with the option -v7.")
        sets = {name: node for name, node in nodes.items() if isinstance(node, h5py.Dataset)}
        key = chosen_key(
            {name: node.shape for name, node in sets.items() if node.dtype.kind in "biuf"}, flags
        )
        require_memory(sets[key].nbytes, f"The array {key!r}", "A .npy file is read in blocks.")
        return whole(sets[key][()].T if by_columns else sets[key][()], f"the array {key!r}", flags)


def _cooler(maps: dict[str, Any], flags: Flags) -> Found:
    """Raw counts: uneven coverage is evened out later, and balancing would mask bins."""
    key = chosen_key({name: node["bins/start"].shape * 2 for name, node in maps.items()}, flags)
    contacts = library("cooler", "a cooler file").Cooler(maps[key])
    needed = BYTES_PER_SPARSE_ENTRY * len(maps[key]["pixels/count"])
    require_memory(needed, "The contacts", "Choose a coarser resolution.")
    bins = contacts.bins()[["chrom", "start", "end"]][:].itertuples(index=False)
    labels = [f"{chrom}:{start}-{end}" for chrom, start, end in bins]
    return Found(contacts.matrix(balance=False, sparse=True)[:], "a cooler's raw counts", labels)


def _anndata(root: Any, flags: Flags) -> Found:
    element = library("anndata", "an AnnData file").io.read_elem
    nodes = {"X": root["X"]} if "X" in root else {}
    nodes |= {
        f"{group}/{name}": node
        for group in ANNDATA_GROUPS
        for name, node in root.get(group, {}).items()
    }
    shapes = {
        name: tuple(map(int, node.attrs.get("shape", getattr(node, "shape", ()))))
        for name, node in nodes.items()
    }
    # An array may be named without its group.
    named = [name for name in shapes if flags.key in (name, name.split("/")[-1])]
    key = (
        named[0]
        if named
        else "X"
        if "X" in nodes and flags.key is None
        else chosen_key(shapes, flags)
    )
    if not flags.table and len(set(shapes[key])) > 1:
        squares = "".join(f", or --key {name}" for name in nodes if name.startswith("obsp"))
        raise InputError(f"its {key} is a table of items by features. Add --table{squares}.")
    stored = nodes[key]["data"] if "shape" in nodes[key].attrs else nodes[key]
    require_memory(16 * math.prod(getattr(stored, "shape", ())), f"Its {key}", "Use a part of it.")
    features = None if key.startswith("obs") else element(root["var"]).index.tolist()
    labels = element(root["obs"]).index.tolist()
    start = root_of(element(root["uns/iroot"]), len(labels)) if "uns/iroot" in root else None
    return Found(element(nodes[key]), f"AnnData's {key}", labels, features, root=start)
