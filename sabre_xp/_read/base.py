"""What all readers share: the flags that they are given, and the form of what they found."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType
from typing import Any

from .._chunked import Store
from .._errors import InputError
from .._input import condensed_items, in_memory
from .._options import require_choice

LAYOUTS = ("square", "lower", "upper", "strict-lower", "strict-upper", "pairs")
SPELT_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class Flags:
    """The options for reading a file. None means that the file itself is to tell."""

    table: bool = False
    key: str | None = None
    layout: str | None = None
    header: bool | None = None
    labels: bool | None = None
    columns: Sequence[str] | None = None
    drop: Sequence[str] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    absent: str = "zero"

    def __post_init__(self) -> None:
        require_choice("absent", self.absent, ("zero", "missing"))
        for name, choices in (("layout", LAYOUTS), ("decimal", (".", ","))):
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        if self.delimiter is not None and len(self.delimiter) != 1:
            raise InputError("--delimiter takes one character, tab or space.")
        if self.columns is not None and len(self.columns) not in (2, 3):
            raise InputError("--columns takes two columns of items, and maybe one of values.")
        if self.columns and (self.drop or self.layout not in (None, "pairs")):
            raise InputError(
                "--columns picks the columns of a list: leave out --drop and --layout."
            )
        if self.table and self.layout:
            raise InputError("A table has only one layout. Leave out --layout or --table.")

    def allow_only(self, *names: str, what: str) -> None:
        """Raise if any option but these is set, as `what` is being read would ignore it.

        The encoding may be meant for a side file, and the layout for a condensed triangle.
        """
        for name, value in vars(self).items():
            if value is not None and name not in ("table", "absent", "encoding", "layout", *names):
                raise InputError(f"--{name.replace('_', '-')} does not apply to {what}.")


def drop_flag(names: Iterable[object]) -> str:
    """Return the option that leaves out these rows or columns, ready to paste into a shell."""
    return f"--drop {shlex.quote(','.join(dict.fromkeys(map(str, names))))}"


@dataclass(frozen=True, eq=False)
class Found:
    """What a reader found: the `data` with its names, and in words its `layout`.

    `left_out` says what it passed over. An AnnData may have an `iroot`, which is the row to start
    from.
    """

    data: Any
    layout: str
    labels: list[Any] | None = None
    features: list[Any] | None = None
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    iroot: Any = None

    @property
    def count(self) -> int:
        """Return the number of items. A vector is in SciPy's condensed form."""
        shape = self.data.shape
        return shape[0] if len(shape) > 1 else condensed_items(self.data.size)

    def report(self, table: bool) -> str:
        """Return one line that says what was read, and what was left out."""
        shape = self.data.shape
        size = f"{shape[0]:,} items" if len(shape) == 2 else f"{self.data.size:,} entries"
        if table and len(shape) == 2:
            size += f" by {shape[1]:,} features"
        names = f"labels {self.labels[0]!r} to {self.labels[-1]!r}" if self.labels else "no labels"
        return f"{size}, {self.layout}, {names}; left out: {', '.join(self.left_out) or 'nothing'}"


def loaded(found: Found) -> Found:
    """Return what was found, with the entries of a store read into memory."""
    if not isinstance(found.data, Store):
        return found
    remedy = "Open the file with h5py, zarr or anndata, and pass its array to `sabre`."
    return replace(found, data=in_memory(found.data, remedy))


def chosen_key(shapes: Mapping[str, tuple[int, ...]], flags: Flags) -> str:
    """Return the name of the array that --key means, or of the only one that could be meant."""
    key = flags.key and flags.key.strip("/")
    if key and key not in shapes:  # the last part of a path will do, if it is the only such
        ending = [name for name in shapes if name.endswith(f"/{key}")]
        if len(ending) > 1:
            raise InputError(
                f"{key!r} names several arrays. Choose with --key: {', '.join(ending)}."
            )
        key = ending[0] if ending else flags.key
    if key is None:
        planes = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
        fitting = [name for name in planes if flags.table or len(set(shapes[name])) == 1]
        key = next((some[0] for some in (fitting, list(shapes)) if len(some) == 1), None)
    if not shapes:
        raise InputError("it holds no array of numbers. Save the matrix as one.")
    if key is None or key not in shapes:
        cause = "not just one could be the matrix" if key is None else f"none is named {key!r}"
        listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"of its arrays, {cause}. Choose with --key: {listing}.")
    return key


def library(name: str, what: str) -> ModuleType:
    """Import an optional library, or raise with what to install for `what` is being read."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(f"this is {what}. To read it, run `pip install {name}`.") from error
