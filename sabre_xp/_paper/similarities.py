"""The input as the pseudocode expects it, read some rows at a time."""

import math

import numpy as np

from .._backend import Array, indices, map_blocks, row_blocks, spans, to_device, to_host
from .._errors import InputError
from .._input import Survey
from .._kernels import diagonal, stacked, submatrix
from .._matrix import Matrix

LARGEST_EXPONENT = 30  # entries beyond 2^30 or below 2^-30 are rescaled for single precision
SQUARE_SIDE = 1024  # the diagonal is read in squares of this side


class Similarities:
    """A symmetric matrix of finite similarities, in a `unit` that keeps its squares representable.

    `sense` is 1 if `matrix` holds similarities and -1 if it holds distances. If `centred`, the mean
    entry is taken off. No entry is larger than `bound`. `reference` is an empty array that stands
    for the device and the precision.
    """

    def __init__(self, matrix: Matrix, survey: Survey, sense: int, centred: bool) -> None:
        if survey.missing or (survey.unobserved and matrix.n == len(survey.blank)):
            raise InputError(
                'The matrix has NaN off its diagonal, and method="paper" needs every pair. '
                'Use method="adaptive" or "landmark", which treat NaN as missing.'
            )
        self._matrix, self._survey, self._sense = matrix.by_symmetry(), survey, sense
        self.n = matrix.n
        self.reference = matrix.backend.empty(matrix.dtype)
        exponent = math.frexp(survey.magnitude)[1]
        # Near the largest float, the next power of two would itself overflow.
        exponent = min(exponent, np.finfo(matrix.dtype).maxexp - 1)
        # A power of two changes no digit.
        self.unit = 2.0**exponent if abs(exponent) > LARGEST_EXPONENT else 1.0

        on_diagonal = float(np.abs(_diagonal(matrix)).max())
        self._has_diagonal = math.isfinite(on_diagonal)
        largest = max(survey.magnitude, on_diagonal if self._has_diagonal else 0)
        # Turning distances round, and centring, may each double it.
        self.bound = 4 * (largest / self.unit)
        # Of a constant, centring would leave only rounding errors to be ordered.
        self._origin = self._mean() if centred and not survey.constant else 0.0

    def columns(self, span: slice) -> Array:
        """Return a run of columns. They are read as rows, which lie together on disk."""
        return self._centred(self._run(span)).T

    def between(self, rows: np.ndarray, columns: np.ndarray) -> Array:
        """Return the entries in these rows and columns."""

        def read(block: slice) -> Array:
            whole_rows = self._similarities(self._matrix.rows(rows[block]), rows[block])
            return self._centred(submatrix(whole_rows, np.arange(len(rows[block])), columns))

        blocks = row_blocks(self.reference, len(rows), self.n)
        return stacked(list(map_blocks(read, blocks, self.reference)))

    def _mean(self) -> float:
        """Return the mean of all entries, before any centring."""
        xp, blocks = self._matrix.backend.xp, row_blocks(self.reference, self.n, self.n)
        sums = map_blocks(lambda span: xp.sum(self._run(span), axis=1), blocks, self.reference)
        return float(to_host(stacked(list(sums))).mean(dtype=float)) / self.n

    def _centred(self, entries: Array) -> Array:
        """Return some entries less the origin, with no copy if that is zero."""
        return entries - self._origin if self._origin else entries

    def _run(self, span: slice) -> Array:
        """Return a run of rows, before any centring."""
        return self._similarities(self._matrix.run(span), np.arange(span.start, span.stop))

    def _similarities(self, rows: Array, items: np.ndarray) -> Array:
        """Return the `rows` of some items as symmetric similarities, in the `unit`.

        If any of the diagonal is not finite, the rows' maxima replace it.
        """
        matrix, survey, xp = self._matrix, self._survey, self._matrix.backend.xp
        if not survey.symmetric:
            rows = (rows + matrix.between(np.arange(self.n), items).T) / 2
        if self._sense < 0:
            rows = survey.floor - rows
        if not self._has_diagonal:
            off_diagonal = to_device(rows, items)[:, None] != indices(rows, 0, self.n)
            closest = xp.max(xp.where(off_diagonal, rows, -survey.magnitude), axis=1, keepdims=True)
            rows = xp.where(off_diagonal, rows, closest)
        return rows if self.unit == 1 else rows / self.unit


def _diagonal(matrix: Matrix) -> np.ndarray:
    """Return the entries on the diagonal."""
    everyone = np.arange(matrix.n)
    squares = (matrix.among(everyone[span]) for span in spans(matrix.n, SQUARE_SIDE))
    return to_host(stacked([diagonal(square) for square in squares]))
