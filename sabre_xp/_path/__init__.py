"""Orders for a heat map, along which neighbours are as alike as they can be.

`search` has the compiled moves of a short path, and `pieces` runs them on an order of any length.
`clusters` makes a tree, and `leaves` finds the shortest path that it allows. Both ways measure
their steps by `lengths`.
"""

from .clusters import Clustering, oriented, require_clustering_room, with_blank_leaves
from .lengths import ceiling
from .pieces import Similarities, shortened_path

__all__ = [
    "Clustering",
    "Similarities",
    "ceiling",
    "oriented",
    "require_clustering_room",
    "shortened_path",
    "with_blank_leaves",
]
