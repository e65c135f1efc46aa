"""HDF5 files: cooler's maps, AnnData, MATLAB 7.3, and plain data sets."""

import io
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import IO, Any

from .._backend import require_sparse_room
from .._errors import InputError
from .anndata import read_anndata
from .arrays import completed
from .base import Flags, Found, chosen_key, library, loaded
from .stored import array_key, decoded_array, plain_array

BIOM = (
    "a BIOM table. Convert it with `biom convert --to-tsv`, and add --table: the samples are then "
    "the columns"
)
TEN_X = "a 10x file. Convert it with `scanpy.read_10x_h5(path).write_h5ad(name)`, and add --table"
LABELS_OF_PANDAS = (
    "The labels of a frame that pandas wrote to HDF5 are not read. Save it as Parquet."
)
SIGNATURE = b"\x89HDF\r\n\x1a\n"
OFFSETS = [0, *(2**power for power in range(9, 25))]  # a user block of such a size may precede it
# The attributes by which NetCDF names an array's axes, or says how its entries are encoded.
NETCDF = {"_Netcdf4Coordinates", "_FillValue", "missing_value", "scale_factor", "add_offset"}


def is_hdf5(file: IO[bytes]) -> bool:
    """Return whether a file has the signature of HDF5, and go back to its start."""
    found = any(file.seek(at) == at and file.read(8) == SIGNATURE for at in OFFSETS)
    file.seek(0)
    return found


def read_hdf5(file: IO[bytes], flags: Flags) -> Found:
    """Return the contact map, the AnnData's array or the plain data set in an HDF5 file.

    A large array comes as a store, and its file is then open for as long as that is in use.
    """
    flags.allow_only("key", what="an HDF5 file")
    by_columns = file.read(6) == b"MATLAB"  # which stores the transpose
    what = "an HDF5 file (.cool and .mcool also need cooler, and .h5ad anndata)"
    h5py = library("h5py", what)
    if find_spec("hdf5plugin"):
        import_module("hdf5plugin")  # which registers further compression filters
    if isinstance(file, io.BufferedReader):
        with suppress(BlockingIOError):  # another program has locked it
            return _read(file.name, h5py.File(file.name, "r"), flags, by_columns)
    with h5py.File(file, "r") as root:  # this cannot outlast the call, so all is read now
        return loaded(_read(file, root, flags, by_columns))


def _read(source: Any, root: Any, flags: Flags, by_columns: bool) -> Found:
    """Return what the `root` of an HDF5 file holds. Its formats are told by their groups' names."""
    if "obs" in root and "var" in root:
        return read_anndata(source, root, flags)
    if "observation/ids" in root and "sample/ids" in root:
        raise InputError(f"this is {BIOM}.")
    nodes = {"": root}
    root.visititems(nodes.__setitem__)
    if flags.key and (linked := root.get(flags.key)) is not None:  # that visit follows no link
        nodes[flags.key.strip("/")] = linked
    groups = {name: node for name, node in nodes.items() if hasattr(node, "keys")}
    if maps := {name: node for name, node in groups.items() if "pixels" in node}:
        return _cooler(maps, flags)
    if any("barcodes" in group and "indptr" in group for group in groups.values()):
        raise InputError(f"this is {TEN_X}.")
    if any("MATLAB_sparse" in group.attrs for group in groups.values()) and not flags.key:
        raise InputError("it holds a sparse matrix of MATLAB 7.3. Save it with the option -v7.")
    frames = [name for name, group in groups.items() if "pandas_type" in group.attrs]
    if not flags.key or flags.key.strip("/") in frames:
        _require_one_block([groups[name] for name in frames])
    key = array_key(nodes, flags)
    if NETCDF.isdisjoint(nodes[key].attrs):
        found = plain_array(nodes[key], key, flags, by_columns)
        is_in_a_frame = key.rpartition("/")[0] in frames
        return replace(found, warnings=(LABELS_OF_PANDAS,)) if is_in_a_frame else found

    def opening(xarray: Any, **options: Any) -> Any:
        library("h5netcdf", "a NetCDF file")
        return xarray.open_dataset(source, engine="h5netcdf", phony_dims="access", **options)

    return decoded_array(opening, key, flags)


def _require_one_block(frames: list[Any]) -> None:
    """Raise unless each frame of pandas has all its columns in one array of numbers."""
    if any(frame.attrs.get("nblocks") != 1 for frame in frames):
        raise InputError(
            "this is a frame of pandas, whose own reader could run code in the file. If you trust "
            "it, convert it with `pandas.read_hdf(path).to_parquet(name)`."
        )


def _cooler(maps: dict[str, Any], flags: Flags) -> Found:
    """Return the raw counts of the contact map that the flags name.

    Uneven coverage is evened out later, and cooler's balancing would mask some bins.
    """
    shapes = {name: node["bins/start"].shape * 2 for name, node in maps.items()}
    key = chosen_key(shapes, flags)
    pixels = maps[key]["pixels"]
    entries = len(pixels["bin1_id"])
    require_sparse_room(shapes[key], entries, flags.table, "Choose a coarser resolution.")
    fields = ["count"] if "count" in pixels else sorted(set(pixels) - {"bin1_id", "bin2_id"})
    if len(fields) != 1:
        raise InputError(
            f"its pixels have no count, but {fields}. Write them out with `cooler dump`, and pick "
            "one with --columns."
        )
    contacts = library("cooler", "a cooler file").Cooler(maps[key])
    bins = contacts.bins()[["chrom", "start", "end"]][:].itertuples(index=False)
    labels = [f"{chrom}:{start}-{end}" for chrom, start, end in bins]
    matrix = contacts.matrix(field=fields[0], balance=False, sparse=True)[:]
    layout = "a cooler's raw counts" if fields == ["count"] else f"a cooler's {fields[0]}"
    if contacts.storage_mode == "symmetric-upper":  # cooler has mirrored it
        return Found(matrix, layout, labels)
    return replace(completed(matrix, layout, flags), labels=labels)
