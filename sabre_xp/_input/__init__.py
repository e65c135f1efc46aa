"""From what the caller passed to a checked matrix or table, and back.

`labels` takes a container apart, `numbers`, `lazy` and `pairs` make an array of it, and `locating`
finds its device. `matrices` and `tables` wrap that up, and `survey` checks a matrix and finds its
`copies`. `known` reads `start` and `before`. `margins` and `remarks` spot what is not meant as
data. `reorder` puts a container in a new order, once `axes` has matched it to a result.
"""

from .axes import TRANSPOSED, Axis, axis_orders
from .known import KnownOrder, checked_before, checked_start, indices_of, root_of
from .labels import (
    Labelled,
    Labels,
    index_names,
    is_dataframe,
    is_numbered,
    listing,
    matched,
    named,
    require_distinct,
    shortened,
    taken_apart,
)
from .lazy import chunked, in_memory, is_lazy
from .locating import located
from .margins import margins_in
from .matrices import (
    Input,
    condensed_items,
    require_square,
    square_labels,
    stored_pairs,
    unlisted_distance,
    unwrap,
)
from .numbers import as_numbers
from .pairs import Pairs
from .remarks import codes_for_missing, remarks_on
from .reorder import matched_matrix, matched_table, reordered
from .survey import Survey, surveyed
from .tables import TableInput, TableSurvey, survey_table, unwrap_table

__all__ = [
    "TRANSPOSED",
    "Axis",
    "Input",
    "KnownOrder",
    "Labelled",
    "Labels",
    "Pairs",
    "Survey",
    "TableInput",
    "TableSurvey",
    "as_numbers",
    "axis_orders",
    "checked_before",
    "checked_start",
    "chunked",
    "codes_for_missing",
    "condensed_items",
    "in_memory",
    "index_names",
    "indices_of",
    "is_dataframe",
    "is_lazy",
    "is_numbered",
    "listing",
    "located",
    "margins_in",
    "matched",
    "matched_matrix",
    "matched_table",
    "named",
    "remarks_on",
    "reordered",
    "require_distinct",
    "require_square",
    "root_of",
    "shortened",
    "square_labels",
    "stored_pairs",
    "survey_table",
    "surveyed",
    "taken_apart",
    "unlisted_distance",
    "unwrap",
    "unwrap_table",
]
