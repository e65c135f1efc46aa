"""How host loops are compiled."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba.core import event

COMPILING = (
    "sabre_xp: compiling kernels for this CPU, which may take a quarter of a minute. "
    "They are kept on disk, so later calls start at once."
)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, release the interpreter lock, and keep the machine code on disk."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return numba.njit(function, **options)


def compiled_without_allocation(function: Callable[..., Any]) -> Any:
    """Compile a kernel that makes no array, and so need not count its references to any.

    Counting takes an atomic operation for each array that a kernel passes to another.
    """
    return compiled(function, _nrt=False)


class _Notice(event.Listener):
    """Speaks once in a process. Numba reports no event for a kernel that it loads from disk."""

    given = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("sabre_xp.")
        if ours and not _Notice.given:
            _Notice.given = True
            print(COMPILING, file=sys.stderr)

    def on_end(self, compilation: Any) -> None: ...


@contextmanager
def compiling_announced() -> Iterator[None]:
    with event.install_listener("numba:compile", _Notice()):
        yield
