"""Boolean matrices at one bit for each entry, on any device.

Column c of a row is bit c % 8 of its byte c // 8. Rows are padded with zeros to whole 64-bit words,
which is how the host's graph search reads them.
"""

import numpy as np
from array_api_compat import device

from .._backend import Array, like, namespace
from .._backend.blocks import map_blocks, row_blocks
from .._backend.compiled import compiled

WORD = 64
# For each step of a transpose: a number of bits, and the bits of a byte that move by that many.
SWAPS = ((4, 0x0F), (2, 0x33), (1, 0x55))


def packed(mask: Array) -> Array:
    """Return the bits of a boolean matrix."""
    if isinstance(mask, np.ndarray):
        return _padded(np.packbits(mask, axis=1, bitorder="little"), WORD // 8, axis=1)
    xp = namespace(mask)
    bits = _padded(xp.astype(mask, xp.uint8), WORD, axis=1)
    for width in (1, 2, 4):
        bits = bits[:, 0::2] | (bits[:, 1::2] << width)
    return bits


def unpacked(bits: Array, width: int) -> Array:
    """Return the first `width` columns as a boolean matrix."""
    if isinstance(bits, np.ndarray):
        return np.unpackbits(bits, axis=1, count=width, bitorder="little").view(bool)
    xp = namespace(bits)
    shifts = xp.arange(8, dtype=xp.uint8, device=device(bits))
    mask = ((bits[:, :, None] >> shifts) & 1) != 0
    return xp.reshape(mask, (bits.shape[0], 8 * bits.shape[1]))[:, :width]


def row_counts(bits: Array) -> Array:
    """Return the number of bits that are set in each row."""
    if isinstance(bits, np.ndarray):
        return np.bitwise_count(as_words(bits)).sum(axis=1, dtype=np.int32)
    xp, counts = namespace(bits), bits
    for width, mask in reversed(SWAPS):  # add up pairs of bits, then pairs of those sums, and so on
        counts = (counts & mask) + ((counts >> width) & mask)
    return xp.sum(counts, axis=1, dtype=xp.int32)


def transposed_bits(bits: Array, width: int) -> Array:
    """Return the bits of the transpose of a matrix with `width` columns."""
    xp = namespace(bits)
    squares = _padded(bits, WORD, axis=0)
    height, row_bytes = squares.shape
    if isinstance(bits, np.ndarray):
        return _transposed_on_host(as_words(squares))[:width].view(np.uint8)
    # A byte from each of eight rows makes a square of bits. Swapping the square's two off-diagonal
    # quarters, then those of each quarter, and then those of each sixteenth transposes it.
    for size, mask in SWAPS:
        halves = xp.reshape(squares, (height // (2 * size), 2, size * row_bytes))
        upper, lower = halves[:, 0, :], halves[:, 1, :]
        changes = ((upper >> size) ^ lower) & mask
        squares = xp.stack([upper ^ (changes << size), lower ^ changes], axis=1)
    squares = xp.reshape(squares, (height // 8, 8, row_bytes))
    flat = xp.reshape(xp.permute_dims(squares, (2, 1, 0)), (-1,))  # flat, so that it is copied
    return xp.reshape(flat, (8 * row_bytes, height // 8))[:width, :]


def taken_columns(bits: Array, width: int, columns: np.ndarray) -> Array:
    """Return the bits of some `columns` of a matrix that has `width` of them."""
    rows = namespace(bits).take(transposed_bits(bits, width), like(bits, columns), axis=0)
    return transposed_bits(rows, bits.shape[0])


def as_words(bits: np.ndarray) -> np.ndarray:
    """Return rows of bits on the host as 64-bit words."""
    return np.ascontiguousarray(bits).view("<u8")


def _padded(array: Array, multiple: int, axis: int) -> Array:
    """Return the array with zeros added, to make its length along `axis` a `multiple`."""
    xp = namespace(array)
    shape = list(array.shape)
    shape[axis] = -shape[axis] % multiple
    if not shape[axis]:
        return array
    zeros = xp.zeros(tuple(shape), dtype=array.dtype, device=device(array))
    return xp.concat([array, zeros], axis=axis)


def _transposed_on_host(words: np.ndarray) -> np.ndarray:
    """Return the transpose of a matrix of words, whose rows make whole bands of 64."""
    bands, band_words = len(words) // WORD, WORD * words.shape[1]
    result = np.empty((band_words, bands), np.uint64)

    def transpose(task: slice) -> None:
        _transpose_bands(words, task.start, task.stop, result)

    list(map_blocks(transpose, row_blocks(words, bands, band_words), words))
    return result


@compiled
def _transpose_bands(words: np.ndarray, start: int, stop: int, result: np.ndarray) -> None:
    """Transpose some bands into `result`, by the swaps of `transposed_bits` on squares of 64."""
    for band in range(start, stop):
        rows = words[WORD * band : WORD * (band + 1)].copy()
        size = 32
        mask = np.uint64(0xFFFFFFFF)
        while size:
            for top in range(WORD):
                if not top & size:
                    upper, lower = rows[top], rows[top + size]
                    for word in range(len(upper)):
                        changes = ((upper[word] >> np.uint64(size)) ^ lower[word]) & mask
                        upper[word] ^= changes << np.uint64(size)
                        lower[word] ^= changes
            size //= 2
            mask ^= mask << np.uint64(size)
        for word in range(rows.shape[1]):
            for row in range(WORD):
                result[WORD * word + row, band] = rows[row, word]
