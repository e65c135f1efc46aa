// The facts of one lane of a strip. Strip s has the rows s, s + strips, and so on, and lane l has
// the columns l, l + lanes, and so on.

#define PROBES 4
#define STRIP 8

// `by_lane` gets each fact of each row, a whole grid of threads apart. `by_strip` gets the strip's
// part of the first probe's product with each of the lane's columns.
template <typename Block, typename T, typename ByStrip>
__device__ void summarise_lane(ptrdiff_t strip, ptrdiff_t strips, int lane, int lanes,
                               const Block& block, long long own, const T* row_probes,
                               const T* column_probes, T* by_lane, ByStrip& by_strip) {
    enum { MINUS_LOW, HIGH, MISSING, INFINITE, DIAGONAL, PRODUCTS };
    const ptrdiff_t height = block.shape()[0], width = block.shape()[1];
    T facts[PRODUCTS + PROBES][STRIP] = {}, weights[STRIP];
#pragma unroll
    for (int r = 0; r < STRIP; ++r) {
        facts[MINUS_LOW][r] = facts[HIGH][r] = -CUDART_INF;
        weights[r] = row_probes[min(strip + r * strips, height - 1) * PROBES];
    }
    for (ptrdiff_t j = lane; j < width; j += lanes) {
        T probes[PROBES], product = 0;
#pragma unroll
        for (int p = 0; p < PROBES; ++p) probes[p] = column_probes[j * PROBES + p];
#pragma unroll
        for (int r = 0; r < STRIP; ++r) {
            const ptrdiff_t row = strip + r * strips, at[] = {min(row, height - 1), j};
            const T entry = block[at];
            const bool off = j != own + row, finite = isfinite(entry);
            if (off && finite && row < height) {
                facts[MINUS_LOW][r] = max(facts[MINUS_LOW][r], -entry);
                facts[HIGH][r] = max(facts[HIGH][r], entry);
                product += weights[r] * entry;
#pragma unroll
                for (int p = 0; p < PROBES; ++p) facts[PRODUCTS + p][r] += probes[p] * entry;
            }
            if (finite && !off) facts[DIAGONAL][r] = entry;
            facts[MISSING][r] += off && isnan(entry);
            facts[INFINITE][r] += off && isinf(entry);
        }
        const ptrdiff_t at[] = {strip, j};
        by_strip[at] = product;
    }
#pragma unroll
    for (int k = 0; k < (PRODUCTS + PROBES) * STRIP; ++k)
        by_lane[k * strips * lanes] = facts[k / STRIP][k % STRIP];
}
