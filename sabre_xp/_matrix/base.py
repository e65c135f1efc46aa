"""The operations that every kind of storage offers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._backend import Array, Backend, to_host
from .pooling import Pooling
from .scale import Scale
from .strongest import Strongest
from .summary import RowSummary

SAMPLE_ENTRIES, FEWEST_ROWS = 100_000, 24  # they give a spread to within about half a percent
LARGEST_LINK_SEARCH = 2500  # a dense matrix this small is searched whole for unlinked groups


def components(links: Any) -> np.ndarray:
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    return connected_components(links, directed=False)[1]


class Matrix(ABC):
    """A square matrix whose rows come out as floats on `backend`."""

    distributed = False  # if so, reading any rows costs as much as a pass over all
    resident = False  # whether all entries are on the back end already

    def __init__(self, n: int, dtype: np.dtype, backend: Backend) -> None:
        self.n, self.dtype, self.backend = n, dtype, backend

    @property
    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    @property
    def sample_rows(self) -> int:
        return min(max(SAMPLE_ENTRIES // self.n, FEWEST_ROWS), self.n)

    @abstractmethod
    def rows(self, items: np.ndarray) -> Array: ...

    @abstractmethod
    def between(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        """Return the entries in these rows and columns, as a dense array."""

    @abstractmethod
    def subset(self, items: np.ndarray) -> "Matrix":
        """The matrix among some items, given in increasing order."""

    @abstractmethod
    def summary(self, probes: np.ndarray) -> RowSummary: ...

    @abstractmethod
    def strongest(self, scale: Scale, count: int) -> Strongest: ...

    @abstractmethod
    def pool(self, pooling: Pooling) -> Array:
        """One row for each item, in float32. A cell of which nothing was observed is NaN."""

    @abstractmethod
    def mirrored(self) -> "Matrix":
        """With A[j, i] wherever A[i, j] is NaN."""

    def among(self, items: np.ndarray) -> Array:
        """Return the entries between every two of these items, as a dense array."""
        return self.between(items, items)

    def uploaded(self, spare: int = 0) -> "Matrix":
        """The same matrix, kept on the back end if that leaves `spare` bytes free there."""
        return self

    def linked_groups(self, floor: float, largest_dense: int) -> np.ndarray:
        """Components of the graph of entries other than `floor`, or one group if that is costly."""
        groups = np.zeros(self.n, dtype=np.int64)
        if self.n > max(largest_dense, 0 if self.distributed else LARGEST_LINK_SEARCH):
            return groups
        entries = self.dense()
        linked = to_host((entries != floor) & ~self.backend.xp.isnan(entries))
        # Two steps from one item reach all in most matrices, which spares the search.
        return groups if linked[linked[0]].any(axis=0).all() else components(linked)

    def overlaps(self) -> tuple[np.ndarray, np.ndarray]:
        """If only some pairs are stored: some entries, and the share of partners that each pair has
        in common."""
        return np.empty(0), np.empty(0)

    def scale(self, sense: int) -> Scale:
        return Scale.fit(self.sample(), sense)

    def sample(self) -> np.ndarray:
        """The known entries of some evenly spaced rows, off the diagonal."""
        items = np.arange(self.sample_rows) * self.n // self.sample_rows
        sample = to_host(self.rows(items))[items[:, None] != np.arange(self.n)]
        return sample[~np.isnan(sample)]

    def dense(self) -> Array:
        """All entries. They may be the caller's own, and must not be written to."""
        return self.among(np.arange(self.n))
