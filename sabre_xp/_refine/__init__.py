"""Step 3: fit a model of the data in the current order, and place every item against it."""

from .columns import column_places
from .curves import Curves, Pooled
from .guides import Guide, by_similarity
from .passes import place_once, refine
from .placement import INDEPENDENT, Placement
from .tracing import trace

__all__ = [
    "INDEPENDENT",
    "Curves",
    "Guide",
    "Placement",
    "Pooled",
    "by_similarity",
    "column_places",
    "place_once",
    "refine",
    "trace",
]
