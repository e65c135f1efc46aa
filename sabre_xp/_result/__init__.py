"""The result and what it does.

`seriation` has the public class. Its methods are in `placing`, `linkage`, `html`, `plot` and
`saving`.
"""

from .placing import ByFeatures, BySimilarities, Locator, Placer
from .seriation import Seriation, load, ordered_members

__all__ = [
    "ByFeatures",
    "BySimilarities",
    "Locator",
    "Placer",
    "Seriation",
    "load",
    "ordered_members",
]
