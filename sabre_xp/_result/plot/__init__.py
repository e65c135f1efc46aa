"""The figure of a result: the data before and after, the intervals and the links.

`pictures` makes the image of the data, `panels` draws each part, and `figure` lays those out.
"""

from importlib.util import find_spec

if find_spec("matplotlib") is None:
    raise ImportError("Plots need Matplotlib. Install it with `pip install matplotlib`.")

from .figure import draw
from .pictures import matrix_picture, table_picture

__all__ = ["draw", "matrix_picture", "table_picture"]
