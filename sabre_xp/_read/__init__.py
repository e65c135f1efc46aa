"""Read a matrix or a table from a file.

`public` has `read`, and `files` hands each file to the reader of its format: `arrays`, `hdf5`,
`zarr`, `anndata`, `parquet`, `workbooks` or `text`. They share `base`, `lists`, `stored` and
`checks`. `items` reads the files of --before and --known.
"""

from .base import LAYOUTS, SPELT_DELIMITERS, Flags, Found
from .files import load
from .items import read_before, read_known
from .public import read

__all__ = [
    "LAYOUTS",
    "SPELT_DELIMITERS",
    "Flags",
    "Found",
    "load",
    "read",
    "read_before",
    "read_known",
]
