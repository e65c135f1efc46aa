"""Warnings about a frame or a graph whose owner may have meant something else by it."""

from numbers import Real
from typing import Any

import numpy as np

from .labels import is_dataframe, is_graph, listing, taken_apart
from .margins import has_margin_names, margins_in


def remarks_on(data: Any) -> list[str]:
    """Return the warnings for input that has passed the checks."""
    if is_graph(data):
        return _unused_weights(data)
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
