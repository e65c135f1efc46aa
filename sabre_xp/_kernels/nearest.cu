// The max-over-k search. The gap of rows i and j of the n x n matrix G is
//
//     max over k not in {i, j} of |G[i][k] - G[j][k]|.
//
// The rows are taken in a given `order`, and cut into tiles of 64. Block (x, y), of 16 x 16
// threads, compares tile x with the tile that comes first_shift + y after it, counting round. The
// gap is symmetric, so the block serves the rows of both tiles: each gets the other tile's row at
// the least gap, and of several the lowest. The block gives up, and writes nothing, as soon as each
// of its pairs is over the `limits` of both its rows.
//
// `gaps` and `winners` have n entries for each y and each of the two tiles. G must be finite and
// row-major. There are no includes, as NVRTC has no standard headers.

#define TILE 64
#define SIDE 16             // threads along each side of a block, and columns k in each step
#define EACH (TILE / SIDE)  // pairs along each side of a thread
#define INFINITE __int_as_float(0x7f800000)
#define NOT_A_NUMBER __int_as_float(0x7fffffff)

typedef long long offset;

// Both ignore a difference that is NaN, which is how a column is left out.
__device__ __forceinline__ float widen(float gap, float a, float b) {
    return fmaxf(gap, fabsf(a - b));
}

__device__ __forceinline__ double widen(double gap, double a, double b) {
    return fmax(gap, fabs(a - b));
}

// The row in place r of a tile, or n if the last tile ends before that.
__device__ __forceinline__ int row_at(const int* order, int n, int tile, int r) {
    return tile * TILE + r < n ? order[tile * TILE + r] : n;
}

template <typename T>
__device__ __forceinline__ void keep_better(T& least, int& winner, T gap, int row) {
    if (gap < least || (gap == least && row < winner)) {
        least = gap;
        winner = row;
    }
}

template <typename T>
__device__ void nearest(const T* G, const int* order, int n, int first_shift, const T* limits,
                        T* gaps, int* winners) {
    // The extra column spreads the transposed stores over the memory banks.
    __shared__ T staged[2][SIDE][TILE + 1];
    __shared__ int staged_winners[2][SIDE][TILE + 1];
    __shared__ int last_useful_step;

    const int x = threadIdx.x, y = threadIdx.y;
    const int first_tile = blockIdx.x;
    const int second_tile = (blockIdx.x + first_shift + blockIdx.y) % gridDim.x;
    if (x == 0 && y == 0) last_useful_step = -1;

    // A thread compares rows[0] with rows[1], and stages entries of the rows in `loaded`.
    int rows[2][EACH], loaded[2][EACH];
    T limit[2][EACH], gap[EACH][EACH];
#pragma unroll
    for (int a = 0; a < EACH; ++a) {
        rows[0][a] = loaded[0][a] = row_at(order, n, first_tile, y + a * SIDE);
        rows[1][a] = row_at(order, n, second_tile, x + a * SIDE);
        loaded[1][a] = row_at(order, n, second_tile, y + a * SIDE);
#pragma unroll
        for (int side = 0; side < 2; ++side)
            limit[side][a] = rows[side][a] < n ? limits[rows[side][a]] : T(0);
    }
#pragma unroll
    for (int a = 0; a < EACH; ++a) {
#pragma unroll
        for (int b = 0; b < EACH; ++b) {
            const bool is_pair = rows[0][a] < n && rows[1][b] < n && rows[0][a] != rows[1][b];
            gap[a][b] = is_pair ? T(0) : T(INFINITE);
        }
    }

    // In input that is sorted already, the columns that tell most lie around the rows' own.
    const int steps = (n + SIDE - 1) / SIDE;
    int first_column = order[first_tile * TILE] / SIDE * SIDE;
    for (int step = 0; step < steps; ++step) {
        const int k = first_column + x;
        first_column = first_column + SIDE < n ? first_column + SIDE : 0;
#pragma unroll
        for (int side = 0; side < 2; ++side) {
#pragma unroll
            for (int a = 0; a < EACH; ++a) {
                const int row = loaded[side][a];
                const bool counts = row < n && k < n && k != row;
                staged[side][x][y + a * SIDE] = counts ? G[(offset)row * n + k] : T(NOT_A_NUMBER);
            }
        }
        __syncthreads();

#pragma unroll 4  // unrolled whole, it spills from the registers on some cards
        for (int column = 0; column < SIDE; ++column) {
#pragma unroll
            for (int a = 0; a < EACH; ++a) {
#pragma unroll
                for (int b = 0; b < EACH; ++b)
                    gap[a][b] = widen(gap[a][b], staged[0][column][y + a * SIDE],
                                      staged[1][column][x + b * SIDE]);
            }
        }
        bool can_win = false;
#pragma unroll
        for (int a = 0; a < EACH; ++a) {
#pragma unroll
            for (int b = 0; b < EACH; ++b)
                can_win |= (gap[a][b] <= limit[0][a]) | (gap[a][b] <= limit[1][b]);
        }
        if (can_win) last_useful_step = step;
        __syncthreads();
        if (last_useful_step != step) return;
    }

    // Each thread finds the best partner of each of its rows. `staged` is free to hold the gaps.
#pragma unroll
    for (int side = 0; side < 2; ++side) {
        const int own_lane = side ? x : y, other_lane = side ? y : x;
#pragma unroll
        for (int a = 0; a < EACH; ++a) {
            T least = INFINITE;
            int winner = n;
#pragma unroll
            for (int b = 0; b < EACH; ++b)
                keep_better(least, winner, side ? gap[b][a] : gap[a][b], rows[1 - side][b]);
            staged[side][other_lane][own_lane + a * SIDE] = least;
            staged_winners[side][other_lane][own_lane + a * SIDE] = winner;
        }
    }
    __syncthreads();

    // Then one thread for each row of the two tiles finds the best of those.
    const int side = (y * SIDE + x) / TILE, r = (y * SIDE + x) % TILE;
    const int row = side < 2 ? row_at(order, n, side ? second_tile : first_tile, r) : n;
    if (row == n) return;
    T least = INFINITE;
    int winner = n;
    for (int lane = 0; lane < SIDE; ++lane)
        keep_better(least, winner, staged[side][lane][r], staged_winners[side][lane][r]);
    const offset at = (offset)(2 * blockIdx.y + side) * n + row;
    gaps[at] = least;
    winners[at] = winner;
}

extern "C" __global__ void __launch_bounds__(SIDE * SIDE)
nearest_float32(const float* G, const int* order, int n, int first_shift, const float* limits,
                float* gaps, int* winners) {
    nearest(G, order, n, first_shift, limits, gaps, winners);
}

extern "C" __global__ void __launch_bounds__(SIDE * SIDE)
nearest_float64(const double* G, const int* order, int n, int first_shift, const double* limits,
                double* gaps, int* winners) {
    nearest(G, order, n, first_shift, limits, gaps, winners);
}
