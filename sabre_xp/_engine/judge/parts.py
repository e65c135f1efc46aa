"""Items that are to be ordered part by part."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Parts:
    """The `labels` of the items' groups or arms. `place` rises along each.

    Arms have `parents`: for each the arm at whose end it begins, and -1 for the first.
    """

    labels: np.ndarray
    place: np.ndarray
    parents: np.ndarray | None = None

    @property
    def branched(self) -> bool:
        return self.parents is not None
