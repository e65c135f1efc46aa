"""Build the CUDA kernel's source for the CPU, and launch it as CuPy would."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

GUARD = 64  # entries on either side of each buffer, to catch stray reads and writes


@cache
def build(source):
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "nearest.cu").write_text(source)
        shim, library = Path(__file__).with_name("cuda_on_cpu.cpp"), f"{folder}/nearest.so"
        flags = ["-std=c++17", "-O2", "-shared", "-fPIC", "-I", folder]
        subprocess.run(["g++", *flags, shim, "-o", library], check=True)
        return ctypes.CDLL(library).launch_nearest


def launch(source, name, grid, block, arguments):
    """`arguments` are NumPy arrays and scalars, which must match the C signature exactly."""
    declared = re.search(rf"\b{name}\(([^)]*)\)", source)[1].split(",")
    types = {"float": np.float32, "double": np.float64, "offset": np.int64}
    assert len(arguments) == len(declared)
    passed, buffers = [], []
    for parameter, argument in zip(declared, arguments):
        assert argument.dtype == types[re.search(r"float|double|offset", parameter)[0]], parameter
        assert isinstance(argument, np.ndarray) == ("*" in parameter), parameter
        if "*" in parameter:
            assert argument.flags.c_contiguous, "a raw kernel ignores strides"
            padded = np.pad(argument.ravel(), GUARD, constant_values=-(2**40))
            buffers.append((argument, padded, "const" in parameter))
            passed.append(ctypes.c_void_p(padded[GUARD:].ctypes.data))
        else:
            passed.append(ctypes.c_longlong(argument))
    assert all(type(size) is int and 0 < size <= 65535 for size in (*grid, *block))
    assert block[0] * block[1] <= 1024

    assert build(source)(int(name[-2:]), *grid, *block, *passed) == 0, "divergent barrier"
    for argument, padded, constant in buffers:
        assert (padded[:GUARD] == -(2**40)).all()
        assert (padded[-GUARD:] == -(2**40)).all()
        if not constant:
            argument[...] = padded[GUARD:-GUARD].reshape(argument.shape)
