"""What the engine orders: a matrix or a table, each with the passes that place its items."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._kernels import Scale, Strongest
from .._matrix import Matrix
from .._progress import stage
from .._table import Cells
from .graph import NEIGHBOURS
from .refine import Curves, Placement, matrix_passes, table_passes


@dataclass(frozen=True)
class MatrixData:
    """A matrix to order. `sense` is 1 for similarities and -1 for distances."""

    matrix: Matrix
    sense: int

    @cached_property
    def scale(self) -> Scale:
        """Return the map from the entries to similarities of about 0 to 1."""
        return self.matrix.scale(self.sense)

    @cached_property
    def strongest(self) -> Strongest:
        """Return the largest entries of each row, which name its neighbours."""
        with stage("neighbours"):
            return self.matrix.strongest(self.scale, min(NEIGHBOURS, self.matrix.n - 1))

    def subset(self, items: np.ndarray) -> Self:
        """Return the data of some items, given in increasing order."""
        return replace(self, matrix=self.matrix.subset(items))

    def passes(self, start: Placement, ring: bool) -> Iterator[Placement]:
        """Yield the placement after each pass of the refinement, from this `start`."""
        return matrix_passes(self.matrix, self.scale, start, ring)


@dataclass(frozen=True)
class TableData(MatrixData):
    """Normalised `rows`, the `model` that suits them, and the matrix of their similarities."""

    rows: Cells
    model: type[Curves]

    def subset(self, items: np.ndarray) -> Self:
        return replace(super().subset(items), rows=self.rows.take(items))

    def passes(self, start: Placement, ring: bool) -> Iterator[Placement]:
        return table_passes(self.rows, self.model, start, ring)
