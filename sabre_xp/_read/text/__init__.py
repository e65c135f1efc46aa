"""Delimited text and spreadsheets: from bytes to a sheet of cells, and from that to its reading."""

from .decoding import as_utf8
from .lines import Line
from .numbers import count_numbers
from .picking import column_number
from .reader import DELIMITERS, read_lines, read_text

__all__ = [
    "DELIMITERS",
    "Line",
    "as_utf8",
    "column_number",
    "count_numbers",
    "read_lines",
    "read_text",
]
