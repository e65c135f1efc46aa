"""The least distance at which a graph of all items is connected, found where the distances lie."""

import math

import numpy as np
from scipy import sparse

from .._backend import Array, like, namespace, row_blocks, taken, to_host
from .._matrix import components


def longest_edge(distances: Array, labels: np.ndarray) -> float:
    """Return the longest edge of the shortest tree that joins the labelled components.

    In each round of Boruvka's method, each component joins the nearest other. The largest need not
    look, which spares most rows.
    """
    longest = 0.0
    while labels.any():
        items = np.flatnonzero(labels != np.argmax(np.bincount(labels)))
        lengths, partners = _nearest_outside(distances, labels, items)
        by_length = np.argsort(lengths, kind="stable")
        joining, firsts = np.unique(labels[items[by_length]], return_index=True)
        shortest = by_length[firsts]
        longest = max(longest, float(lengths[shortest].max()))
        ends, count = (joining, labels[partners[shortest]]), labels.max() + 1
        labels = components(sparse.coo_array((np.ones(len(joining)), ends), (count, count)))[labels]
    return longest


def _nearest_outside(
    distances: Array, labels: np.ndarray, items: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each of `items` the distance to the nearest with another label, and that item."""
    xp, column_labels = namespace(distances), like(distances, labels)
    lengths, partners = [], []
    for block in row_blocks(distances, len(items), len(labels)):
        is_outside = like(distances, labels[items[block]])[:, None] != column_labels
        rows = xp.where(is_outside, taken(distances, items[block], axis=0), math.inf)
        lengths.append(xp.min(rows, axis=1))
        partners.append(xp.argmin(rows, axis=1))
    return to_host(xp.concat(lengths)), to_host(xp.concat(partners))
