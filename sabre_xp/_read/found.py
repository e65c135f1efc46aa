"""What a reader is told, and what it returns."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .._errors import InputError
from .._input import condensed_items
from .._options import require_choice

LAYOUTS = ("square", "lower", "upper", "strict-lower", "strict-upper", "pairs")
SPELT_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class Flags:
    """None means that the file is to tell."""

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
        """An option that would be ignored is an error."""
        for name, value in vars(self).items():
            if value is not None and name not in ("table", "absent", *names):
                raise InputError(f"--{name.replace('_', '-')} does not apply to {what}.")


def drop_flag(names: Iterable[object]) -> str:
    """The option that leaves out these rows or columns, ready to paste into a shell."""
    return f"--drop {shlex.quote(','.join(dict.fromkeys(map(str, names))))}"


@dataclass(frozen=True, eq=False)
class Found:
    """The `data` with its names, and in words its `layout` and what was `left_out`.

    An AnnData may have an `iroot`, which is the row to start from.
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
        """Of the items. A vector is in SciPy's condensed form."""
        shape = self.data.shape
        return shape[0] if len(shape) > 1 else condensed_items(self.data.size)

    def report(self, table: bool) -> str:
        shape = self.data.shape
        size = f"{shape[0]:,} items" if len(shape) == 2 else f"{self.data.size:,} entries"
        size += f" by {shape[1]:,} features" if table and len(shape) == 2 else ""
        names = (
            "no labels" if not self.labels else f"labels {self.labels[0]!r} to {self.labels[-1]!r}"
        )
        return f"{size}, {self.layout}, {names}; left out: {', '.join(self.left_out) or 'nothing'}"
