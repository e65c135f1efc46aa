"""Find each item's neighbours, and merge the items into a few hundred nodes.

`summariser` runs the step, and `summary` is its result. `neighbours` makes the items' graph, and
`clustering` makes the nodes where that graph is mostly chance.
"""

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
