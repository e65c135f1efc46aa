"""From what the caller passed to a checked matrix, and back."""

from .containers import Input, Labelled, aligned, as_numbers, is_dataframe, require_square, unwrap
from .reorder import matching_order, reordered
from .survey import Survey, survey

__all__ = [
    "Input",
    "Labelled",
    "Survey",
    "aligned",
    "as_numbers",
    "is_dataframe",
    "matching_order",
    "reordered",
    "require_square",
    "survey",
    "unwrap",
]
