// The verdicts of verdicts.py. A thread takes a tile of 8 x 8 pairs, and keeps it in registers, so
// no thread waits for another. Pair (a, b) of a tile is bit 8 a + b of a 64-bit word.

#define TILE 8
#define WORD 32

typedef unsigned long long Pairs;

// `values` has a row of n entries for each witness, and `totals` one for each whole word of them.
template <typename T>
struct Witnesses {
    const T *values, *totals;
    ptrdiff_t n, words;
};

// The pairs of a tile whose sum on one side reaches the threshold, by the sign of that sum.
struct Signs {
    Pairs positive, negative;
};

// Adds up one side of the tile whose first pair is (top, start). `first` and `second` have the
// witnesses on that side of each item. Beyond the last item, a tile repeats it.
template <typename T>
__device__ Signs clear_sums(const Witnesses<T>& all, const unsigned* first, const unsigned* second,
                            ptrdiff_t top, ptrdiff_t start, T threshold) {
    const ptrdiff_t last = all.n - 1;
    T sums[TILE][TILE] = {};
    for (ptrdiff_t word = 0; word < all.words; ++word) {
        unsigned of_first[TILE], of_second[TILE], of_all = ~0u, of_a_first = 0, of_a_second = 0;
#pragma unroll
        for (int at = 0; at < TILE; ++at) {
            of_first[at] = first[min(top + at, last) * all.words + word];
            of_second[at] = second[min(start + at, last) * all.words + word];
            of_all &= of_first[at] & of_second[at];
            of_a_first |= of_first[at];
            of_a_second |= of_second[at];
        }
        const bool is_whole = of_all == ~0u;
        const unsigned used = is_whole ? 1 : of_a_first & of_a_second;
        for (int bit = 0; bit < WORD && used >> bit; ++bit) {
            if (!(used >> bit & 1)) continue;
            const T* row =
                is_whole ? all.totals + word * all.n : all.values + (WORD * word + bit) * all.n;
            T others[TILE];
#pragma unroll
            for (int b = 0; b < TILE; ++b) others[b] = row[min(start + b, last)];
#pragma unroll
            for (int a = 0; a < TILE; ++a) {
                const T own = row[min(top + a, last)];
#pragma unroll
                for (int b = 0; b < TILE; ++b)
                    if ((of_first[a] & of_second[b]) >> bit & 1) sums[a][b] += own - others[b];
            }
        }
    }
    Signs signs = {0, 0};
#pragma unroll
    for (int pair = 0; pair < TILE * TILE; ++pair) {
        const T sum = sums[pair / TILE][pair % TILE];
        signs.positive |= Pairs(sum > 0 && sum >= threshold) << pair;
        signs.negative |= Pairs(sum < 0 && -sum >= threshold) << pair;
    }
    return signs;
}

// Writes the verdicts on the `wanted` pairs of a tile to `left` and `right`, which begin empty.
template <typename T>
__device__ void decide_tile(ptrdiff_t tile, const Witnesses<T>& all, const unsigned* first_left,
                            const unsigned* first_right, const unsigned* second_left,
                            const unsigned* second_right, const unsigned char* wanted,
                            ptrdiff_t row_bytes, T threshold, unsigned char* left,
                            unsigned char* right) {
    const ptrdiff_t top = tile / row_bytes * TILE, byte = tile % row_bytes;
    const int height = min(ptrdiff_t(TILE), all.n - top);
    Pairs open = 0;
    for (int a = 0; a < height; ++a) open |= Pairs(wanted[(top + a) * row_bytes + byte]) << TILE * a;
    if (!open) return;

    const Signs on_left = clear_sums(all, first_left, second_left, top, TILE * byte, threshold);
    const Signs on_right = clear_sums(all, first_right, second_right, top, TILE * byte, threshold);
    const Pairs undecided = ~(on_left.positive | on_left.negative);
    const Pairs after = open & (on_left.negative | (undecided & on_right.positive));
    const Pairs before = open & (on_left.positive | (undecided & on_right.negative));
    for (int a = 0; a < height; ++a) {
        left[(top + a) * row_bytes + byte] = after >> TILE * a;
        right[(top + a) * row_bytes + byte] = before >> TILE * a;
    }
}
