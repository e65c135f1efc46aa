// The steps of evidence.py before and after its product.

// The pooled row of the item in slot `at` of all tiles, with its tile's expectations.
template <typename T>
struct Row {
    const T *entries, *widths, *means, *precision;
    T gain, root;
    int width;

    __device__ Row(ptrdiff_t at, const T* pooled, ptrdiff_t item, T gain, T weight, const T* widths,
                   const T* means, const T* precision, int height, int tried, int width)
        : entries(pooled + item * width),
          widths(widths + at / height * width),
          means(means + at / height * tried * width),
          precision(precision + at / height * tried * width),
          gain(gain),
          root(sqrt(weight)),
          width(width) {}

    __device__ bool is_present(int j) const { return !isnan(entries[j]) && widths[j] > 0; }

    __device__ T residual(int j, int place) const {
        return entries[j] * gain - means[place * width + j];
    }

    __device__ T z_score(int j, int place) const {
        return is_present(j) ? residual(j, place) * precision[place * width + j] * root : T(0);
    }

    __device__ void clean(int j, int own, T clip, T unclipped, T& cleaned, T& present) const {
        const bool counts = is_present(j);
        T value = counts ? entries[j] * gain : T(0);
        if (counts && unclipped < 1 && widths[j] <= 1)
            value += residual(j, own) * (clip / unclipped / max(abs(z_score(j, own)), clip) - 1);
        cleaned = value;
        present = counts;
    }

    // What the residuals at the item's `own` place and at its `best` one say of its noise.
    __device__ void residuals(int own, int best, T& variance, T& error, T& autocorrelation,
                              T& level) const {
        T count = 0, total = 0, known = 0, steps = 0, best_steps = 0, best_squares = 0;
        T before = z_score(0, own), best_before = z_score(0, best);
        double fourths = 0;  // which float32 might not hold
        for (int j = 0; j < width; ++j) {
            if (is_present(j)) {
                count += 1;
                total += entries[j] * gain * widths[j];
                known += widths[j];
            }
            const T z = z_score(j, own), best_z = z_score(j, best);
            const T square = (z - before) * (z - before);
            steps += square;
            fourths += double(square) * square;
            best_steps += (best_z - best_before) * (best_z - best_before);
            best_squares += best_z * best_z;
            before = z;
            best_before = best_z;
        }
        count = max(count, T(1));
        variance = steps / (2 * count);
        const T peak = fourths / (steps + 1e-20) / (steps + 1e-20);
        error = sqrt(T(1.5) * max(peak - 1 / count, T(0)));
        autocorrelation = 1 - best_steps / (2 * best_squares + T(1e-20));
        level = total / max(known, T(1));
    }
};

// Sets an item's mean place and its error, and returns the best of the `tried` places.
template <typename T>
__device__ int posterior(const T* scores, T weight, const int* places, const T* widths, int tried,
                         T reach, int period, T& position, T& spread) {
    int best = 0;
    T top = -CUDART_INF;
    for (int k = 0; k < tried; ++k)
        if (widths[k] > 0 && scores[k] > top) top = scores[best = k];

    T odds = 0, first = 0, second = 0, within = 0, nearby = 0, pull = 0;
    for (int k = 0; k < tried; ++k) {
        if (!(widths[k] > 0)) continue;
        const T share = exp((scores[k] - top) * weight) * widths[k];
        int offset = places[k] - places[best];
        offset -= period * ((2 * offset >= period) - (2 * offset < -period));
        odds += share;
        first += share * offset;
        second += share * offset * offset;
        within += share * (widths[k] * widths[k] - 1);
        if (abs(offset) <= reach) {
            nearby += share;
            pull += share * offset;
        }
    }
    const T shift = pull / nearby, between = max(second - shift * (2 * first - shift * odds), T(0));
    position = (places[best] + shift) / 2;
    spread = sqrt((between / 4 + within / 12) / odds);
    return best;
}
