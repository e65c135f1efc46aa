"""The increasing map that turns any entries into similarities of about 0 to 1."""

from dataclasses import dataclass

import numpy as np

from .._backend import Array, clamp, namespace
from .._backend.compiled import compiled
from .._orders import quantiles

FENCE = 0.25  # how far beyond the middle 90% of the entries damping starts, in widths of it
COUNT_FENCE = 4.0  # the same for counts, whose long tail is signal: 16 times a high count
DISCRETE_SHARE = 0.1  # a value this common means counts or edges, not a noisy measurement
FUSED_SCALE = "T origin, T unit, T high, bool root"  # how a kernel declares `Scale.arguments`


@dataclass(frozen=True)
class Scale:
    """Subtract `origin`, divide by `unit`, maybe take the root, and damp what is left of outliers.

    A negative `unit` turns distances into similarities. Values outside 0 to `high` keep their
    order, but stay within 1 of that range. `low` is an entry that 5% are below, which in a
    sparse matrix is zero.
    """

    origin: float
    unit: float
    root: bool
    high: float
    discrete: bool
    low: float

    @classmethod
    def fit(cls, sample: np.ndarray, sense: int) -> "Scale":
        """Return the scale for a sample of entries. `sense` is -1 if they are distances."""
        values = np.sort(sense * sample).astype(np.float64)
        q01, q05, q50, q90, q95, q99 = quantiles(values, [0.01, 0.05, 0.5, 0.9, 0.95, 0.99])
        low = float(sense * q05)
        spread = np.ptp(values) or 1.0
        # The length of the longest run of equal values.
        commonest = np.diff(np.flatnonzero(np.r_[True, np.diff(values) != 0, True])).max()
        discrete = bool(commonest > max(DISCRETE_SHARE * len(values), 2))
        # Entries that pile up against a floor vary more the larger they are, as counts do.
        if q50 - q01 <= (q90 - q50) / 2 and q50 - values[0] <= values[-1] - q50:
            origin = max(values[0], q01 - FENCE * (q99 - q01))
            above = values[values > origin] - origin
            unit = quantiles(above, 0.99) if len(above) else spread
            return cls(float(sense * origin), float(sense * unit), True, COUNT_FENCE, discrete, low)
        unit = (q95 - q05) or spread
        origin = max(values[0], q05 - FENCE * unit)
        high = float((q95 - origin) / unit + FENCE)
        return cls(float(sense * origin), float(sense * unit), False, high, discrete, low)

    def __call__(self, entries: Array) -> Array:
        """Return the scaled entries."""
        xp = namespace(entries)
        values = (entries - self.origin) / self.unit
        if self.root:
            values = xp.sqrt(clamp(values, 0.0))
        inside = clamp(values, 0.0, self.high)
        excess = values - inside
        return inside + excess / (1 + xp.abs(excess))

    def arguments(self, dtype: np.dtype) -> tuple:
        """Return the scale as `scale.cu` takes it."""
        return *np.array([self.origin, self.unit, self.high], dtype), self.root

    def packed(self, dtype: np.dtype) -> np.ndarray:
        """Return the scale as `scale_row` takes it. The 0 and the 1 keep it in this precision."""
        return np.array([self.origin, 1 / self.unit, self.high, self.root, 0, 1], dtype)


@compiled
def scale_row(row: np.ndarray, scale: np.ndarray, own: int, scaled: np.ndarray) -> bool:
    """Fill `scaled` with a row's scaled entries, and return whether the row has any NaN.

    NaN and the diagonal, in column `own`, become 0. This is `Scale.__call__`, entry by entry.
    """
    origin, per_unit, high, zero, one = scale[0], scale[1], scale[2], scale[4], scale[5]
    root = scale[3] > 0
    holes = False
    for j in range(len(row)):  # branch-free, so that it vectorises
        value = (row[j] - origin) * per_unit
        holes |= value != value  # only NaN differs from itself
        value = value if value == value else zero
        if root:
            value = np.sqrt(value if value > zero else zero)
        inside = value if value > zero else zero
        inside = inside if inside < high else high
        scaled[j] = inside + (value - inside) / (one + abs(value - inside))
    if 0 <= own < len(row):
        scaled[own] = zero
    return holes
