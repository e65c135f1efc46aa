"""Step 4: fit a model of the data in the current order, and place every item against it."""

from .columns import column_places
from .curves import Curves, Pooled
from .guides import Guide, by_similarity
from .layout import Layout, column_count
from .noise import Noise
from .passes import Fitted, matrix_passes, place_once
from .placement import INDEPENDENT, Placement
from .profiles import Profiles
from .refine import refine
from .surface import Surface
from .tracing import table_passes

__all__ = [
    "INDEPENDENT",
    "Curves",
    "Fitted",
    "Guide",
    "Layout",
    "Noise",
    "Placement",
    "Pooled",
    "Profiles",
    "Surface",
    "by_similarity",
    "column_count",
    "column_places",
    "matrix_passes",
    "place_once",
    "refine",
    "table_passes",
]
