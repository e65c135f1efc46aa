"""Step 2: order the nodes of a summary, and settle whether they form a line, a circle or groups."""

from .arrange import Arrangement, arrange, rearrange
from .robinson import robinson_order
from .shape import flows

__all__ = ["Arrangement", "arrange", "flows", "rearrange", "robinson_order"]
