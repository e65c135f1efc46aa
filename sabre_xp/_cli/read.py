"""Open a file, tell its format from its first bytes, and hand it to the right reader."""

import gzip
import io
import sys
import zipfile
import zlib
from argparse import Namespace
from collections.abc import Hashable
from pathlib import Path
from typing import IO, Any

from .._backend import require_memory
from .._errors import InputError
from . import arrays
from .cells import text_rows, workbook_rows
from .layouts import interpret

TEXT_FLAGS = ("layout", "header", "labels", "delimiter", "decimal", "encoding", "skip_rows")
BYTES_PER_TEXT_BYTE = 24  # each short cell becomes a Python string on its way to a number
UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file. Export the matrix as .npy, or as `i, j, value` pairs",
    b"\x80\x04": "a pickle, which could run code. Save the matrix with `numpy.save`",
    b"\x80\x05": "a pickle, which could run code. Save the matrix with `numpy.save`",
}


def read(options: Namespace) -> tuple[Any, list[Hashable] | None]:
    """The matrix or table in `options.file`, and its labels."""
    name = "standard input" if options.file == "-" else options.file
    try:
        with _open(options.file) as file:
            return _read(file, options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path.") from None
    except (IsADirectoryError, PermissionError) as error:
        raise InputError(f"{name}: {error.strerror}. Name a file that you can read.") from error
    except (
        OSError,
        EOFError,
        ValueError,
        KeyError,
        SyntaxError,
        OverflowError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{name} is damaged or cut short ({error}). Save it again.") from error


def _open(name: str) -> IO[bytes]:
    if name != "-" and Path(name).is_file():
        return open(name, "rb")
    return io.BytesIO(sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes())


def _read(file: IO[bytes], options: Namespace) -> tuple[Any, list[Hashable] | None]:
    start = file.read(32)
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        with gzip.open(file) as unpacked:
            return _read(unpacked, options)  # type: ignore[arg-type]
    for magic, what in UNSUPPORTED.items():
        if start.startswith(magic):
            raise InputError(f"this is {what}.")
    is_zip = start.startswith(b"PK\x03\x04") or start.startswith(b"PK\x05\x06")
    members = zipfile.ZipFile(file).namelist() if is_zip else []
    file.seek(0)
    if options.key is not None and not is_zip:
        raise InputError("--key applies only to .npz files and workbooks. Leave it out.")

    if start.startswith(b"\x93NUMPY"):
        reader = arrays.read_npy
    elif is_zip and "xl/workbook.xml" not in members:
        reader = arrays.read_npz
    elif start.removeprefix(b"\xef\xbb\xbf").lower().startswith(b"%%matrixmarket"):
        reader = arrays.read_matrix_market
    else:
        return _read_cells(file, options, is_zip)
    for flag in TEXT_FLAGS:
        if getattr(options, flag) is not None:
            raise InputError(f"--{flag.replace('_', '-')} applies only to text and workbooks.")
    return reader(file, options), None


def _read_cells(file: IO[bytes], options: Namespace, is_workbook: bool) -> tuple[Any, Any]:
    if is_workbook:
        return interpret(*workbook_rows(file, options), options)
    content = bytearray()
    while chunk := file.read(2**26):
        content += chunk
        require_memory(BYTES_PER_TEXT_BYTE * len(content), "Reading it", "Save it as .npy.")
    return interpret(*text_rows(bytes(content), options), options)
