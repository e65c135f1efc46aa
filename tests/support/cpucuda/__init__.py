"""An emulated CUDA device, on which the unmodified CuPy runs with no GPU.

NVRTC compiles CuPy's kernels and ours to PTX, `ptx` turns that into C++, and g++ builds it.
`runtime.cpp` is the CUDA runtime, driver and cuBLAS on host memory, with two devices.

Real are CuPy's dispatch, type promotion, indexing, memory pools, device checks and kernel code,
with its flush of subnormals to zero. Not real are cuBLAS (SciPy's BLAS), Thrust's argsort and CUB's
reductions (NumPy), streams, races, speed and the driver. It leans on CuPy's internals, so it needs
x86-64 Linux and the wheels of `.ci/cupy.txt`. An unknown instruction or call names itself.
"""

import os
import platform
import shutil
import sys
from importlib import metadata

from . import stand_ins
from .building import CACHE
from .card import Card

WHEELS = (
    "cupy-cuda12x",
    "nvidia-cuda-nvcc-cu12",
    "nvidia-cuda-nvrtc-cu12",
    "nvidia-cuda-runtime-cu12",
)


def lacking():
    """What this machine lacks to emulate a device, if anything."""
    missing = [wheel for wheel in WHEELS if not any(metadata.distributions(name=wheel))]
    if not shutil.which("g++"):
        missing.append("g++")
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        missing.append("x86-64 Linux")
    return missing


def install():
    """Put the emulated card under CuPy, and return it."""
    assert "cupy" not in sys.modules, "CuPy binds its CUDA functions when it is imported"
    os.environ["CUPY_COMPILE_WITH_PTX"] = "1"
    os.environ["CUPY_CACHE_DIR"] = str(CACHE / "ptx")
    card = Card()
    card.plug_in()
    stand_ins.install(card)
    return card
