"""The default method: summarise, propose, refine, choose and assess.

`seriate` runs those steps in turn. `data` is what they order, and `levels` a second reading of it.
`shapes` tests for rings, parts and noise. `graph`, `isotonic` and `anneal` are tools, and
`constants` has the tuned values that several steps share.
"""

from .data import MatrixData, TableData
from .seriate import assess_given, seriate, sketch

__all__ = ["MatrixData", "TableData", "assess_given", "seriate", "sketch"]
