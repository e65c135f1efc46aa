"""Boolean matrices at one bit for each entry, on any device.

Column c of a row is bit c % 8 of its byte c // 8. Rows are padded with zeros to whole 64-bit words,
which is how the kernels read them.
"""

import operator

import numpy as np
from array_api_compat import device

from .._backend import Array, map_blocks, namespace, row_blocks, to_device
from .._backend.compiled import compiled
from .cuda import elementwise
from .gather import stacked
from .versions import version_for

WORD = 64
# For each step of a transpose: a number of bits, and the bits of a byte that move by that many.
SWAPS = ((4, 0x0F), (2, 0x33), (1, 0x55))
TESTS = {"<=": operator.le, ">=": operator.ge}


def packed(mask: Array) -> Array:
    """Return the bits of a boolean matrix."""
    return version_for(mask, _packed, _host_packed, _fused_packed)(mask)


def tested(values: Array, test: str, bound: float) -> Array:
    """Return the bits of `values <= bound` or of `values >= bound`, as `test` says."""
    return version_for(values, _tested, fused=_fused_tested)(values, test, bound)


def unpacked(bits: Array, width: int) -> Array:
    """Return the first `width` columns as a boolean matrix."""
    return version_for(bits, _unpacked, _host_unpacked)(bits, width)


def row_counts(bits: Array) -> Array:
    """Return the number of bits that are set in each row."""
    return version_for(bits, _row_counts, _host_row_counts, _fused_row_counts)(bits)


def transposed_bits(bits: Array, width: int, rows: np.ndarray | None = None) -> Array:
    """Return the transpose of a matrix with `width` columns, or that of some of its `rows`."""
    rows = np.arange(bits.shape[0]) if rows is None else rows
    transpose = version_for(bits, _transposed, _host_transposed, _fused_transposed)
    return transpose(bits, to_device(bits, rows))[:width, :]


def taken_bits(bits: Array, width: int, rows: np.ndarray | None, columns: np.ndarray) -> Array:
    """Return some `rows` (None: all) and `columns` of a matrix that has `width` columns."""
    height = bits.shape[0] if rows is None else len(rows)
    return transposed_bits(transposed_bits(bits, width, rows), height, columns)


def above_diagonal(bits: Array) -> Array:
    """Return a square matrix with only those of its bits that lie above the diagonal."""
    xp = namespace(bits)
    own_byte, own_bit = np.divmod(np.arange(bits.shape[0])[:, None], 8)
    beyond_own_bit = to_device(bits, (0xFE << own_bit).astype(np.uint8))
    own_byte, byte = to_device(bits, own_byte), to_device(bits, np.arange(bits.shape[1]))
    kept = xp.where(byte == own_byte, bits & beyond_own_bit, bits)
    return xp.where(byte >= own_byte, kept, 0)


def as_words(bits: Array, dtype: type = np.uint64) -> Array:
    """Return NumPy's or CuPy's rows of bits as contiguous words."""
    return namespace(bits).ascontiguousarray(bits).view(dtype)


def word_count(width: int) -> int:
    """Return the number of 64-bit words in a row of so many bits."""
    return -(-width // WORD)


# The portable definitions


def _packed(mask: Array) -> Array:
    """Return `packed`, by joining neighbouring columns three times over."""
    xp = namespace(mask)
    bits = _padded(xp.astype(mask, xp.uint8), WORD, axis=1)
    for width in (1, 2, 4):
        bits = bits[:, 0::2] | (bits[:, 1::2] << width)
    return bits


def _tested(values: Array, test: str, bound: float) -> Array:
    """Return `tested`, in blocks, so that no boolean matrix of the full size is made."""

    def test_block(rows: slice) -> Array:
        return packed(TESTS[test](values[rows, :], bound))

    return stacked(list(map_blocks(test_block, row_blocks(values, *values.shape), values)))


def _unpacked(bits: Array, width: int) -> Array:
    """Return `unpacked`, by shifting each byte eight ways."""
    xp = namespace(bits)
    shifts = xp.arange(8, dtype=xp.uint8, device=device(bits))
    mask = ((bits[:, :, None] >> shifts) & 1) != 0
    return xp.reshape(mask, (bits.shape[0], 8 * bits.shape[1]))[:, :width]


def _row_counts(bits: Array) -> Array:
    """Return `row_counts`, by adding up pairs of bits, then pairs of those sums, and so on."""
    xp, counts = namespace(bits), bits
    for width, mask in reversed(SWAPS):
        counts = (counts & mask) + ((counts >> width) & mask)
    return xp.sum(counts, axis=1, dtype=xp.int32)


def _transposed(bits: Array, rows: Array) -> Array:
    """Return the transpose of some rows, with a row for each column of their padding too.

    A byte from each of eight rows makes a square of bits. Swapping the square's two off-diagonal
    quarters, then those of each quarter, and then those of each sixteenth transposes it.
    """
    xp = namespace(bits)
    squares = _padded(xp.take(bits, rows, axis=0), WORD, axis=0)
    height, row_bytes = squares.shape
    for size, mask in SWAPS:
        halves = xp.reshape(squares, (height // (2 * size), 2, size * row_bytes))
        upper, lower = halves[:, 0, :], halves[:, 1, :]
        changes = ((upper >> size) ^ lower) & mask
        squares = xp.stack([upper ^ (changes << size), lower ^ changes], axis=1)
    squares = xp.reshape(squares, (height // 8, 8, row_bytes))
    flat = xp.reshape(xp.permute_dims(squares, (2, 1, 0)), (-1,))  # flat, so that it is copied
    return xp.reshape(flat, (8 * row_bytes, height // 8))


def _padded(array: Array, multiple: int, axis: int) -> Array:
    """Return the array with zeros added, to make its length along `axis` a `multiple`."""
    xp = namespace(array)
    shape = list(array.shape)
    shape[axis] = -shape[axis] % multiple
    if not shape[axis]:
        return array
    zeros = xp.zeros(tuple(shape), dtype=array.dtype, device=device(array))
    return xp.concat([array, zeros], axis=axis)


# For NumPy


def _host_packed(mask: np.ndarray) -> np.ndarray:
    """Return `packed` by NumPy's own routine."""
    return _padded(np.packbits(mask, axis=1, bitorder="little"), WORD // 8, axis=1)


def _host_unpacked(bits: np.ndarray, width: int) -> np.ndarray:
    """Return `unpacked` by NumPy's own routine."""
    return np.unpackbits(bits, axis=1, count=width, bitorder="little").view(bool)


def _host_row_counts(bits: np.ndarray) -> np.ndarray:
    """Return `row_counts` by NumPy's own routine."""
    return np.bitwise_count(as_words(bits)).sum(axis=1, dtype=np.int32)


def _host_transposed(bits: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return `_transposed` by a compiled kernel, on threads."""
    words = as_words(bits)
    bands, band_words = word_count(len(rows)), WORD * words.shape[1]
    result = np.empty((band_words, bands), np.uint64)

    def transpose(task: slice) -> None:
        _transpose_bands(words, rows, task.start, task.stop, result)

    list(map_blocks(transpose, row_blocks(words, bands, band_words), words))
    return result.view(np.uint8)


@compiled
def _transpose_bands(
    words: np.ndarray, rows: np.ndarray, start: int, stop: int, result: np.ndarray
) -> None:
    """Transpose some bands of 64 `rows` into `result`, by the swaps of `_transposed`."""
    width = words.shape[1]
    squares = np.empty((WORD, width), np.uint64)
    for band in range(start, stop):
        for row in range(WORD):
            at = WORD * band + row
            for word in range(width):
                squares[row, word] = words[rows[at], word] if at < len(rows) else np.uint64(0)
        size = 32
        mask = np.uint64(0xFFFFFFFF)
        while size:
            for top in range(WORD):
                if not top & size:
                    upper, lower = squares[top], squares[top + size]
                    for word in range(width):
                        changes = ((upper[word] >> np.uint64(size)) ^ lower[word]) & mask
                        upper[word] ^= changes << np.uint64(size)
                        lower[word] ^= changes
            size //= 2
            mask ^= mask << np.uint64(size)
        for word in range(width):
            for row in range(WORD):
                result[WORD * word + row, band] = squares[row, word]


# For CuPy


def _fused_packed(mask: Array) -> Array:
    """Return `packed` by one kernel."""
    return _fused_tested(mask, ">=", True)


def _fused_tested(values: Array, test: str, bound: float) -> Array:
    """Return `tested` by one kernel, with a thread for each byte."""
    height, row_bytes = len(values), 8 * word_count(values.shape[1])
    kernel = elementwise(
        "test_entries",
        "raw T values, T bound, int64 row_bytes",
        "uint8 bits",
        "bits = tested_byte(values, i / row_bytes, i % row_bytes, "
        f"[&](T value) {{ return value {test} bound; }})",
        "bits.cu",
    )
    bits = namespace(values).empty((height, row_bytes), dtype=np.uint8)
    return kernel(values, values.dtype.type(bound), row_bytes, bits)


def _fused_row_counts(bits: Array) -> Array:
    """Return `row_counts` by one kernel, with a thread for each row."""
    words = as_words(bits)
    kernel = elementwise(
        "count_bits",
        "raw uint64 words, int64 width",
        "int32 count",
        "count = bit_count(&words[0] + i * width, width)",
        "bits.cu",
    )
    return kernel(words, words.shape[1], size=len(words))


def _fused_transposed(bits: Array, rows: Array) -> Array:
    """Return `_transposed` by one kernel, with a thread for each square of 32 x 32 bits."""
    words = as_words(bits, np.uint32)
    across, down = words.shape[1], 2 * word_count(len(rows))
    result = namespace(bits).empty((32 * across, down), dtype=np.uint32)
    kernel = elementwise(
        "transpose_bits",
        "raw uint32 words, raw int64 rows, int64 across, int64 down",
        "raw uint32 result",
        "transpose_square(i % down, i / down, &words[0], across, &rows[0], rows.size(), "
        "&result[0], down)",
        "bits.cu",
    )
    kernel(words, rows, across, down, result, size=across * down)
    return result.view(np.uint8)
