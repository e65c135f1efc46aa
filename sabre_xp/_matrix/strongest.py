"""The largest entries of each row, which name an item's neighbours."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._backend import (
    Array,
    device_rows,
    float_dtype,
    indices,
    is_cupy_array,
    like,
    namespace,
    off_diagonal,
    read_only,
    row_sums,
    rows,
    to_host,
)
from .._backend.rows import LOTS
from .scale import Scale

NUDGE = 1e-3 / LOTS  # far below the step between two counts, once they are scaled


@dataclass(frozen=True)
class Strongest:
    """For each row: the `items` of its largest scaled entries, those `values`, and the sum of all.

    The values fall along a row. Those that name no neighbour are minus infinity, and those
    within `tie` of each other are equal but for their lots.
    """

    items: np.ndarray
    values: np.ndarray
    totals: np.ndarray
    tie: float = 0.0

    @classmethod
    def empty(cls, height: int, count: int, scale: Scale) -> "Strongest":
        values = np.full((height, count), least_kept(scale))
        return cls(np.zeros((height, count), np.int32), values, np.zeros(height))

    @classmethod
    def stacked(cls, parts: list["Strongest"], scale: Scale) -> "Strongest":
        """From blocks of rows that follow each other."""
        items, values, totals = map(
            np.concatenate, zip(*((p.items, p.values, p.totals) for p in parts))
        )
        return cls(
            items,
            np.where(values > least_kept(scale), values, -np.inf),
            totals,
            nudge(scale) * LOTS,
        )

    @classmethod
    def joined(cls, parts: list["Strongest"]) -> "Strongest":
        """From blocks of the same rows."""
        items, values = np.hstack([p.items for p in parts]), np.hstack([p.values for p in parts])
        best = np.argsort(-values, axis=1, kind="stable")[:, : max(p.items.shape[1] for p in parts)]
        kept = (np.take_along_axis(both, best, axis=1) for both in (items, values))
        return cls(next(kept), next(kept), np.sum([part.totals for part in parts], axis=0))

    def times(self, gains: np.ndarray) -> "Strongest":
        """The same entries, each times the gain of its column, and sorted again."""
        if (gains == 1).all():
            return self
        return self.joined([replace(self, values=self.values * gains[self.items])])


def least_kept(scale: Scale) -> float:
    """In counts and graphs the lowest entry says nothing, and is not even stored if sparse."""
    if not scale.discrete:
        return -math.inf
    return float(scale(np.array([scale.low]))[0]) + NUDGE * LOTS + 1e-6


def nudge(scale: Scale) -> float:
    """Counts tie, and if ties went by index, all items would name the same few neighbours.

    So the entry (i, j) gains this times lot_i lot_j modulo `LOTS`, which is symmetric.
    """
    return NUDGE * scale.discrete


def lots(n: int) -> np.ndarray:
    return np.random.default_rng(0).integers(1, LOTS, n, dtype=np.int32)


Finder = Callable[[Array, int], Strongest]


def finder(scale: Scale, count: int, n: int, here: Array, columns: slice) -> Finder:
    """From a block in these columns, and its first row, to its strongest entries."""
    make = compiled_finder if isinstance(here, np.ndarray) else portable_finder
    return make(scale, count, like(here, lots(n)), here, columns)


def portable_finder(scale: Scale, count: int, drawn: Array, here: Array, columns: slice) -> Finder:
    xp = namespace(here)

    def find(block: Array, first_row: int) -> Strongest:
        totals, keys = _scaled(block, first_row - columns.start, scale)
        if scale.discrete:
            products = drawn[first_row : first_row + block.shape[0], None] * drawn[columns]
            keys = keys + nudge(scale) * xp.astype(products % LOTS, keys.dtype)
        items, values = _largest(keys, count)
        found = to_host(xp.concat([values, totals[:, None]], axis=1)).astype(float)
        return Strongest(to_host(items) + columns.start, found[:, :-1], found[:, -1])

    return find


def _scaled(block: Array, own: int, scale: Scale) -> tuple[Array, Array]:
    """The sum of each scaled row, and its entries, with minus infinity for NaN and the diagonal."""
    xp = namespace(block)
    if is_cupy_array(block):
        values, keys = device_rows.scaled_rows(block, own, scale.arguments(float_dtype(block)))
        return row_sums(values), keys
    present = off_diagonal(block, own) & ~xp.isnan(block)
    values = scale(xp.where(present, block, scale.origin))
    return row_sums(values), xp.where(present, values, -math.inf)


def compiled_finder(
    scale: Scale, count: int, drawn: np.ndarray, here: np.ndarray, columns: slice
) -> Finder:
    def find(block: np.ndarray, first_row: int) -> Strongest:
        found = Strongest.empty(len(block), count, scale)
        rows.strongest_in_rows(
            read_only(block),
            first_row - columns.start,
            scale.packed(here.dtype),
            drawn[first_row:],
            drawn[columns],
            nudge(scale),
            np.empty(block.shape[1], here.dtype),
            found.values,
            found.items,
            found.totals,
        )
        return Strongest(found.items + columns.start, found.values, found.totals)

    return find


def _largest(keys: Array, count: int) -> tuple[Array, Array]:
    """The columns and values of each row's largest keys, with no sort of whole rows.

    They all lie in the `count` runs of columns whose maxima are largest.
    """
    xp, (height, width) = namespace(keys), keys.shape
    run = max(1, math.isqrt(width // count))
    padding = xp.full_like(keys[:, : -width % run], -math.inf)
    keys = xp.concat([keys, padding], axis=1)
    maxima = xp.max(xp.reshape(keys, (height, -1, run)), axis=2)
    best = xp.argsort(-maxima, axis=1)[:, : min(count, maxima.shape[1])]
    columns = xp.reshape(best[:, :, None] * run + indices(keys, 0, run), (height, -1))
    values = xp.take_along_axis(keys, columns, axis=1)
    top = xp.argsort(-values, axis=1)[:, : min(count, width)]
    return xp.take_along_axis(columns, top, axis=1), xp.take_along_axis(values, top, axis=1)
