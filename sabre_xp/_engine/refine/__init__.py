"""Fit a model of the data in the current order, and place every item against it.

`unfold` makes a start, and each pass gives a `placement`. A pass over a matrix (`matrix_passes`)
pools its rows by a `layout`, fits a `falloff`, a `surface` and the `noise`, and then does the
`scoring`. A pass over a table (`table_passes`) fits `curves`, and `columns` orders its features.
`profiles` treats a matrix as a table.
"""

from .columns import column_places
from .curves import Counts, Curves, Incidence, Measurements
from .curves.counts import Totals
from .layout import Layout, column_count
from .matrix_passes import MatrixModel, matrix_passes, place_once
from .noise import Noise
from .placement import FEWEST_PASSES, INDEPENDENT, SHARED, Placement
from .profiles import ProfileModel
from .surface import Surface
from .table_passes import fit_curves, table_passes
from .unfold import unfold, unfold_runs

__all__ = [
    "FEWEST_PASSES",
    "INDEPENDENT",
    "SHARED",
    "Counts",
    "Curves",
    "Incidence",
    "Layout",
    "MatrixModel",
    "Measurements",
    "Noise",
    "Placement",
    "ProfileModel",
    "Surface",
    "Totals",
    "column_count",
    "column_places",
    "fit_curves",
    "matrix_passes",
    "place_once",
    "table_passes",
    "unfold",
    "unfold_runs",
]
