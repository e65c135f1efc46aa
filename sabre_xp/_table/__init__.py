"""One interface to a table of items by features, however it is stored. It is read by rows only.

`storage` gives its rows in blocks of `cells`. `treatment` tells what they hold, and `normaliser`
makes them comparable. `metrics` has the similarities that a caller can name, and `similarities`
those that are used otherwise.
"""

from .cells import Cells
from .metrics import METRICS, Metric
from .normaliser import FEWEST_SHARES, Normaliser, is_noise
from .similarities import first_component, row_similarities, squared_correlation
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
    "is_noise",
    "row_similarities",
    "squared_correlation",
]
