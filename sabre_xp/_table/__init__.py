"""One interface to a table of items by features, however it is stored. It is read by rows only."""

from .cells import Cells
from .likeness import first_component, likeness, squared_correlation
from .metrics import METRICS, Metric
from .normaliser import Normaliser
from .sizes import FEWEST_SHARES
from .storage import Table
from .treatment import TREATMENTS, Choice, choose_treatment

__all__ = [
    "FEWEST_SHARES",
    "METRICS",
    "TREATMENTS",
    "Cells",
    "Choice",
    "Metric",
    "Normaliser",
    "Table",
    "choose_treatment",
    "first_component",
    "likeness",
    "squared_correlation",
]
