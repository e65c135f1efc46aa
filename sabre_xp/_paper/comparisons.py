"""Stage 3: decide open pairs by comparing their rows over the items on each side (H-hat)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._backend import (
    Array,
    assigned,
    indices,
    map_blocks,
    namespace,
    row_blocks,
    signs,
    submatrix,
    to_host,
    transposed,
)
from .._orders import inverse
from .._progress import stage, steps
from .distances import row_distances

ROWS_PER_PRODUCT = 192  # fewer slow the product; more widen the band that it has to cover


@dataclass(frozen=True)
class Rows:
    """Some rows of A and of H, over the columns that serve as evidence."""

    values: Array
    comparisons: Array

    def __getitem__(self, part: tuple[slice, slice]) -> "Rows":
        return Rows(self.values[part], self.comparisons[part])


def side_sums(first: Rows, second: Rows, side: int) -> Array:
    """For each i in `first` and j in `second`, the sum of A_ik - A_jk where H_ik = H_jk = side."""
    xp = namespace(first.values)
    of_first = xp.astype(first.comparisons == side, first.values.dtype)
    of_second = xp.astype(second.comparisons == side, first.values.dtype)
    return (of_first * first.values) @ of_second.T - of_first @ (of_second * second.values).T


def open_pair_sums(
    first: Rows, second: Rows, between: Array
) -> Iterator[tuple[slice, slice, Array, Array]]:
    """Left and right sums, for rectangles that cover the zeros of the comparisons `between`.

    With rows and columns in rough order, the open pairs form a band and each side is one run of
    columns, so most of each product is saved.
    """
    height, here = between.shape[0], first.values
    blocks = row_blocks(here, height, max(between.shape[1], here.shape[1]), ROWS_PER_PRODUCT)
    bands = _runs(between, blocks, 0)
    sides = {side: _runs(first.comparisons, blocks, side) for side in (1, -1)}

    def sums(at: int) -> tuple[slice, slice, Array, Array]:
        left, right = (
            side_sums(first[blocks[at], runs[at]], second[bands[at], runs[at]], side)
            for side, runs in sides.items()
        )
        return blocks[at], bands[at], left, right

    return map_blocks(sums, range(len(blocks)), here)


def five_sigma_rule(left: Array, right: Array, sigma: float, n: int) -> Array:
    """The paper's Evaluate Comparison. A sum of zero decides nothing, even if sigma is zero."""
    xp = namespace(left)
    threshold = 5 * sigma * math.sqrt(n * math.log(n))
    by_left, by_right = (signs(xp.where(xp.abs(s) >= threshold, s, 0.0)) for s in (left, right))
    return xp.where(by_left != 0, -by_left, by_right)


def positions(comparisons: Array) -> np.ndarray:
    """The 0-based places that the row sums of a comparison matrix imply (pi-hat - 1)."""
    xp, n = namespace(comparisons), comparisons.shape[0]
    sums = [xp.sum(comparisons[rows, :], axis=1) for rows in row_blocks(comparisons, n, 2 * n)]
    return (to_host(xp.concat(sums)) + n - 1) / 2


@stage("comparison sums")
def decide_by_sign(comparisons: Array, values: Array) -> Array:
    """Decide every open pair by the sign of (right sum - left sum), with no sample splitting."""
    xp = namespace(values)
    order = np.argsort(positions(comparisons), kind="stable")
    rows = Rows(submatrix(values, order, order), submatrix(comparisons, order, order))
    decided = xp.zeros_like(comparisons)
    for block, band, left, right in open_pair_sums(rows, rows, rows.comparisons):
        decided = assigned(decided, (block, band), signs(right - left))
    return _fill_open_pairs(comparisons, decided, order)


@stage("comparison sums")
def decide_by_thirds(
    comparisons: Array,
    distances: Array,
    values: Array,
    sigma: float,
    delta4: float,
    parts: np.ndarray,
) -> Array:
    """The paper's Re-evaluate Comparisons, for the tripartition `parts`."""
    xp, n = namespace(values), values.shape[0]
    order = np.lexsort((positions(comparisons), parts))
    edges = np.searchsorted(parts[order], range(4)).tolist()
    place = [slice(edges[part], edges[part + 1]) for part in range(3)]
    ordered = submatrix(comparisons, order, order)
    decided = xp.zeros_like(comparisons)
    for witness in np.unique(parts).tolist():
        members, columns = np.flatnonzero(parts == witness), order[place[witness]]
        rows = Rows(submatrix(values, order, columns), ordered[:, place[witness]])
        # Only the first item of a pair has a proxy, so the delta4 test can mask its row of H.
        apart = row_distances(submatrix(values, members, members), n * n / len(members)) >= delta4
        in_order = members.searchsorted(columns)
        apart = submatrix(xp.astype(apart, xp.int8), np.arange(len(members)), in_order)
        proxies = xp.argmin(submatrix(distances, order, members), axis=1)
        masked = Rows(rows.values, rows.comparisons * xp.take(apart, proxies, axis=0))
        for a, b in product(np.unique(parts).tolist(), repeat=2):
            if min({0, 1, 2} - {a, b}) == witness:
                pairs = masked[place[a], :], rows[place[b], :], ordered[place[a], place[b]]
                for block, band, left, right in open_pair_sums(*pairs):
                    at = _shifted(block, edges[a]), _shifted(band, edges[b])
                    decided = assigned(decided, at, five_sigma_rule(left, right, sigma, n))
    return _fill_open_pairs(comparisons, decided, order)


@stage("comparison sums")
def decide_by_leaving_out(
    comparisons: Array, distances: Array, values: Array, sigma: float, delta4: float
) -> Array:
    """The variant for approximate permutations: stage 1 again without each open pair."""
    xp, n = namespace(values), values.shape[0]
    decided = xp.zeros_like(comparisons)
    pairs = np.argwhere(np.triu(to_host(comparisons) == 0, 1)).tolist() if n > 2 else []
    for i, j in steps(pairs, len(pairs)):
        others = xp.concat([indices(values, *span) for span in ((0, i), (i + 1, j), (j + 1, n))])
        rows = Rows(xp.take(values, others, axis=1), xp.take(comparisons, others, axis=1))
        apart = row_distances(xp.take(rows.values, others, axis=0), n * n / (n - 2)) >= delta4
        proxy = xp.argmin(xp.take(distances[i : i + 1, :], others, axis=1), axis=1)
        kept = xp.astype(xp.take(apart, proxy, axis=0), comparisons.dtype)
        first = Rows(rows.values[i : i + 1, :], rows.comparisons[i : i + 1, :] * kept)
        left, right = (side_sums(first, rows[j : j + 1, :], side) for side in (1, -1))
        at = slice(i, i + 1), slice(j, j + 1)
        decided = assigned(decided, at, five_sigma_rule(left, right, sigma, n))
    return _fill_open_pairs(comparisons, decided, np.arange(n))


def _shifted(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)


def _runs(comparisons: Array, blocks: list[slice], value: int) -> list[slice]:
    """For each block of rows, a run of columns that holds every entry equal to `value`."""
    xp = namespace(comparisons)
    held = to_host(xp.stack([xp.any(comparisons[rows, :] == value, axis=0) for rows in blocks]))
    found = (np.flatnonzero(mask) if mask.any() else [0] for mask in held)
    return [slice(int(at[0]), int(at[-1]) + 1) for at in found]


def _fill_open_pairs(comparisons: Array, decided: Array, order: np.ndarray) -> Array:
    """Add the verdicts on the open pairs i < j, which `decided` holds in the given order."""
    xp = namespace(comparisons)
    upper = xp.triu(submatrix(decided, inverse(order), inverse(order)), k=1)
    return comparisons + (upper - transposed(upper)) * xp.astype(comparisons == 0, upper.dtype)
