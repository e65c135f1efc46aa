"""Step 1: find each item's neighbours, and merge the items into a few hundred nodes."""

from .clustering import Components, centred, principal_axes
from .matrix import MatrixSummaries, binned
from .neighbours import FAINTEST, capped
from .summary import Summary

__all__ = [
    "FAINTEST",
    "Components",
    "MatrixSummaries",
    "Summary",
    "binned",
    "capped",
    "centred",
    "principal_axes",
]
