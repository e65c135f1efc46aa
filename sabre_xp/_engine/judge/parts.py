"""Items that are to be ordered part by part."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Parts:
    """The `labels` of the items' groups or, if `branched`, arms. `place` rises along each."""

    labels: np.ndarray
    place: np.ndarray
    branched: bool
