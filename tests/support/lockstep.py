"""Run the source of `nearest.cu` so that a faulty barrier or a stray access shows.

The emulated card cannot show those: it lets a thread that has ended pass every barrier, and CuPy's
pool pads each buffer.
"""

import ctypes
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from sabre_xp._backend.cuda import TILE

from .tools import stop

GUARD, POISON = 64, -(2**40)  # entries on either side of each buffer, and their value


@cache
def _built(source):
    if not shutil.which("g++"):
        stop("g++ is not installed")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "nearest.cu").write_text(source)
        harness, library = Path(__file__).with_suffix(".cpp"), f"{folder}/nearest.so"
        flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-I", folder]
        subprocess.run(["g++", *flags, harness, "-o", library], check=True)
        return ctypes.CDLL(library).launch


def nearest(source, gram):
    """Each row's nearest other row, for a Gram matrix in float32."""
    n = len(gram)
    tiles = -(-n // TILE)
    arrays = gram.ravel(), np.zeros(n * tiles, np.float32), np.zeros(n * tiles, np.int64)
    buffers = [np.pad(array, GUARD, constant_values=POISON) for array in arrays]
    first, *outputs = (ctypes.c_void_p(buffer[GUARD:].ctypes.data) for buffer in buffers)
    assert _built(source)(tiles, first, ctypes.c_longlong(n), *outputs) == 0, "divergent barrier"
    assert all((buffer[np.r_[:GUARD, -GUARD:0]] == POISON).all() for buffer in buffers)
    gaps, rows = (buffer[GUARD:-GUARD].reshape(n, tiles) for buffer in buffers[1:])
    return rows[np.arange(n), gaps.argmin(axis=1)]
