"""Step 1: find each item's neighbours, and merge the items into a few hundred nodes."""

from .clustering import Components, centred, principal_axes
from .neighbours import capped
from .summariser import Summariser, binned
from .summary import Runs, Summary

__all__ = [
    "Components",
    "Runs",
    "Summariser",
    "Summary",
    "binned",
    "capped",
    "centred",
    "principal_axes",
]
