"""Delimited text and spreadsheets: from bytes to a sheet of cells, and from that to its reading.

`reader` splits the text, with `decoding`, `phylip` and `bulk`. `filling` parses the `numbers` into
a `sheet`, and `trimming` takes out what is not wanted. `readings` then tries each of its `grids` as
`pairs`, `squares` (or `triangles`) and `tables`. `numeric_names` tells a table's names from its
data.
"""

from .decoding import as_utf8
from .numbers import count_numbers
from .reader import DELIMITERS, read_lines, read_text
from .sheet import Line
from .trimming import column_number

__all__ = [
    "DELIMITERS",
    "Line",
    "as_utf8",
    "column_number",
    "count_numbers",
    "read_lines",
    "read_text",
]
