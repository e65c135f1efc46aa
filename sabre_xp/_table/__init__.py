"""One interface to a table of items by features, however it is stored. It is read by rows only."""

from .cells import Cells
from .footing import Footing
from .likeness import likeness, unsigned_metric
from .metrics import METRICS, Metric
from .sizes import FEWEST_SHARES
from .storage import Table

__all__ = [
    "FEWEST_SHARES",
    "METRICS",
    "Cells",
    "Footing",
    "Metric",
    "Table",
    "likeness",
    "unsigned_metric",
]
