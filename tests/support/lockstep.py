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

from sabre_xp._kernels.nearest import TILE

from .tools import stop

GUARD, POISON = 64, -(2**30)  # entries on either side of each buffer, and their value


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


def nearest(source, gram, order, limits):
    """Return each row's nearest other row from one launch, for a Gram matrix in float32."""
    n = len(gram)
    tiles = -(-n // TILE)
    shifts = tiles // 2 + 1
    inputs = gram.ravel(), order.astype(np.int32), limits.astype(np.float32)
    outputs = np.full(2 * shifts * n, np.inf, np.float32), np.zeros(2 * shifts * n, np.int32)
    buffers = [np.pad(array, GUARD, constant_values=POISON) for array in inputs + outputs]
    pointers = (ctypes.c_void_p(buffer[GUARD:].ctypes.data) for buffer in buffers)
    assert _built(source)(tiles, shifts, n, *pointers) == 0, "divergent barrier"
    assert all((buffer[np.r_[:GUARD, -GUARD:0]] == POISON).all() for buffer in buffers)
    gaps, winners = (buffer[GUARD:-GUARD].reshape(-1, n) for buffer in buffers[-2:])
    return np.where(gaps == gaps.min(axis=0), winners, n).min(axis=0)
