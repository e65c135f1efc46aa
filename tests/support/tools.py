"""Optional tools. A test skips if its tool is missing, except where all are required."""

import os
import shutil
from importlib.util import find_spec

import pytest


def need(*tools):
    """Each tool is a module, or a program on the path."""
    for tool in tools:
        try:
            found = shutil.which(tool) or find_spec(tool)
        except ModuleNotFoundError:
            found = None
        if not found:
            stop = pytest.fail if os.environ.get("SABRE_REQUIRE_TOOLS") else pytest.skip
            stop(f"{tool} is not installed (.ci/run installs it)")


def has_gpu():
    if not find_spec("cupy"):
        return False
    import cupy

    return cupy.is_available()
