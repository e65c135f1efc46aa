"""Warnings about data whose owner may have meant something else by it."""

from numbers import Real
from typing import Any

import numpy as np

from .._backend import is_instance
from .labels import is_dataframe, is_graph, listing, taken_apart
from .margins import has_margin_names, margins_in

# What programs and people write for a missing value: nines, and the limits of integer types.
CODES = {-1, 127, 255, 65535, -127, -128, -32767, -32768, -2147483647, -2147483648, 1e20}
CODES |= {sign * (10**digits - 1) for sign in (1, -1) for digits in range(1, 7)}
FEWEST_CODES = 3  # fewer may be one outlier, seen from both its sides
FEWEST_OTHERS = 30  # fewer values leave wide gaps by chance
FAR = 3  # times the range of the other values, as 9 is from 0, 1 and 2
ZARRS_NAN = "AAAAAAAA+H8="  # as xarray writes it in an attribute


def remarks_on(data: Any) -> list[str]:
    """Return the warnings for input that has passed the checks."""
    if is_graph(data):
        return _unused_weights(data)
    if is_instance(data, "h5py", "Dataset") or is_instance(data, "zarr", "Array"):
        return _undecoded(data)
    if not is_dataframe(data) or not has_margin_names(data.index, data.columns):
        return []
    parts = taken_apart(data)
    if not isinstance(parts.data, np.ndarray):
        return []
    margins = margins_in(parts.data.astype(float), parts.labels, parts.columns)
    said = "; ".join(str(margin) for margin in margins if margin.is_sure)
    return (
        [f"The frame has margins, which were ordered as data: {said}. Drop them."] if said else []
    )


def _undecoded(store: Any) -> list[str]:
    """Return a warning if a store declares a number that stands for its missing entries."""
    codes = {name: store.attrs.get(name) for name in ("_FillValue", "missing_value")}
    if "_ARRAY_DIMENSIONS" in store.attrs:  # where xarray keeps it in Zarr's format 2
        codes["_FillValue"] = store.fill_value
    return [
        f"The array declares a {name}, but its entries were read as they are stored. Open it with "
        "xarray or with `sabre_xp.read`, which turn that value into NaN."
        for name, code in codes.items()
        if code is not None and str(np.ravel(code)[0]) not in ("nan", ZARRS_NAN)
    ][:1]


def codes_for_missing(values: np.ndarray, cannot_be_negative: bool) -> list[str]:
    """Return a warning for each extreme of the values that seems to stand for a missing one.

    That is a customary code which repeats and lies far from all other values. Among values that
    `cannot_be_negative`, it is also any negative number that is the only one.
    """
    notes = []
    for code in {np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)} & CODES:
        others = values[(values != code) & ~np.isnan(values)]
        if np.count_nonzero(values == code) < FEWEST_CODES or len(others) < FEWEST_OTHERS:
            continue
        low, high = others.min(), others.max()
        is_far = max(low - code, code - high) > FAR * (high - low) > 0
        # The genotypes -1, 0 and 1 have only one positive value, and a negated graph has none.
        is_impossible = code < 0 <= low and ((others > 0) & (others < high)).any()
        if is_far or (cannot_be_negative and is_impossible):
            notes.append(
                f"Some values are {code:g}, while the others lie from {low:.3g} to {high:.3g}. "
                f"They were taken as data. If {code:g} means a missing value, replace it by NaN."
            )
    return notes


def _unused_weights(graph: Any) -> list[str]:
    """Return a warning if a graph's edges have numbers, but none that is named "weight"."""
    names: dict[Any, None] = {}
    for *_, attributes in graph.edges(data=True):
        if "weight" in attributes:
            return []
        names |= {name: None for name, value in attributes.items() if isinstance(value, Real)}
    note = (
        f"The edges have no 'weight', so each counts as 1. They have {listing(list(names))}. "
        "To use one, pass `networkx.to_pandas_adjacency(graph, weight=...)`."
    )
    return [note] if names else []
