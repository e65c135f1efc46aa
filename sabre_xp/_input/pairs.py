"""From a list of labelled pairs to a sparse matrix."""

import warnings
from collections import defaultdict
from collections.abc import Hashable
from typing import Any
from unicodedata import normalize

import numpy as np
from scipy import sparse

from .._errors import InputError, SeriationWarning
from .labels import Labelled, listing


def from_pairs(firsts: Any, seconds: Any, values: np.ndarray) -> Labelled:
    """A pair that is given one way holds both ways. Numbered items are sorted by their numbers."""
    import pandas as pd

    ends = np.empty(2 * len(values), dtype=object)
    ends[::2], ends[1::2] = pd.Series(firsts, dtype=object), pd.Series(seconds, dtype=object)
    names = pd.unique(ends).tolist()
    if all(str(name).isdecimal() for name in names):
        names.sort(key=int)
    _warn_of_lookalikes(names)
    i, j = pd.Index(names, tupleize_cols=False).get_indexer(ends).reshape(-1, 2).T
    entries = pd.DataFrame({"i": i, "j": j, "value": values}).drop_duplicates()
    if len(clashes := entries[entries.duplicated(["i", "j"])]):
        pair = names[clashes["i"].iloc[0]], names[clashes["j"].iloc[0]]
        raise InputError(
            f"The pair {pair} is listed with different values. Add them up or keep one."
        )
    both = pd.concat([entries, entries.rename(columns={"i": "j", "j": "i"})])
    both = both.iloc[np.argsort(both["value"].isna(), kind="stable")].drop_duplicates(["i", "j"])
    i, j, values = (both[column].to_numpy() for column in ("i", "j", "value"))
    return Labelled(sparse.coo_array((values, (i, j)), shape=(len(names),) * 2), names)


def _warn_of_lookalikes(names: list[Hashable]) -> None:
    spellings = defaultdict(list)
    for name in names:
        spellings["".join(normalize("NFKC", str(name)).casefold().rstrip(".").split())].append(name)
    if alike := [tuple(some) for some in spellings.values() if len(some) > 1]:
        warnings.warn(
            f"These labels differ only in case or spaces, yet are two items: {listing(alike)}. "
            "If they mean one item, spell it one way.",
            SeriationWarning,
            stacklevel=1,
        )
