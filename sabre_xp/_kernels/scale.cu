// `Scale` of scale.py, for entries of type T.

template <typename T>
struct Scale {
    T origin, unit, high;
    bool root;

    // One scaled entry, of type R.
    template <typename R>
    __device__ R of(T entry) const {
        const T exact = (entry - origin) / unit;
        // Damping leaves nothing of a larger size, which might not fit in R.
        R value = abs(exact) > T(1e30) ? copysign(T(1e30), exact) : exact;
        if (root) value = sqrt(max(value, R(0)));
        const R inside = min(max(value, R(0)), R(high));
        return inside + (value - inside) / (1 + abs(value - inside));
    }
};
