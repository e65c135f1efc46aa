"""Step 3: pick an order and a shape, and see whether the nodes fall into parts.

`verdict` has the rule, and `score` what it goes by. `rings`, `branches`, `groups` and `chance` each
test for one shape, or for no order at all.
"""

from .parts import Parts
from .verdict import Verdict, judge, suits

__all__ = ["Parts", "Verdict", "judge", "suits"]
