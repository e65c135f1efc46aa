"""Step 4: fit a model of the data in the current order, and place every item against it."""

from .columns import column_places
from .curves import Counts, Curves, Incidence, Measurements
from .curves.counts import Totals
from .guides import Guide, by_similarity
from .layout import Layout, column_count
from .noise import Noise
from .passes import Fitted, matrix_passes, place_once
from .placement import INDEPENDENT, SHARED, Placement
from .profiles import Profiles
from .refine import refine
from .start import unfold, unfold_runs
from .surface import Surface
from .tracing import fit_curves, table_passes

__all__ = [
    "INDEPENDENT",
    "SHARED",
    "Counts",
    "Curves",
    "Fitted",
    "Guide",
    "Incidence",
    "Layout",
    "Measurements",
    "Noise",
    "Placement",
    "Profiles",
    "Surface",
    "Totals",
    "by_similarity",
    "column_count",
    "column_places",
    "fit_curves",
    "matrix_passes",
    "place_once",
    "refine",
    "table_passes",
    "unfold",
    "unfold_runs",
]
