"""The similarities among a table's rows, where the caller names no metric."""

import numpy as np

from .._backend import Array, clamp, namespace, to_device, to_host
from .._kernels import take
from .._orders import evenly_spaced
from .cells import Cells
from .metrics import correlation, cosine, euclidean
from .normaliser import COMPARED_ROWS

POWER_STEPS = 6  # enough for a leading component that stands out, and no other matters


def row_similarities(rows: Cells, abundances: bool) -> Array:
    """Return the similarity of every two normalised rows.

    For `abundances` it is the cosine of the roots of the shares, with rare features counting more.
    For measurements it is minus the distance, once the noise is taken out of the rows' lengths.
    """
    xp = namespace(rows.reference)
    if abundances:
        roots = rows.shares().each(xp.sqrt)
        weighed = roots.times(to_device(rows.reference, (roots.column_means() + 1e-9) ** -0.25), 1)
        return cosine(weighed, weighed)
    squares = euclidean(rows, rows) ** 2
    noise = to_device(squares, _noise_in_lengths(squares))
    return -xp.sqrt(clamp(squares - (noise[:, None] + noise), 0.0))


def _noise_in_lengths(squares: Array) -> np.ndarray:
    """Return the part of each row's squared length that is noise, from the squared distances.

    A row that is short by chance is near all others, and would join distant parts of an order. Its
    squared length is taken as the median of its squared distances. What the leading component does
    not explain of that is noise, up to half the usual square to a nearest row.
    """
    some = evenly_spaced(squares.shape[0], COMPARED_ROWS)
    block = to_host(take(squares, some, axis=1)).astype(float)
    known = ~np.isnan(block)
    block[~known] = block[known].mean()
    lengths = _centred(np.median(block, axis=1))
    leading = block[:, 0]
    for _ in range(POWER_STEPS):
        leading = _unit(block @ _unit(leading[some]))
    rest = lengths - _unit(leading**2) * max(_unit(leading**2) @ lengths, 0)
    block[some, np.arange(len(some))] = block.max()
    most = np.median(block.min(axis=1)) / 2
    return np.clip(rest, -most, most)


def _centred(values: np.ndarray) -> np.ndarray:
    """Return the values less their mean."""
    return values - values.mean(dtype=float)


def _unit(values: np.ndarray) -> np.ndarray:
    """Return the values centred, and scaled to a length of 1."""
    return _centred(values) / (np.linalg.norm(_centred(values)) + 1e-30)


def squared_correlation(a: Cells, b: Cells) -> Array:
    """Return the similarities that ignore a row's sign, as genetic markers need."""
    return correlation(a, b) ** 2


def first_component(rows: Cells, start: np.ndarray) -> np.ndarray:
    """Return the rows' first principal component, by power iteration from `start`.

    The columns count as z-scores, and a missing cell as its column's mean.
    """
    rows = rows.on_host()
    means = rows.column_means()
    precisions = rows.column_deviations() ** -2.0
    scores = _unit(start)
    for _ in range(POWER_STEPS):
        # The means are taken off the products, so that sparse rows stay sparse.
        known = scores.sum() if rows.missing is None else scores.sum() - scores @ rows.missing
        loadings = (scores @ rows.values - known * means) * precisions
        scores = _unit(rows.values @ loadings - rows.over_known((means * loadings)[:, None])[:, 0])
    return scores
