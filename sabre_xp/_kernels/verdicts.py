"""The comparison sums of stage 3, and the verdicts that they give.

A pair (i, j) has a sum on each side: that of `A[i, k] - A[j, k]` over the witnesses k that lie on
that side of both. The kernels take the pairs in tiles, and the witnesses in words of 32. If both
come in a rough order, most words serve all of a tile's pairs, and count as one witness with the
word's totals, or else they serve none.
"""

from typing import NamedTuple

import numpy as np

from .._backend import Array, map_blocks, namespace, row_blocks, signs, spans, to_host
from .._backend.compiled import compiled, compiled_without_allocation
from .bits import as_words, packed, unpacked
from .cuda import elementwise
from .gather import scattered, stacked, take
from .versions import version_for

WORD = 32  # witnesses that share a total, and on the host the items on each side of a tile
FULL_WORD = 2**WORD - 1
FUSED_TILE = 8  # items on each side of a thread's tile, whose verdicts are then whole bytes
FEWEST_ROWS = 256  # in a portable product, which with fewer runs far below its peak

Sides = tuple[Array, Array]  # bits for the left side and for the right, with a row for each item


class Evidence(NamedTuple):
    """The `values` of A, with a row for each witness and a column for each item.

    `first` and `second` have the witnesses that each item may use as that member of a pair.
    """

    values: Array
    first: Sides
    second: Sides


def verdicts(evidence: Evidence, wanted: Array, threshold: float) -> Sides:
    """Return the bits of the `wanted` pairs that `evaluate_comparison` gives 1, and then -1."""
    decide = version_for(wanted, _verdicts, _host_verdicts, _fused_verdicts)
    return decide(evidence, wanted, threshold)


def side_sums(first: Array, first_mask: Array, second: Array, second_mask: Array) -> Array:
    """Return the sum of `first[i, k] - second[j, k]` over the k in both masks, for each i and j."""
    xp = namespace(first)
    of_first, of_second = xp.astype(first_mask, first.dtype), xp.astype(second_mask, first.dtype)
    return (of_first * first) @ of_second.T - of_first @ (of_second * second).T


def evaluate_comparison(left: Array, right: Array, threshold: float) -> Array:
    """Return H for pairs with these left and right sums, by the paper's Evaluate Comparison.

    A sum of zero decides nothing, even if the threshold is zero.
    """
    xp = namespace(left)
    by_left = signs(left) * xp.astype(xp.abs(left) >= threshold, xp.int8)
    by_right = signs(right) * xp.astype(xp.abs(right) >= threshold, xp.int8)
    return xp.where(by_left != 0, -by_left, by_right)


def _verdicts(evidence: Evidence, wanted: Array, threshold: float) -> Sides:
    """Return `verdicts` by the Array API alone: each block of items with all that it wants."""
    xp, (count, n) = namespace(wanted), evidence.values.shape

    def decide(rows: slice) -> Sides:
        pairs = wanted[rows, :]
        partners = np.flatnonzero(to_host(xp.any(unpacked(pairs, n), axis=0)))
        if not len(partners):
            return pairs, pairs  # no bit is set
        first, second = evidence.values[:, rows].T, take(evidence.values, partners, axis=1).T
        first_masks = (unpacked(bits[rows, :], count) for bits in evidence.first)
        second_masks = (unpacked(take(bits, partners, axis=0), count) for bits in evidence.second)
        left, right = (side_sums(first, a, second, b) for a, b in zip(first_masks, second_masks))
        found = scattered(evaluate_comparison(left, right, threshold), partners, n, axis=1)
        return packed(found == 1) & pairs, packed(found == -1) & pairs

    blocks = row_blocks(evidence.values, n, n, at_least=FEWEST_ROWS)
    left, right = zip(*map_blocks(decide, blocks, wanted))
    return stacked(list(left)), stacked(list(right))


def _prepared(evidence: Evidence) -> tuple[Array, ...]:
    """Return what both kernels read: the values, each whole word's totals, and four of sides."""
    xp, (count, n) = namespace(evidence.values), evidence.values.shape
    values = xp.ascontiguousarray(evidence.values)
    totals = values[: count - count % WORD].reshape(-1, WORD, n).sum(axis=1)
    sides = (as_words(bits, np.uint32) for bits in (*evidence.first, *evidence.second))
    return values, totals, *sides


def _host_verdicts(evidence: Evidence, wanted: np.ndarray, threshold: float) -> Sides:
    """Return `verdicts` by a compiled kernel, with a task for each row of tiles."""
    arrays = _prepared(evidence)
    pairs = as_words(wanted, np.uint32)
    left, right = np.zeros((2, *pairs.shape), np.uint32)
    limit = evidence.values.dtype.type(threshold)

    def decide(rows: slice) -> None:
        _decide_tiles(*arrays, rows.start, pairs[rows], limit, left[rows], right[rows])

    list(map_blocks(decide, spans(len(pairs), WORD), pairs))
    return left.view(np.uint8), right.view(np.uint8)


@compiled
def _decide_tiles(
    values: np.ndarray,
    totals: np.ndarray,
    first_left: np.ndarray,
    first_right: np.ndarray,
    second_left: np.ndarray,
    second_right: np.ndarray,
    top: int,
    wanted: np.ndarray,
    threshold: float,
    left: np.ndarray,
    right: np.ndarray,
) -> None:
    """Set the bits of the verdicts in `left` and `right`. Their first row is item `top`."""
    for column in range(wanted.shape[1]):
        if not wanted[:, column].any():
            continue
        on_left = _tile_sums(values, totals, first_left, second_left, top, WORD * column)
        on_right = _tile_sums(values, totals, first_right, second_right, top, WORD * column)
        for a in range(len(wanted)):
            for b in range(WORD):
                is_clear = on_left[a, b] != 0 and abs(on_left[a, b]) >= threshold
                deciding = -on_left[a, b] if is_clear else on_right[a, b]
                if deciding != 0 and abs(deciding) >= threshold:
                    side = left if deciding > 0 else right
                    side[a, column] |= wanted[a, column] & (1 << b)


@compiled
def _tile_sums(
    values: np.ndarray,
    totals: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    top: int,
    start: int,
) -> np.ndarray:
    """Return one side's sums for the tile whose first pair is (`top`, `start`)."""
    firsts, seconds = first[top : top + WORD], second[start : start + WORD]
    sums = np.zeros((WORD, WORD), values.dtype)
    scratch = np.zeros((2, WORD), values.dtype)
    for word in range(first.shape[1]):
        of_first, of_second = firsts[:, word].copy(), seconds[:, word].copy()
        all_firsts, any_first = _all_and_any(of_first)
        all_seconds, any_second = _all_and_any(of_second)
        if all_firsts & all_seconds == FULL_WORD:
            _add_witness(sums, totals[word], top, start, of_first, of_second, 1, scratch)
            continue
        for bit in range(WORD):
            if any_first & any_second & (1 << bit):
                row = values[WORD * word + bit]
                _add_witness(sums, row, top, start, of_first, of_second, 1 << bit, scratch)
    return sums


@compiled_without_allocation
def _all_and_any(words: np.ndarray) -> tuple[int, int]:
    """Return the bits that all of some words have, and those that any has."""
    in_all, in_any = FULL_WORD, 0
    for word in words:
        in_all &= word
        in_any |= word
    return in_all, in_any


@compiled_without_allocation
def _add_witness(
    sums: np.ndarray,
    row: np.ndarray,
    top: int,
    start: int,
    of_first: np.ndarray,
    of_second: np.ndarray,
    bit: int,
    scratch: np.ndarray,
) -> None:
    """Add the differences in a witness's `row` to the pairs whose two words both have its `bit`."""
    weights, terms, others = scratch[0], scratch[1], row[start:]
    for b in range(len(of_second)):
        weights[b] = np.uint32(of_second[b] & bit) != 0
        terms[b] = weights[b] * others[b]
    for a in range(len(of_first)):
        if of_first[a] & bit:
            own = row[top + a]
            for b in range(sums.shape[1]):  # branch-free, so that it vectorises
                sums[a, b] += own * weights[b] - terms[b]


def _fused_verdicts(evidence: Evidence, wanted: Array, threshold: float) -> Sides:
    """Return `verdicts` by one kernel, with a thread for each tile."""
    xp, (n, row_bytes) = namespace(wanted), wanted.shape
    kernel = elementwise(
        "decide_pairs",
        "raw T values, raw T totals, raw uint32 first_left, raw uint32 first_right, "
        "raw uint32 second_left, raw uint32 second_right, raw uint8 wanted, T threshold",
        "raw uint8 left, raw uint8 right",
        "const Witnesses<T> all{&values[0], &totals[0], wanted.shape()[0], first_left.shape()[1]};"
        "decide_tile(i, all, &first_left[0], &first_right[0], &second_left[0], &second_right[0], "
        "&wanted[0], wanted.shape()[1], threshold, &left[0], &right[0])",
        "verdicts.cu",
    )
    left, right = xp.zeros((2, n, row_bytes), dtype=np.uint8)
    limit = evidence.values.dtype.type(threshold)
    tiles = -(-n // FUSED_TILE) * row_bytes
    kernel(*_prepared(evidence), xp.ascontiguousarray(wanted), limit, left, right, size=tiles)
    return left, right
