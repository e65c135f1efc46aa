"""What a frame or a graph may hold that its owner does not mean as data, or means to be used."""

from numbers import Real
from typing import Any

import numpy as np

from .labels import is_dataframe, is_graph, listing, taken_apart
from .summaries import has_summary_names, summaries_in


def remarks_on(data: Any) -> list[str]:
    """Warnings for input that has passed the checks."""
    if is_graph(data):
        return _unused_weights(data)
    if not is_dataframe(data) or not has_summary_names(data.index, data.columns):
        return []
    parts = taken_apart(data)
    if not isinstance(parts.data, np.ndarray):
        return []
    summaries = summaries_in(parts.data.astype(float), parts.labels, parts.columns)
    said = "; ".join(str(summary) for summary in summaries if summary.is_sure)
    return [f"The frame has margins, which were ordered as data: {said}. Drop them."] * bool(said)


def _unused_weights(graph: Any) -> list[str]:
    names: dict[Any, None] = {}
    for *_, attributes in graph.edges(data=True):
        if "weight" in attributes:
            return []
        names |= {name: None for name, value in attributes.items() if isinstance(value, Real)}
    note = (
        f"The edges have no 'weight', so each counts as 1. They have {listing(list(names))}. "
        "To use one, pass `networkx.to_pandas_adjacency(graph, weight=...)`."
    )
    return [note] * bool(names)
