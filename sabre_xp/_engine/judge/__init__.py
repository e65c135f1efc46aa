"""Step 3: pick an order and a shape, and see whether the nodes fall into parts."""

from .parts import Parts
from .verdict import Verdict, judge, suits

__all__ = ["Parts", "Verdict", "judge", "suits"]
