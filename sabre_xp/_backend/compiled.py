"""How host loops are compiled by Numba, and a few machine instructions that only they can call."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
from numba import types
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

COMPILING = (
    "sabre_xp: compiling kernels for this CPU, which may take a quarter of a minute. "
    "They are kept on disk, so later calls start at once."
)


class _OptionalCache(FunctionCache):
    """Numba's cache on disk, which a call goes on without if it is damaged or the disk is full."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the machine code on disk, or None if it has to be compiled."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle may raise nearly anything
            self._forget()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        """Write the machine code to disk, if that can be done."""
        try:
            super().save_overload(signature, code)
        except Exception:
            self._forget()

    def _forget(self) -> None:
        """Empty the index, which is damaged or may now name a file with other code."""
        with suppress(OSError):
            self.flush()


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Return a function that compiles on first use, and keeps its machine code on disk.

    It releases the interpreter lock while it runs.
    """
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel = numba.njit(function, **options)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache is writable
        kernel._cache = _OptionalCache(function)  # where `cache=True` would put Numba's own
    return kernel


def compiled_sums(function: Callable[..., Any]) -> Any:
    """Compile a kernel whose sums may be taken in any order, which lets them use vector code."""
    return compiled(function, fastmath={"reassoc", "contract", "nsz"})


def compiled_without_allocation(function: Callable[..., Any]) -> Any:
    """Compile a kernel that makes no array, and so need not count its references to any.

    Counting takes an atomic operation for each array that a kernel passes to another.
    """
    return compiled(function, _nrt=False)


class _Notice(event.Listener):
    """Says once in a process that kernels compile. Loading one from disk raises no event."""

    given = False

    def on_start(self, compilation: Any) -> None:
        """Print the notice, if this is the first of the package's kernels to compile."""
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("sabre_xp.")
        if ours and not _Notice.given:
            _Notice.given = True
            print(COMPILING, file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """Do nothing. Numba's listeners must have this method."""


@contextmanager
def compiling_announced() -> Iterator[None]:
    """Tell the user inside the block if any of the package's kernels must compile."""
    with event.install_listener("numba:compile", _Notice()):
        yield


@intrinsic
def float_bits(typing_context: Any, value: Any) -> Any:
    """Return the bits of a float as a signed integer of the same width."""
    integer = types.Integer.from_bitwidth(value.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(integer))

    return integer(value), emit


@intrinsic
def bit_count(typing_context: Any, word: Any) -> Any:
    """Return the number of bits that are set in a 64-bit word."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


@intrinsic
def lowest_bit(typing_context: Any, word: Any) -> Any:
    """Return the number of the lowest bit that is set in a 64-bit word, or 64 if none is."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.uint64), emit
