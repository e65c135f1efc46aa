// The sum of one row of a block over one cell, and the weight of the cell's absent entries.
//
// List l has the columns from `columns[starts[l]]` up to `columns[starts[l + 1]]`. The first
// `count` lists are the groups, and then come the cells of each tile's window. With no `factors`,
// all are 1, which spares a load for each entry.

template <typename Block, typename T>
__device__ void pool_cell(int row, int cell, const Block& block, long long own, Scale<T> scale,
                          const int* starts, const int* columns, const long long* tiles,
                          const float* factors, const float* weights, int count, int cells,
                          float& sums, float& absent) {
    const long long list = cell < count ? cell : cell + tiles[row] * (cells - count);
    float sum = 0, lacking = 0;
    for (int at = starts[list]; at < starts[list + 1]; at++) {
        const int j = columns[at];
        const ptrdiff_t entry_at[] = {row, j};
        const T entry = block[entry_at];
        if (isnan(entry) || j == own + row)
            lacking += weights[j];
        else
            sum += scale.template of<float>(entry) * (factors ? factors[j] : 1);
    }
    sums = sum;
    absent = lacking;
}
