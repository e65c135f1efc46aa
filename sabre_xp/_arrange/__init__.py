"""Make an order obey what the caller knows: where it starts, and which items precede which."""

from .constraints import constrained, contradicted
from .direction import directed

__all__ = ["constrained", "contradicted", "directed"]
