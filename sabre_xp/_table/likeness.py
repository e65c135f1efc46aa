"""The similarities among a table's rows, where the caller names no metric."""

import numpy as np

from .._backend import Array, clamp, like, namespace, taken, to_host
from .._orders import evenly_spaced
from .cells import Cells
from .metrics import Metric, correlation, cosine, euclidean
from .sizes import COMPARED_ROWS

POWER_STEPS = 6  # enough for a leading component that stands out, and no other matters
OPPOSED = 0.05  # of the rows; in signed tables next to none is most like another's negative
CLEAR = 5.0  # standard errors of a correlation
FEWEST_DIMENSIONS = 4.0  # with fewer, the two ends of a gradient are each other's negative


def likeness(rows: Cells, abundances: bool) -> Array:
    """For rows that are on one footing.

    Abundances: the cosine of the roots of the shares, with rare features counting more.
    Measurements: minus the distance, once the noise is taken out of the rows' lengths.
    """
    xp = namespace(rows.here)
    if abundances:
        roots = rows.shares().each(xp.sqrt)
        weighed = roots.times(like(rows.here, (roots.column_means() + 1e-9) ** -0.25), 1)
        return cosine(weighed, weighed)
    squares = euclidean(rows, rows) ** 2
    noise = like(squares, _noise_in_lengths(squares))
    return -xp.sqrt(clamp(squares - (noise[:, None] + noise), 0.0))


def _noise_in_lengths(squares: Array) -> np.ndarray:
    """A row that is short by chance is near all others, and would join distant parts of an order.

    A row's squared length is taken as the median of its squared distances. What the leading
    component does not explain of that is noise, up to half the usual square to a nearest row.
    """
    some = evenly_spaced(squares.shape[0], COMPARED_ROWS)
    block = to_host(taken(squares, some, axis=1)).astype(float)
    known = ~np.isnan(block)
    block[~known] = block[known].mean()
    lengths, leading = _centred(np.median(block, axis=1)), block[:, 0]
    for _ in range(POWER_STEPS):
        leading = _unit(block @ _unit(leading[some]))
    rest = lengths - _unit(leading**2) * max(_unit(leading**2) @ lengths, 0)
    block[some, np.arange(len(some))] = block.max()
    most = np.median(block.min(axis=1)) / 2
    return np.clip(rest, -most, most)


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(dtype=float)


def _unit(values: np.ndarray) -> np.ndarray:
    return _centred(values) / (np.linalg.norm(_centred(values)) + 1e-30)


def squared_correlation(a: Cells, b: Cells) -> Array:
    return correlation(a, b) ** 2


def unsigned_metric(rows: Cells) -> Metric | None:
    """The squared correlation, if rows are alike up to their signs, as genetic markers are."""
    if min(rows.shape) < CLEAR**2:
        return None
    some = rows.take(evenly_spaced(rows.shape[0], COMPARED_ROWS))
    among = np.nan_to_num(to_host(correlation(some, some)))
    dimensions = np.trace(among) ** 2 / (np.vdot(among, among) + 1e-30)
    np.fill_diagonal(among, 0)
    opposed = -among.min(axis=1) > np.maximum(among.max(axis=1), CLEAR / np.sqrt(rows.shape[1]))
    unsigned = opposed.mean() > OPPOSED and dimensions > FEWEST_DIMENSIONS
    return squared_correlation if unsigned else None
