"""Make an order keep to what the caller knows: where it starts, and which items precede which.

`direction` turns and sorts whole groups, and `constraints` then moves single items.
"""

from .constraints import constrained, contradicted
from .direction import directed

__all__ = ["constrained", "contradicted", "directed"]
