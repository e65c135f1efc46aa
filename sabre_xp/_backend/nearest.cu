// For each row i of the n x n matrix G, and each tile of 64 candidate rows j != i, find the j that
// minimises  max over k not in {i, j} of |G[i][k] - G[j][k]|.  Ties go to the lowest j.
//
// Launch with 16 x 16 threads. Block (x, y) takes candidates from 64 x and rows from
// first_row + 64 y. Both outputs are n x gridDim.x. G must be finite and row-major.
// There are no includes, as NVRTC has no standard headers.

#define TILE 64
#define SIDE 16               // threads along each side of a block
#define EACH (TILE / SIDE)    // outputs along each side of a thread
#define DEPTH 16              // columns k in shared memory at a time

typedef long long offset;

__device__ __forceinline__ float widen(float gap, float a, float b) {
    return fmaxf(gap, fabsf(a - b));
}

__device__ __forceinline__ double widen(double gap, double a, double b) {
    return fmax(gap, fabs(a - b));
}

// Fold DEPTH columns into a thread's outputs. `own_i` and `own_j` are the places, among these
// columns, of the thread's first i and j. Few steps hold such a column, and only they test for it.
template <bool exclude, typename T>
__device__ __forceinline__ void fold(T (&gap)[EACH][EACH], const T (*rows)[TILE + 1],
                                     const T (*candidates)[TILE + 1], int own_i, int own_j) {
#pragma unroll 4
    for (int k = 0; k < DEPTH; ++k) {
#pragma unroll
        for (int a = 0; a < EACH; ++a) {
#pragma unroll
            for (int b = 0; b < EACH; ++b) {
                if (exclude && (k == own_i + a * SIDE || k == own_j + b * SIDE)) continue;
                gap[a][b] = widen(gap[a][b], rows[k][threadIdx.y + a * SIDE],
                                  candidates[k][threadIdx.x + b * SIDE]);
            }
        }
    }
}

template <typename T>
__device__ void nearest(const T* G, offset n, offset first_row, T* best_gap, offset* best_row) {
    // The extra column spreads the transposed stores over the memory banks.
    __shared__ T rows[DEPTH][TILE + 1];
    __shared__ T candidates[DEPTH][TILE + 1];
    __shared__ int winners[SIDE][TILE + 1];

    const int x = threadIdx.x, y = threadIdx.y;
    const offset i0 = first_row + (offset)blockIdx.y * TILE, j0 = (offset)blockIdx.x * TILE;
    T gap[EACH][EACH] = {};

    for (offset k0 = 0; k0 < n; k0 += DEPTH) {
#pragma unroll
        for (int a = 0; a < EACH; ++a) {
            const int r = y + a * SIDE;
            const offset k = k0 + x;
            rows[x][r] = (i0 + r < n && k < n) ? G[(i0 + r) * n + k] : T(0);
            candidates[x][r] = (j0 + r < n && k < n) ? G[(j0 + r) * n + k] : T(0);
        }
        __syncthreads();
        if ((k0 >= i0 && k0 < i0 + TILE) || (k0 >= j0 && k0 < j0 + TILE)) {
            fold<true>(gap, rows, candidates, (int)(i0 - k0) + y, (int)(j0 - k0) + x);
        } else {
            fold<false>(gap, rows, candidates, 0, 0);
        }
        __syncthreads();
    }

    // Each thread's best candidate for each of its rows. `rows` is free to hold the gaps.
#pragma unroll
    for (int a = 0; a < EACH; ++a) {
        const int r = y + a * SIDE;
        T least = 0;
        int winner = -1;
#pragma unroll
        for (int b = 0; b < EACH; ++b) {
            const int c = x + b * SIDE;
            if (j0 + c < n && j0 + c != i0 + r && (winner < 0 || gap[a][b] < least)) {
                least = gap[a][b];
                winner = c;
            }
        }
        rows[x][r] = least;
        winners[x][r] = winner;
    }
    __syncthreads();

    const int r = y * SIDE + x;
    if (r >= TILE || i0 + r >= n) return;
    T least = __int_as_float(0x7f800000);  // infinity, which a tile with no candidate reports
    int winner = TILE;
    for (int t = 0; t < SIDE; ++t) {
        const int c = winners[t][r];
        if (c >= 0 && (rows[t][r] < least || (rows[t][r] == least && c < winner))) {
            least = rows[t][r];
            winner = c;
        }
    }
    best_gap[(i0 + r) * gridDim.x + blockIdx.x] = least;
    best_row[(i0 + r) * gridDim.x + blockIdx.x] = j0 + winner;
}

extern "C" __global__ void __launch_bounds__(SIDE * SIDE)
nearest_float32(const float* G, offset n, offset first_row, float* best_gap, offset* best_row) {
    nearest(G, n, first_row, best_gap, best_row);
}

extern "C" __global__ void __launch_bounds__(SIDE * SIDE)
nearest_float64(const double* G, offset n, offset first_row, double* best_gap, offset* best_row) {
    nearest(G, n, first_row, best_gap, best_row);
}
