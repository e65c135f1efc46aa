"""The figure of a result: the data before and after, the intervals and the links."""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ImportError("Plots need Matplotlib. Install it with `pip install matplotlib`.")

from .matrix import draw_matrix
from .table import draw_table

__all__ = ["draw_matrix", "draw_table"]
