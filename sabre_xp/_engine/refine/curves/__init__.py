"""A table's models. In each, the expected value of a feature is a smooth curve along the order.

`base` has what they share, and `pooled` smooths the rows. There is one model for `measurements`,
one for `counts` and one for `incidence`.
"""

from .base import Curves
from .counts import Counts
from .incidence import Incidence
from .measurements import Measurements
from .pooled import Pooled

__all__ = ["Counts", "Curves", "Incidence", "Measurements", "Pooled"]
