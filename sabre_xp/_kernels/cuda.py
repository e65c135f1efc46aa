"""How the `.cu` files become CuPy's kernels, which compile on their first launch."""

from functools import cache
from importlib.resources import files
from typing import Any


def source(*names: str) -> str:
    """Return the text of some of this package's `.cu` files."""
    folder = files(__package__)
    return "\n".join(folder.joinpath(name).read_text(encoding="ascii") for name in names)


@cache
def raw_kernel(name: str, file: str) -> Any:
    """Return the kernel of this name in a file. It checks no argument, and ignores strides."""
    import cupy

    return cupy.RawKernel(source(file), name)


@cache
def elementwise(name: str, inputs: str, outputs: str, body: str, *included: str) -> Any:
    """Return a kernel that runs `body` for each entry of its outputs, with its number in `i`.

    The body may call the functions of the `included` files.
    """
    import cupy

    preamble = f"#include <cupy/math_constants.h>\n{source(*included)}"
    return cupy.ElementwiseKernel(inputs, outputs, body, name, reduce_dims=False, preamble=preamble)
