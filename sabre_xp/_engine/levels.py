"""A second reading of a matrix, in which each item adds a level of its own to all its entries."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._backend import to_host
from .._estimate import Estimate, row_medians
from .._matrix import LARGEST_COPY, DenseMatrix
from .data import MatrixData, TableData

UNEVEN = 0.1  # of the entries' variance; under it, the levels hardly change which items are nearest
SWEEPS = 2  # the first takes medians across the other items' levels, and so is rough


class Levelled(NamedTuple):
    """The `data` of `A[i, j] - levels[i] - levels[j]`, whose rows have medians of zero."""

    data: MatrixData
    levels: np.ndarray

    def for_plain_rows(self, estimate: Estimate) -> Estimate:
        """Return an estimate from these data, made to take the levels out of new rows too."""
        models = tuple(replace(model, levels=self.levels) for model in estimate.group_models)
        return replace(estimate, group_models=models)


def without_levels(data: MatrixData) -> Levelled | None:
    """Return a copy without the levels, by Tukey's median polish, if they differ much.

    Only measured entries are read in this way, as a count's level is a factor. The levels cannot
    simply be taken out of every matrix, as the ends of a line have low medians too.
    """
    matrix = data.matrix
    if isinstance(data, TableData) or data.scale.discrete or matrix.n > LARGEST_COPY:
        return None
    row_means = data.strongest.totals / matrix.n
    if 2 * np.var(row_means) <= UNEVEN * np.var(data.scale(matrix.sample())):  # two in each entry
        return None
    entries = np.array(to_host(matrix.dense()))
    np.fill_diagonal(entries, np.nan)
    levels = np.zeros(matrix.n, entries.dtype)
    for _ in range(SWEEPS):
        medians = row_medians(entries - levels)
        levels = medians - (np.median(medians) - np.median(levels)) / 2
    entries -= levels + levels[:, None]
    return Levelled(MatrixData(DenseMatrix(entries, matrix.backend), data.sense), levels)
