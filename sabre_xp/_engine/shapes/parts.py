"""Items that are to be ordered part by part."""

from dataclasses import dataclass

import numpy as np

from ..._orders import members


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
        """Return whether the parts are arms, and not groups."""
        return self.parents is not None

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return how far apart these items of different parts are. All groups are equally far."""
        if self.parents is None:
            return np.zeros(len(first))
        # An arm's lineage is itself and the arms that lead to it, which have lower numbers.
        lineage = np.eye(len(self.parents), dtype=bool)
        for arm in np.flatnonzero(self.parents >= 0):
            lineage[arm] |= lineage[self.parents[arm]]
        ends = np.array([self.place[items].max() for items in members(self.labels)])
        forks = (lineage[:, None] * lineage * ends).max(axis=2)
        one, other = self.place[first], self.place[second]
        fork = np.minimum(np.minimum(one, other), forks[self.labels[first], self.labels[second]])
        return one + other - 2 * fork
