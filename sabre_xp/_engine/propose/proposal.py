"""What each way of ordering returns."""

from typing import NamedTuple

import numpy as np


class Proposal(NamedTuple):
    """An `order` of the nodes, as a line or a ring. If `searched`, it was fitted edge by edge."""

    order: np.ndarray
    ring: bool
    searched: bool = False
