"""What each way of ordering returns."""

from typing import NamedTuple

import numpy as np


class Proposal(NamedTuple):
    """An `order` of the nodes, as a line or a ring.

    It was fitted to the neighbours edge by edge if `searched`, and as a whole if `embedded`.
    """

    order: np.ndarray
    ring: bool
    searched: bool = False
    embedded: bool = False
