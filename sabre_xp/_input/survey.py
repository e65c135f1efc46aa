"""Check the entries, in one pass over the rows and a look at a few of them."""

from dataclasses import dataclass, replace

import numpy as np

from .._backend import to_host
from .._errors import InputError
from .._kernels import RowStatistics, transposed
from .._kernels.row_statistics import PROBES
from .._matrix import SURVEYED_ITEMS, Matrix, SparseMatrix
from .._orders import evenly_spaced, quantiles
from .._progress import stage
from .copies import find_copies
from .matrices import Input
from .remarks import codes_for_missing

CHECKED_IN_FULL = 1024  # larger matrices are compared with their transpose on suspect rows only
SUSPECTS = 128
PRINTED_PRECISION = 1.001e-3  # one unit in the third decimal
ROUNDING_SHARE = 2e-3  # of the range of the entries: the same, for entries on any other scale
# Of the tolerance. An asymmetry moves its row's probe by at least its own size, rounding by less.
SUSPECT_GAP = 0.25
FAR_SHARE = 0.05  # of the items may be outliers; more would be a group of their own
FAR_QUANTILE = 0.01  # of the others' entries; a best entry under it says nothing of a neighbour
OPPOSED = -0.5  # the correlation is under -0.8 for distances with a cut-off


@dataclass(frozen=True)
class Survey:
    """What the methods and the warnings need to know of the entries off the diagonal.

    `floor` is the entry that means least alike. `blank` items have no entries but NaN, the floor or
    zero, and `far` ones are less like any item than nearly all others are like each other.
    `copies` maps each item to the first one with the same row. `missing` counts the pairs
    never observed among items that have any data. If `one_way`, some pair is NaN one way only.
    `remarks` name any entry that seems to be a code for a missing one.
    """

    floor: float
    magnitude: float
    constant: bool
    blank: np.ndarray
    far: np.ndarray
    touches_floor: np.ndarray
    copies: np.ndarray
    missing: int
    unobserved: int
    symmetric: bool
    one_way: bool
    backwards: bool
    remarks: list[str]


@stage("input checks")
def surveyed(given: Input) -> tuple[Input, Survey]:
    """Return the input, and what the checks of its entries found.

    A pair that is NaN one way round, and known the other, is first made known both ways.
    """
    facts = _survey(given)
    if not facts.one_way:
        return given, facts
    given = replace(given, matrix=given.matrix.mirrored())
    return given, _survey(given)


def _survey(given: Input) -> Survey:
    """Return what one pass and a sample show of the entries, or raise if they cannot be used."""
    n = given.matrix.n
    # The probes do not affect the order found, so they need not follow the caller's seed.
    probes = np.random.default_rng(0).standard_normal((n, PROBES), dtype=np.float32)
    probes += np.sign(probes)  # a weight near zero would hide its column
    rows = given.matrix.by_symmetry().row_statistics(probes)  # the transpose shows the same faults
    _refuse_infinities(given, rows)
    seen = rows.low <= rows.high
    low, high = (rows.low.min(), rows.high.max()) if seen.any() else (0.0, 0.0)
    floor = low if given.sense > 0 else high

    tolerance = _tolerance(low, high, given.matrix.dtype)
    items = _items_to_look_at(given.matrix, rows, tolerance)
    sample = to_host(given.matrix.among(items)).astype(float)
    np.fill_diagonal(sample, np.nan)
    symmetric = _check_symmetry(given, items, sample, tolerance)

    flat = rows.low == rows.high
    blank = ~seen | (flat & ((rows.low == floor) | ((rows.low == 0) & (n > 3))))
    unobserved = np.count_nonzero(~seen) if n > 1 else 0
    holes = max(rows.missing[seen].sum() - unobserved * seen.sum(), 0)
    extremes = np.r_[rows.low[seen], rows.high[seen]]
    spaced = np.searchsorted(items, given.matrix.surveyed_items)
    # In a Laplacian the pairs that are left out would be the most alike.
    is_sparse = isinstance(given.matrix, SparseMatrix)
    laplacian = bool(is_sparse and low < high == 0 and np.mean(sample == 0) > 0.5)
    return Survey(
        floor=float(floor),
        magnitude=float(max(abs(low), abs(high))),
        constant=bool(low == high),
        blank=blank,
        far=_far_items(rows.high if given.sense > 0 else -rows.low, items, given.sense * sample),
        touches_floor=(rows.low == floor) | (rows.high == floor) | (rows.missing > 0),
        copies=find_copies(given, rows, probes, ~blank),
        missing=int(np.ceil(holes / 2)),
        unobserved=int(unobserved),
        symmetric=symmetric,
        one_way=bool((np.isnan(sample) != np.isnan(sample.T)).any()),
        backwards=laplacian
        or _looks_backwards(given.sense * sample[np.ix_(spaced, spaced)])
        or _falls_with_overlap(*given.matrix.overlaps()),
        remarks=codes_for_missing(np.r_[sample.ravel(), extremes], given.sense < 0),
    )


def _items_to_look_at(matrix: Matrix, rows: RowStatistics, tolerance: float) -> np.ndarray:
    """Return all items, or of many: some evenly spaced, and any that are unlike their columns."""
    if matrix.n <= CHECKED_IN_FULL:
        return np.arange(matrix.n)
    gaps = np.abs(rows.row_probes[:, 0] - rows.column_probe)
    worst = np.argsort(-gaps)[:SUSPECTS]
    return np.union1d(worst[gaps[worst] > SUSPECT_GAP * tolerance], matrix.surveyed_items)


def _tolerance(low: float, high: float, dtype: np.dtype) -> float:
    """Return the asymmetry that rounding or printing may cause, in entries of this range."""
    printing = PRINTED_PRECISION if high - low >= 20 * PRINTED_PRECISION else 0
    arithmetic = 4 * np.finfo(dtype).eps * max(abs(low), abs(high))
    return max(ROUNDING_SHARE * (high - low), printing, arithmetic)


def _far_items(nearest: np.ndarray, items: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Return which items' `nearest` entries are under nearly all of those among the other items.

    `sample` has the similarities among some `items`.
    """
    usual = nearest[items] > np.sort(nearest)[int(FAR_SHARE * len(nearest))]
    some = np.flatnonzero(usual)[evenly_spaced(usual.sum(), SURVEYED_ITEMS)]
    entries = sample[np.ix_(some, some)]
    entries = entries[~np.isnan(entries)]
    return nearest < (quantiles(np.sort(entries), FAR_QUANTILE) if len(entries) else -np.inf)


def _refuse_infinities(given: Input, rows: RowStatistics) -> None:
    """Raise if any entry off the diagonal is infinite, and name the first."""
    if count := int(rows.infinite.sum()):
        # The statistics may be those of the transpose, so the entry is in this row or this column.
        item = np.flatnonzero(rows.infinite)[:1]
        others = np.delete(np.arange(given.matrix.n), item)
        in_row = np.isinf(to_host(given.matrix.between(item, others))[0])
        if in_row.any():
            row, column = item[0], others[in_row][0]
        else:
            in_column = np.isinf(to_host(given.matrix.between(others, item))[:, 0])
            row, column = others[in_column][0], item[0]
        raise InputError(
            f"{'1 entry is' if count == 1 else f'{count} entries are'} infinite, the first at "
            f"({given.name(row)}, {given.name(column)}). Replace each by a finite number, or by "
            "NaN if it was never observed."
        )


def _check_symmetry(given: Input, items: np.ndarray, sample: np.ndarray, tolerance: float) -> bool:
    """Return whether the sample is exactly symmetric, or raise if it is beyond rounding."""
    gaps = np.fmax(sample - transposed(sample), 0)
    a, b = sorted(np.unravel_index(np.argmax(gaps), gaps.shape))
    if (worst := gaps.max()) > tolerance:
        i, j = given.name(items[a]), given.name(items[b])
        raise InputError(
            f"The matrix is not symmetric: the worst pair is ({i}, {j}) = {sample[a, b]:.6g} "
            f"against ({j}, {i}) = {sample[b, a]:.6g}. Use (A + A.T) / 2 if both directions were "
            "measured, or A + A.T if only one triangle is filled."
        )
    return bool(worst == 0)


def _falls_with_overlap(entries: np.ndarray, overlaps: np.ndarray) -> bool:
    """Return whether a sparse matrix's entries fall as pairs share more partners.

    Within a cut-off, close pairs have the most partners in common. So such entries are distances.
    """
    if len(entries) < 20 or np.ptp(entries) == 0 or np.ptp(overlaps) == 0:
        return False
    return bool(np.corrcoef(entries, overlaps)[0, 1] < OPPOSED)


def _looks_backwards(sample: np.ndarray) -> bool:
    """Return whether a sample that should hold similarities looks like distances.

    Once centred, similarities have a leading eigenvalue above zero, and distances one below.
    """
    known = np.sort(sample[~np.isnan(sample)])
    rises = np.sum(known[1:] > known[:-1])
    if len(sample) < 6 or rises < 2:  # a bipartite graph, of two values, would look backwards
        return False
    unit = np.abs(known).max()  # in which no sum overflows
    sample, known = sample / unit, known / unit
    values = np.clip(np.nan_to_num(sample, nan=known.mean()), *quantiles(known, [0.002, 0.998]))
    values = values - values.mean(axis=0)
    eigenvalues = np.linalg.eigvalsh(values - values.mean(axis=1, keepdims=True))
    return bool(-eigenvalues[0] > 2 * eigenvalues[-1] + 1e-9 * np.ptp(known))
