"""From what the caller passed to a checked matrix, and back."""

from .containers import Input, as_numbers, is_dataframe, unwrap
from .reorder import matching_order, reordered
from .survey import Survey, survey

__all__ = [
    "Input",
    "Survey",
    "as_numbers",
    "is_dataframe",
    "matching_order",
    "reordered",
    "survey",
    "unwrap",
]
