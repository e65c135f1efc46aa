"""The answer of any method, which knows nothing of how it was found.

`estimate` has the order with its errors, `doubts` has the reasons not to trust it, and `new_items`
places further items in it.
"""

from .doubts import LOW_LINK, STABLE, Doubt, doubts_of, stability_text
from .estimate import Estimate, Rearrangement, concatenate, require_level
from .new_items import GroupModel, by_similarity, is_outlier, row_medians

__all__ = [
    "LOW_LINK",
    "STABLE",
    "Doubt",
    "Estimate",
    "GroupModel",
    "Rearrangement",
    "by_similarity",
    "concatenate",
    "doubts_of",
    "is_outlier",
    "require_level",
    "row_medians",
    "stability_text",
]
