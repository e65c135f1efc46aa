"""From any array-like to an array of real numbers."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from array_api_compat import is_cupy_array, is_torch_array
from scipy import sparse

from .._backend import (
    Array,
    Backend,
    cuda,
    is_array,
    is_small_float,
    namespace,
    plain,
    single,
    to_host,
)
from .._chunked import Chunked
from .._errors import InputError
from .labels import taken_apart
from .lazy import chunked, in_memory, is_lazy

TAKE_REAL = "Pass the real part or the modulus."

Names = tuple[Sequence[Hashable] | None, ...]


def as_numbers(data: Any) -> Array:
    """Return an array of real, integer or boolean type, on the device that the data are on."""
    parts = taken_apart(data)
    data = in_memory(parts.data) if is_lazy(parts.data) else parts.data
    names = (parts.labels, parts.columns)
    if is_torch_array(data):
        data = data.detach()

    if isinstance(data, np.ndarray | np.generic) or not is_array(data):
        data = _host_array(data)
        if data.dtype.kind not in "biufc":
            data = _from_objects(data.astype(object), names)
    _require_usable(data, "The array is")
    if is_small_float(data.dtype):
        with Backend.of(data).active():
            data = single(data)
    if namespace(data).isdtype(data.dtype, "complex floating"):
        values = to_host(data)
        imaginary = values.imag != 0
        raise InputError(
            _census(imaginary if imaginary.any() else ~imaginary, values, names, "complex")
            + f" {TAKE_REAL}"
        )
    return data


def as_stored(data: Any) -> Any:
    """Return `as_numbers`, except that a sparse matrix stays so, and a lazy one is not read."""
    parts = taken_apart(data)
    stored = chunked(parts.data) if is_lazy(parts.data) else parts.data
    if not (sparse.issparse(stored) or isinstance(stored, Chunked)):
        return as_numbers(replace(parts, data=stored))
    if isinstance(stored, Chunked):
        _require_usable(stored.reference, "Each chunk is")
    is_complex = sparse.issparse(stored) and stored.dtype.kind == "c"
    if is_complex and (count := stored.imag.count_nonzero()):
        first = min(zip(*(axis.tolist() for axis in stored.imag.nonzero())))
        raise InputError(f"{count} entries are complex, the first at {first}. {TAKE_REAL}")
    if stored.dtype.kind not in "biuf":
        raise InputError(f"The entries must be real numbers, not {stored.dtype}. Convert them.")
    return stored


def _require_usable(array: Any, subject: str) -> None:
    """Raise unless an array's library can do what the methods ask of it, on its one device."""
    if isinstance(array, np.ndarray) or sparse.issparse(array) or is_cupy_array(array):
        return
    try:
        backend = Backend.of(array)
        probe = backend.put(np.ones((1, 1), np.float32))
        to_host(backend.xp.take_along_axis(probe, backend.xp.argsort(probe, axis=1), axis=1))
    except Exception as error:  # each library has errors of its own
        if cuda.is_out_of_memory(error):
            raise
        kind = f"{type(array).__module__.split('.')[0]}.{type(array).__name__}"
        raise InputError(
            f"{subject} a {kind}, on which sabre_xp cannot compute ({error}). Convert it to an "
            "array of NumPy or CuPy, or a SciPy sparse matrix, or put all of it on one device."
        ) from error


def _host_array(data: Any) -> np.ndarray:
    """Return any array-like as a NumPy array, in a type that devices can take."""
    try:
        array = np.asanyarray(data)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The input cannot be read as a matrix: its rows must all have one length. ({error})"
        ) from error
    if array.ndim == 0:
        raise InputError(
            f"Expected a matrix, not a single {type(data).__name__}. Pass an array or a DataFrame; "
            "for a file, use `sabre_xp.read(path)` or the command `sabre-xp order FILE`."
        )
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        return np.array(data, dtype=object)  # or one text cell would turn all numbers into text
    return plain(array)


def _from_objects(cells: np.ndarray, names: Names) -> np.ndarray:
    """Return an array of Python objects as floats, or raise if any is no real number."""
    is_number = np.frompyfunc(lambda x: x is None or isinstance(x, Real | Decimal | np.bool_), 1, 1)
    wrong = ~is_number(cells).astype(bool)
    if wrong.any():
        raise InputError(
            _census(wrong, cells, names, "not numeric (text, or not a real number)")
            + " Replace each by a number, or by NaN if it was never observed."
            + _advice_on_names(wrong, names[1])
        )
    return cells.astype(float)


def _advice_on_names(wrong: np.ndarray, columns: Sequence[Hashable] | None) -> str:
    """Return a hint to make a column the index, if one is wholly text, and else ""."""
    if columns is None or wrong.all() or not (worded := wrong.all(axis=0)).any():
        return ""
    return f" If a column names the items, use `.set_index({columns[int(worded.argmax())]!r})`."


def _census(wrong: np.ndarray, cells: np.ndarray, names: Names, fault: str) -> str:
    """Return a sentence on how many cells have this fault, and which is the first."""
    count = np.count_nonzero(wrong)
    if not count:
        return f"The entries are {fault}."
    first = np.argwhere(wrong)[0].tolist()
    place = tuple(labels[at] if labels else at for labels, at in zip((*names, None), first))
    subject = "1 entry is" if count == 1 else f"{count} entries are"
    return f"{subject} {fault}, the first being {cells.item(*first)!r} at {place}."
