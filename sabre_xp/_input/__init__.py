"""From what the caller passed to a checked matrix or table, and back."""

from .labels import (
    Labelled,
    Labels,
    is_dataframe,
    is_numbered,
    listing,
    matched,
    named,
    taken_apart,
)
from .locating import located
from .matrices import Input, beyond, require_square, square_labels, stored_pairs, unwrap
from .numbers import as_numbers
from .pairs import from_pairs
from .reorder import Axis, axis_orders, reordered
from .survey import Survey, surveyed
from .tables import TableInput, TableSurvey, survey_table, unwrap_table

__all__ = [
    "Axis",
    "Input",
    "Labelled",
    "Labels",
    "Survey",
    "TableInput",
    "TableSurvey",
    "as_numbers",
    "axis_orders",
    "beyond",
    "from_pairs",
    "is_dataframe",
    "is_numbered",
    "listing",
    "located",
    "matched",
    "named",
    "reordered",
    "require_square",
    "square_labels",
    "stored_pairs",
    "survey_table",
    "surveyed",
    "taken_apart",
    "unwrap",
    "unwrap_table",
]
