"""From what the caller passed to a checked matrix or table, and back."""

from .known import Known, checked_before, checked_start, root_of
from .labels import (
    Labelled,
    Labels,
    is_dataframe,
    is_numbered,
    listing,
    matched,
    named,
    require_distinct,
    shortened,
    taken_apart,
)
from .locating import located
from .matrices import (
    Input,
    beyond,
    condensed_items,
    require_square,
    square_labels,
    stored_pairs,
    unwrap,
)
from .numbers import as_numbers
from .pairs import Pairs
from .remarks import remarks_on
from .reorder import Axis, axis_orders, reordered
from .summaries import summaries_in
from .survey import Survey, surveyed
from .tables import TableInput, TableSurvey, survey_table, unwrap_table

__all__ = [
    "Axis",
    "Input",
    "Known",
    "Labelled",
    "Labels",
    "Pairs",
    "Survey",
    "TableInput",
    "TableSurvey",
    "as_numbers",
    "axis_orders",
    "beyond",
    "checked_before",
    "checked_start",
    "condensed_items",
    "is_dataframe",
    "is_numbered",
    "listing",
    "located",
    "matched",
    "named",
    "remarks_on",
    "reordered",
    "require_distinct",
    "require_square",
    "root_of",
    "shortened",
    "square_labels",
    "stored_pairs",
    "summaries_in",
    "survey_table",
    "surveyed",
    "taken_apart",
    "unwrap",
    "unwrap_table",
]
