// Matrices of bits, laid out as bits.py says.

// Eight entries of a row, each tested, as one byte. Columns beyond the last give 0.
template <typename Matrix, typename Test>
__device__ unsigned char tested_byte(const Matrix& values, ptrdiff_t row, ptrdiff_t byte,
                                     Test test) {
    unsigned char bits = 0;
#pragma unroll
    for (int bit = 0; bit < 8; ++bit) {
        const ptrdiff_t at[] = {row, 8 * byte + bit};
        if (at[1] < values.shape()[1] && test(values[at])) bits |= 1 << bit;
    }
    return bits;
}

__device__ int bit_count(const unsigned long long* words, ptrdiff_t width) {
    int count = 0;
    for (ptrdiff_t at = 0; at < width; ++at) count += __popcll(words[at]);
    return count;
}

// Transposes one square: the 32 of the `rows` that make up a `band`, in one column of words. A row
// has `across` words in the source, and `down` words in the result.
__device__ void transpose_square(ptrdiff_t band, ptrdiff_t column, const unsigned* words,
                                 ptrdiff_t across, const long long* rows, ptrdiff_t height,
                                 unsigned* result, ptrdiff_t down) {
    unsigned square[32];  // all loops are unrolled, so that it stays in registers
#pragma unroll
    for (int row = 0; row < 32; ++row) {
        const ptrdiff_t at = 32 * band + row;
        square[row] = at < height ? words[rows[at] * across + column] : 0;
    }
    unsigned mask = 0xFFFF;
#pragma unroll
    for (int step = 0; step < 5; ++step) {
        const int size = 16 >> step;
#pragma unroll
        for (int top = 0; top < 32; ++top) {
            if (top & size) continue;
            const unsigned changes = ((square[top] >> size) ^ square[top | size]) & mask;
            square[top] ^= changes << size;
            square[top | size] ^= changes;
        }
        mask ^= mask << (size / 2);
    }
#pragma unroll
    for (int row = 0; row < 32; ++row) result[(32 * column + row) * down + band] = square[row];
}
