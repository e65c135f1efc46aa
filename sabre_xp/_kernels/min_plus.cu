// One thread's tile of a min-plus product, which it keeps in registers. Its rows lie `down` apart
// and its columns `across`, so that neighbouring threads read neighbouring columns.

#define TILE 4

template <typename T, typename Left, typename Right, typename Least>
__device__ void min_plus_tile(ptrdiff_t top, ptrdiff_t down, ptrdiff_t start, ptrdiff_t across,
                              const Left& left, const Right& right, Least& least) {
    const ptrdiff_t height = least.shape()[0], width = least.shape()[1];
    T best[TILE][TILE];
#pragma unroll
    for (int at = 0; at < TILE * TILE; ++at) best[at / TILE][at % TILE] = CUDART_INF;
    for (ptrdiff_t k = 0; k < right.shape()[0]; ++k) {
        T first[TILE], second[TILE];
#pragma unroll
        for (int at = 0; at < TILE; ++at) {  // beyond the last row or column, a tile repeats it
            const ptrdiff_t of_left[] = {min(top + at * down, height - 1), k};
            const ptrdiff_t of_right[] = {k, min(start + at * across, width - 1)};
            first[at] = left[of_left];
            second[at] = right[of_right];
        }
#pragma unroll
        for (int a = 0; a < TILE; ++a)
#pragma unroll
            for (int b = 0; b < TILE; ++b) best[a][b] = min(best[a][b], first[a] + second[b]);
    }
#pragma unroll
    for (int at = 0; at < TILE * TILE; ++at) {
        const ptrdiff_t place[] = {top + at / TILE * down, start + at % TILE * across};
        if (place[0] < height && place[1] < width) least[place] = best[at / TILE][at % TILE];
    }
}
