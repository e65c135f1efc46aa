// The largest entries of each row. Lane l of a row has the columns l, l + lanes, and so on.

// The scaled entries of one row of a block, which has its diagonal entry in column `own`.
template <typename Block, typename T>
struct Keys {
    const Block& block;
    ptrdiff_t row, own;
    Scale<T> scale;
    int lot;
    const int* lots;
    T nudge;
    int modulus;

    __device__ ptrdiff_t width() const { return block.shape()[1]; }

    // Sets the scaled `value` of an entry, and returns that with its ties broken. An absent entry
    // has a value of 0, and the least key.
    __device__ T at(ptrdiff_t j, T& value) const {
        const ptrdiff_t entry_at[] = {row, j};
        const T entry = block[entry_at];
        const bool present = !isnan(entry) && j != own;
        value = present ? scale.template of<T>(entry) : T(0);
        if (!present) return -CUDART_INF;
        return nudge > 0 ? value + nudge * (lot * lots[j] % modulus) : value;
    }
};

template <typename Block, typename T>
__device__ Keys<Block, T> keys_of(const Block& block, ptrdiff_t row, ptrdiff_t own, Scale<T> scale,
                                  int lot, const int* lots, T nudge, int modulus) {
    return {block, row, own + row, scale, lot, lots, nudge, modulus};
}

template <typename Block, typename T>
__device__ void read_lane(const Keys<Block, T>& keys, int lane, int lanes, T& maximum, T& sum) {
    T most = -CUDART_INF, total = 0, value;
    for (ptrdiff_t j = lane; j < keys.width(); j += lanes) {
        most = max(most, keys.at(j, value));
        total += value;
    }
    maximum = most;
    sum = total;
}

// Element k of a row of a matrix.
template <typename Matrix>
__device__ auto& element(Matrix& matrix, ptrdiff_t row, ptrdiff_t k) {
    const ptrdiff_t at[] = {row, k};
    return matrix[at];
}

// Fills in the row's largest keys and their columns, and returns the sum of its values.
template <typename Block, typename T, typename Lanes, typename Values, typename Items>
__device__ T pick(const Keys<Block, T>& keys, const Lanes& maxima, const Lanes& sums,
                  int first_column, Values& values, Items& items) {
    const ptrdiff_t row = keys.row;
    const int lanes = maxima.shape()[1], count = values.shape()[1];
    // Deal the lanes into `count` sets. At least so many keys reach the least of their maxima.
    T floor = CUDART_INF, total = 0, last = -CUDART_INF, value;
    for (int set = 0; set < count; ++set) {
        T most = -CUDART_INF;
        for (int lane = set; lane < lanes; lane += count) {
            most = max(most, element(maxima, row, lane));
            total += element(sums, row, lane);
        }
        floor = min(floor, most);
        element(values, row, set) = last;
        element(items, row, set) = first_column;
    }
    int found = 0;
    for (int lane = 0; lane < lanes; ++lane) {
        const T most = element(maxima, row, lane);
        if (most < floor || most <= last) continue;
        for (ptrdiff_t j = lane; j < keys.width(); j += lanes) {
            const T key = keys.at(j, value);
            if (key < floor || key <= last) continue;
            int at = min(found++, count - 1);  // an insertion sort
            for (; at > 0 && element(values, row, at - 1) < key; --at) {
                element(values, row, at) = element(values, row, at - 1);
                element(items, row, at) = element(items, row, at - 1);
            }
            element(values, row, at) = key;
            element(items, row, at) = first_column + j;
            last = element(values, row, count - 1);
        }
    }
    return total;
}
