"""The tests of shape. They only propose: `rings`, `branches`, `groups`, or by `chance` no order."""

from .branches import find_branches
from .chance import beats_chance
from .groups import find_groups
from .parts import Parts
from .rings import is_closed, is_hollow

__all__ = ["Parts", "beats_chance", "find_branches", "find_groups", "is_closed", "is_hollow"]
