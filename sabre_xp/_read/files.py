"""Open a file, tell its format from its first bytes, and hand it to the right reader."""

import csv
import gzip
import io
import re
import sys
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from scipy import sparse

from .._chunked import require_codec
from .._errors import InputError, SeriationWarning, TooLargeError
from . import arrays, hdf5
from .base import Flags, Found
from .parquet import read_parquet
from .text import read_text
from .workbooks import read_workbook
from .zarr import is_zarr, read_zarr

Reader = Callable[[IO[bytes], Flags], Found]

READERS: dict[bytes, Reader] = {
    b"\x93numpy": arrays.read_npy,
    b"%%matrixmarket": arrays.read_matrix_market,
    b"matlab 5": arrays.read_mat,
    b"matlab 7.3": hdf5.read_hdf5,
    b"\x89hdf": hdf5.read_hdf5,
    b"par1\x15": read_parquet,
}
UNREADABLE: dict[tuple[bytes, ...], str] = {
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted Excel file. Save it as .xlsx or CSV",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a pickle, which could run code. Save the matrix as .npy or CSV"
    ),
    (b"HIC\0",): "a .hic file. Convert it to .mcool with the program hic2cool",
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"): "a file of R. Save the matrix from R as CSV",
    (b"ARROW1\0", b"FEA1"): "a Feather file. Save it as Parquet",
    (b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "packed, but not by gzip. Unpack it first",
    (b"#NEXUS", b"#nexus"): "a NEXUS file. Export its distances as PHYLIP",
    (b"CDF\x01", b"CDF\x02"): "a NetCDF 3 file. Save it as NetCDF 4 or CSV",
    (b"\x6c\x1b\x01",): "PLINK's genotypes. Make a table of pairs with plink --r2",
    (b"SQLite format",): "a database. Export the table as CSV",
}
DAMAGE = (OSError, EOFError, ValueError, LookupError, SyntaxError, OverflowError)


def load(path: str, flags: Flags) -> Found:
    """Return what a file holds, and warn of any guess that was made."""
    if "::" in path and not Path(path).exists():  # as cooler names a map inside a file
        if flags.key is not None:
            raise InputError(f"{path} names its group already. Leave out --key.")
        path, _, group = path.partition("::")
        flags = replace(flags, key=group or "/")
    with _explained(path):
        if is_zarr(path):
            found = read_zarr(path, flags)
        else:
            with _open(path) as file:
                found = _read(file, flags)
        if flags.absent == "missing" and sparse.issparse(found.data):
            found = replace(found, data=arrays.with_gaps(found.data))
    for message in found.warnings:
        warnings.warn(message, SeriationWarning, stacklevel=3)
    return found


@contextmanager
def opened(path: str) -> Iterator[IO[bytes]]:
    """Open a file, and turn whatever goes wrong inside the block into an error that names it."""
    with _explained(path), _open(path) as file:
        yield file


@contextmanager
def _explained(path: str) -> Iterator[None]:
    """Turn whatever goes wrong inside the block into an error that names this path."""
    name = "standard input" if path == "-" else path
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error
    except MemoryError as error:
        raise TooLargeError(f"{name} does not fit in the free memory. Use a part of it.") from error
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path.") from None
    except (IsADirectoryError, PermissionError) as error:
        raise InputError(f"{name}: {error.strerror}. Name a file that you can read.") from error
    except (*DAMAGE, zipfile.BadZipFile, zlib.error, csv.Error) as error:
        require_codec(error)
        raise InputError(f"{name} is damaged or cut short ({error}). Save it again.") from error


def _open(path: str) -> IO[bytes]:
    """Return a binary file that can seek. Standard input and pipes are read whole for that."""
    if path != "-" and Path(path).is_file():
        return open(path, "rb")
    return io.BytesIO(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())


def _read(file: IO[bytes], flags: Flags) -> Found:
    """Return what an open file holds, by the reader that its first bytes call for."""
    start = file.read(32).removeprefix(b"\xef\xbb\xbf")
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        with gzip.open(file) as unpacked:
            return _read(unpacked, flags)  # type: ignore[arg-type]
    if hdf5.is_hdf5(file):
        return hdf5.read_hdf5(file, flags)
    if re.match(rb"#mega\s", start, re.I):
        raise InputError("this is a MEGA file. Export its distances from MEGA as CSV.")
    if re.match(rb'\s*\{\s*"', start):
        is_biom = b"Biological Observation Matrix" in file.read(2**28)
        raise InputError(f"this is {hdf5.BIOM if is_biom else 'JSON. Save its numbers as CSV'}.")
    for magic, what in UNREADABLE.items():
        if start.startswith(magic):
            raise InputError(f"this is {what}.")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        members = zipfile.ZipFile(file).namelist()
        file.seek(0)
        if "content.xml" in members:
            raise InputError("this is an OpenDocument file. Save it as .xlsx or CSV.")
        return (read_workbook if "xl/workbook.xml" in members else arrays.read_npz)(file, flags)
    known = (reader for magic, reader in READERS.items() if start.lower().startswith(magic))
    return next(known, read_text)(file, flags)
