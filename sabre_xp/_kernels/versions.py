"""Pick the version of an operation that suits an array's library."""

from typing import TypeVar

import numpy as np
from array_api_compat import is_cupy_array

from .._backend import Array

F = TypeVar("F")


def version_for(array: Array, portable: F, compiled: F | None = None, fused: F | None = None) -> F:
    """Return the `compiled` version for NumPy, the `fused` one for CuPy, and else the `portable`.

    The portable version also stands in for one that does not exist.
    """
    if isinstance(array, np.ndarray):
        return compiled or portable
    if is_cupy_array(array):
        return fused or portable
    return portable
