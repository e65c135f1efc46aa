"""Read a matrix or a table from a file."""

from .before import read_before
from .files import load
from .found import LAYOUTS, SPELT_DELIMITERS, Flags, Found
from .public import read

__all__ = ["LAYOUTS", "SPELT_DELIMITERS", "Flags", "Found", "load", "read", "read_before"]
