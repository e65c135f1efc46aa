"""From a list of labelled pairs to a sparse matrix."""

import warnings
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import numpy as np
from scipy import sparse

from .._errors import InputError, SeriationWarning
from .._matrix import both_ways
from .labels import Labelled, listing


@dataclass(frozen=True, eq=False)
class Pairs:
    """A list of pairs with their `values`. Each row of `ends` has two indices into `names`."""

    ends: np.ndarray
    names: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, firsts: Any, seconds: Any, values: np.ndarray) -> "Pairs":
        """Return the list whose pairs have these first and second items."""
        import pandas as pd

        ends = np.empty(2 * len(values), dtype=object)
        ends[::2], ends[1::2] = pd.Series(firsts, dtype=object), pd.Series(seconds, dtype=object)
        codes, names = pd.factorize(ends, use_na_sentinel=False)
        return cls(codes.reshape(-1, 2), names, values)

    def items(self, sides: int | slice = slice(None)) -> tuple[np.ndarray, list]:
        """Return the index of each end on these `sides`, and the items that those indices mean.

        Items stand as they were first listed, or in numerical order if all are whole numbers.
        """
        import pandas as pd

        used = pd.unique(self.ends[:, sides].ravel())
        names = self.names[used].tolist()
        if "".join(map(str, names)).isdecimal() and "" not in names:
            used = used[np.argsort(list(map(int, names)), kind="stable")]
        else:
            _warn_of_lookalikes(names)
        index = np.zeros(len(self.names), np.int32)
        index[used] = np.arange(len(used))
        return index[self.ends[:, sides]], self.names[used].tolist()

    def as_matrix(self) -> Labelled:
        """Return the pairs as a labelled sparse matrix.

        A pair that is given one way holds both ways. An edge with no weight counts each time.
        """
        ends, names = self.items()
        values = self.values.astype(float, copy=False)
        shape = (len(names),) * 2
        matrix = sparse.coo_array((values, tuple(ends.T)), shape).tocsr()  # this adds up repeats
        if matrix.nnz < len(values) and (values == 1).all():
            if (matrix != matrix.T).nnz:  # or each edge is listed from both its ends
                matrix = matrix + matrix.T - sparse.diags_array(matrix.diagonal())
        elif matrix.nnz < len(values):
            kept = _first_listings(ends, values, names)
            matrix = sparse.coo_array((values[kept], tuple(ends[kept].T)), shape)
        return Labelled(both_ways(matrix).tocoo(copy=False), names)


def _first_listings(ends: np.ndarray, values: np.ndarray, names: list) -> np.ndarray:
    """Return the lines that first list each pair. Warn of repeats, and raise if they clash."""
    keys = ends[:, 0] * np.int64(len(names)) + ends[:, 1]
    _, firsts, pairs = np.unique(keys, return_index=True, return_inverse=True)
    again = firsts[pairs] != np.arange(len(keys))
    clashes = ~np.isclose(values, values[firsts[pairs]], 0, 0, equal_nan=True)
    pair = tuple(names[end] for end in ends[np.argmax(clashes if clashes.any() else again)])
    if clashes.any():
        raise InputError(
            f"The pair {pair} is listed with different values. Add them up or keep one."
        )
    warnings.warn(
        f"Some pairs repeat with the same value, such as {pair}, and count once. If each listing "
        "counts, add them up.",
        SeriationWarning,
        stacklevel=1,
    )
    return firsts


def _warn_of_lookalikes(names: list[Hashable]) -> None:
    """Warn of labels that differ only in case, spaces or a final dot."""
    spellings = defaultdict(list)
    for name in names:
        folded = normalize("NFKC", str(name)).casefold().rstrip(".")
        spellings["".join(folded.split())].append(name)
    if alike := [tuple(some) for some in spellings.values() if len(some) > 1]:
        warnings.warn(
            f"These labels differ only in case or spaces, yet are two items: {listing(alike)}. "
            "If they mean one item, spell it one way.",
            SeriationWarning,
            stacklevel=1,
        )
