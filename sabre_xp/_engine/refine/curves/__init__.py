"""A table's models. In each, the expected value of a feature is a smooth curve along the order."""

from .base import Curves
from .counts import Counts
from .incidence import Incidence
from .measurements import Measurements
from .pooled import Pooled

__all__ = ["Counts", "Curves", "Incidence", "Measurements", "Pooled"]
