"""The operations that every kind of storage offers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._backend import Array, Backend, to_host
from .._kernels import Pooling, Scale
from .._kernels.row_statistics import RowStatistics
from .._kernels.strongest import Strongest
from .._orders import evenly_spaced

SAMPLE_ENTRIES, FEWEST_ROWS = 100_000, 24  # they give a spread to within about half a percent
SURVEYED_ITEMS = 192  # enough to tell similarities from distances, and to spot far items


def components(links: Any) -> np.ndarray:
    """Return the number of each vertex's connected component, in a dense or sparse graph."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    return connected_components(links, directed=False)[1]


class Matrix(ABC):
    """A square matrix whose rows come out as floats on `backend`."""

    distributed = False  # whether the entries are spread over Dask's workers
    resident = False  # whether all entries are on the back end already

    def __init__(self, n: int, dtype: np.dtype, backend: Backend) -> None:
        self.n, self.dtype, self.backend = n, dtype, backend

    @property
    def shape(self) -> tuple[int, int]:
        """Return the numbers of rows and of columns."""
        return self.n, self.n

    @property
    def sample_rows(self) -> int:
        """Return how many rows it takes to learn how the entries are distributed."""
        return min(max(SAMPLE_ENTRIES // self.n, FEWEST_ROWS), self.n)

    @property
    def sample_items(self) -> np.ndarray:
        """Return the items whose rows make up the `sample`."""
        return np.arange(self.sample_rows) * self.n // self.sample_rows

    @property
    def surveyed_items(self) -> np.ndarray:
        """Return the evenly spaced items among which the input checks always look."""
        return evenly_spaced(self.n, SURVEYED_ITEMS)

    @abstractmethod
    def rows(self, items: np.ndarray) -> Array:
        """Return the rows of these items, as a dense array."""

    @abstractmethod
    def between(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        """Return the entries in these rows and columns, as a dense array."""

    @abstractmethod
    def subset(self, items: np.ndarray) -> "Matrix":
        """Return the matrix among some items, given in increasing order."""

    @abstractmethod
    def row_statistics(self, probes: np.ndarray) -> RowStatistics:
        """Return what one pass learns of each row, with its products with the random `probes`."""

    @abstractmethod
    def strongest(self, scale: Scale, count: int) -> Strongest:
        """Return the `count` largest scaled entries of each row."""

    @abstractmethod
    def pool(self, pooling: Pooling) -> Array:
        """Return each row's means over the pooling's cells, in float32. An unseen cell is NaN."""

    @abstractmethod
    def mirrored(self) -> "Matrix":
        """Return the matrix with A[j, i] wherever A[i, j] is NaN."""

    def run(self, span: slice) -> Array:
        """Return a run of rows. They may be the caller's own, and must not be written to."""
        return self.rows(np.arange(span.start, span.stop))

    def among(self, items: np.ndarray) -> Array:
        """Return the entries between every two of these items, as a dense array."""
        return self.between(items, items)

    def uploaded(self, spare: int = 0) -> "Matrix":
        """Return the same matrix, kept on the back end if that leaves `spare` bytes free there."""
        return self

    def by_symmetry(self) -> "Matrix":
        """Return the transpose if that reads faster by rows, as a DataFrame's values do."""
        return self

    def in_memory(self) -> "Matrix":
        """Return the same matrix in a form in which any row is quick to reach."""
        return self

    def stored_groups(self, floor: float) -> np.ndarray | None:
        """Return each item's component in the graph of the entries other than `floor`.

        It is None unless the storage shows that without a pass.
        """
        return None

    def overlaps(self) -> tuple[np.ndarray, np.ndarray]:
        """Return some stored entries, and the share of partners that each pair has in common.

        Both are empty unless only some pairs are stored.
        """
        return np.empty(0), np.empty(0)

    def scale(self, sense: int) -> Scale:
        """Return the map from the entries to similarities. `sense` is -1 for distances."""
        return Scale.fit(self.sample(), sense)

    def sample(self) -> np.ndarray:
        """Return the known entries of some evenly spaced rows, off the diagonal."""
        items = self.sample_items
        sample = to_host(self.rows(items))[items[:, None] != np.arange(self.n)]
        return sample[~np.isnan(sample)]

    def dense(self) -> Array:
        """Return all entries. They may be the caller's own, and must not be written to."""
        return self.among(np.arange(self.n))
