"""Fused passes over the rows of a matrix on a GPU. `_matrix` has the portable definitions.

`scale` is (origin, unit, high, root). Row r of a block has its diagonal entry in column
`own + r`. Each thread works alone, so they need no barrier.
"""

from .arrays import Array
from .cuda import elementwise

LANES = 32  # threads that share a row, as many as read memory together

_SCALED = """
template <typename R, typename T>
__device__ R scaled(T entry, T origin, T unit, T high, bool root) {
    R value = (entry - origin) / unit;
    if (root) value = sqrt(max(value, R(0)));
    const R inside = min(max(value, R(0)), R(high));
    return inside + (value - inside) / (1 + abs(value - inside));
}
"""
_SCALE = "T origin, T unit, T high, bool root"

_POOL = """
const int row = i / cells, cell = i % cells;
const long long list = cell < count ? cell : cell + tiles[row] * (cells - count);
float sum = 0, lacking = 0;
for (int at = starts[list]; at < starts[list + 1]; at++) {
    const int j = columns[at];
    const ptrdiff_t entry_at[] = {row, j};
    const T entry = block[entry_at];
    if (isnan(entry) || j == own + row) lacking += weights[j];
    else sum += scaled<float>(entry, origin, unit, high, root) * factors[j];
}
sums = sum;
absent = lacking;
"""

_KEYS = """
const bool present = !isnan(entry) && i % width != own + i / width;
value = present ? scaled<T>(entry, origin, unit, high, root) : T(0);
key = present ? value : T(-CUDART_INF);
"""

_SUMMARY = """
const ptrdiff_t row = i / lanes;
T least = CUDART_INF, most = -CUDART_INF, own_entry = 0;
int holes = 0, infinities = 0;
for (ptrdiff_t j = i % lanes; j < block.shape()[1]; j += lanes) {
    const ptrdiff_t at[] = {row, j};
    const T entry = block[at];
    const bool off = j != own + row, finite = isfinite(entry);
    usable[at] = off && finite ? entry : T(0);
    if (off && finite) least = min(least, entry), most = max(most, entry);
    if (finite && !off) own_entry = entry;
    holes += off && isnan(entry);
    infinities += off && isinf(entry);
}
minus_low = -least, high = most, missing = holes, infinite = infinities, diagonal = own_entry;
"""


def pool_rows(
    block: Array, own: int, scale: tuple, lists: tuple, count: int, pooled: Array
) -> None:
    """Fill the two halves of `pooled` with the sums and the absent weights, a thread for each cell.

    `lists` is (starts, columns, tiles, factors, weights). The first `count` lists of columns are
    the groups, and then come those of each tile's window.
    """
    inputs = (
        f"raw T block, int64 own, {_SCALE}, raw int32 starts, raw int32 columns, raw int64 tiles, "
        "raw float32 factors, raw float32 weights, int32 count, int32 cells"
    )
    kernel = elementwise(inputs, "float32 sums, float32 absent", _POOL, "pool_rows", _SCALED)
    kernel(block, own, *scale, *lists, count, pooled.shape[2], pooled[0], pooled[1])


def scaled_rows(block: Array, own: int, scale: tuple) -> tuple[Array, Array]:
    """Return the scaled entries twice: with 0 for NaN and the diagonal, and with minus infinity."""
    inputs = f"T entry, int64 own, int64 width, {_SCALE}"
    kernel = elementwise(inputs, "T value, T key", _KEYS, "scaled_rows", _SCALED)
    return kernel(block, own, block.shape[1], *scale)


def summarise_rows(block: Array, own: int, usable: Array, facts: Array) -> None:
    """Copy the finite entries off the diagonal to `usable`, and note five `facts` of each lane."""
    outputs = "raw T usable, T minus_low, T high, T missing, T infinite, T diagonal"
    kernel = elementwise("raw T block, int64 own, int32 lanes", outputs, _SUMMARY, "summarise_rows")
    kernel(block, own, LANES, usable, *facts)
