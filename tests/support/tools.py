"""Optional tools. A test skips if its tool is missing, except where all are required."""

import ctypes
import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec

import pytest


def stop(reason):
    (pytest.fail if os.environ.get("SABRE_REQUIRE_TOOLS") else pytest.skip)(reason)


def need(module):
    if not find_spec(module.partition(".")[0]):
        stop(f"{module} is not installed (.ci/run installs it)")
    return import_module(module)


@cache
def has_gpu():
    """Asks the driver, as CuPy must not be imported before an emulated device is in place."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return False
    return bool(find_spec("cupy")) and driver.cuInit(0) == 0
