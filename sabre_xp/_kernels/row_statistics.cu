// Five facts of one lane of a row, which has every `lanes`-th column. The lane's finite entries off
// the diagonal are copied to `usable`, which gets 0 for the others.

template <typename Block, typename Usable, typename T>
__device__ void summarise_lane(ptrdiff_t row, int lane, int lanes, const Block& block,
                               long long own, Usable& usable, T& minus_low, T& high, T& missing,
                               T& infinite, T& diagonal) {
    T least = CUDART_INF, most = -CUDART_INF, own_entry = 0;
    int holes = 0, infinities = 0;
    for (ptrdiff_t j = lane; j < block.shape()[1]; j += lanes) {
        const ptrdiff_t at[] = {row, j};
        const T entry = block[at];
        const bool off = j != own + row, finite = isfinite(entry);
        usable[at] = off && finite ? entry : T(0);
        if (off && finite) {
            least = min(least, entry);
            most = max(most, entry);
        }
        if (finite && !off) own_entry = entry;
        holes += off && isnan(entry);
        infinities += off && isinf(entry);
    }
    minus_low = -least;
    high = most;
    missing = holes;
    infinite = infinities;
    diagonal = own_entry;
}
