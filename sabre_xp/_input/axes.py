"""Tell which axis of a result each axis of some data is, by its labels or else by its length."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from .._errors import InputError
from .labels import Labelled, Labels, is_dataframe, is_numbered, matched, named, taken_apart

TRANSPOSED = (
    "The labels show that this is the transpose of the table that was ordered. Turn it back."
)


class Match(IntEnum):
    """How some labels compare with those of an axis, from the worst match to the best."""

    NONE = 0
    OVERLAP = 1
    SUBSET = 2
    SAME = 3


@dataclass(frozen=True)
class Axis:
    """An order, and the `labels` that its items had in the input.

    If it `stays`, any data keep their own order along it.
    """

    order: np.ndarray
    labels: Labels
    stays: bool = False

    def names(self, own: Labels) -> bool:
        """Return whether `own` holds just the labels of this axis, in any order."""
        return own is not None and self.labels is not None and set(own) == set(self.labels)

    def match(self, own: Labels) -> Match:
        """Return how well the labels `own` match those of this axis. Mere positions say nothing."""
        if own is None or self.labels is None or is_numbered(own):
            return Match.NONE
        # Reading a CSV file with numeric labels gives numbers for the rows and text for columns.
        theirs, ours = set(map(str, own)), set(map(str, self.labels))
        if theirs <= ours:
            return Match.SAME if theirs == ours else Match.SUBSET
        return Match.NONE if theirs.isdisjoint(ours) else Match.OVERLAP

    def among(self, own: list[Any]) -> np.ndarray:
        """Return the order for an axis whose `own` labels are only some of these."""
        if self.stays:
            return np.arange(len(own))
        place = {str(label): at for at, label in enumerate(named(self.labels, self.order))}
        return np.argsort([place[str(label)] for label in own], kind="stable")

    def of(self, own: Labels, what: str) -> np.ndarray:
        """Return the order for an axis with its `own` labels: by label, or else by place."""
        if self.stays:
            return np.arange(len(self.order))
        if is_numbered(own) and set(own or ()) != set(self.labels or ()):
            return self.order
        found = matched(own, self.labels, what)
        return self.order if found is None else found[self.order]


def axis_orders(data: Any, rows: Axis, columns: Axis | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the orders of the data's own rows and columns, matched by label where they can be.

    The data are a table, or a matrix if there are no `columns`.
    """
    parts = _axes(data)
    shape = (len(rows.order), len((columns or rows).order))
    if parts.shape != shape:
        raise InputError(
            f"The order has {shape[0]} items, so the {'table' if columns else 'matrix'} must be "
            f"{shape[0]} x {shape[1]}, not {parts.shape}."
        )
    if columns:
        if _is_transposed(parts, rows, columns):
            raise InputError(TRANSPOSED)
        return rows.of(parts.labels, "row"), columns.of(parts.columns, "column")
    first, second = parts.labels, parts.columns
    if first is not None and second is not None and set(map(str, first)) == set(map(str, second)):
        order = rows.of(first, "row")
        return order, Axis(order, first).of(second, "column")
    if is_numbered(first) or is_numbered(second):
        order = rows.of(second if is_numbered(first) and second else first, "item")
        return order, order
    return rows.of(first, "row"), rows.of(second, "column")


def orders_of_any_axes(data: Any, axes: list[Axis]) -> tuple[np.ndarray, np.ndarray]:
    """Return the orders of the data's rows and columns.

    The data are what was ordered, or else have its items or its features on either axis. `axes` has
    the items' axis, and for a table also the features'.
    """
    parts = _axes(data)
    is_table = len(axes) > 1
    if is_table and _is_transposed(parts, *axes):
        axes = axes[::-1]
    down = _candidates(parts.labels, axes, beside=parts.columns)
    across = _candidates(parts.columns, axes[::-1], beside=parts.labels)
    is_as_ordered = down[0] is axes[0] and across[0] is axes[-1]
    has_its_shape = parts.shape == (len(axes[0].order), len(axes[-1].order))
    if len(parts.shape) == 2 and not (is_as_ordered and has_its_shape):
        rows = order_along(parts.labels, parts.shape[0], down)
        columns = order_along(parts.columns, parts.shape[1], across)
        if rows is not None or columns is not None:
            if rows is None:
                rows = _order_of_some(parts.labels, parts.shape[0], down[0])
            if columns is None:
                columns = _order_of_some(parts.columns, parts.shape[1], across[0])
            return rows, columns
    return axis_orders(parts, axes[0], axes[1] if is_table else None)


def _candidates(own: Labels, axes: list[Axis], beside: Labels = None) -> list[Axis]:
    """Return the axes that an axis with its `own` labels may be, the likeliest first.

    `beside` are the labels of the data's other axis.
    """
    best = max(axes, key=lambda axis: axis.match(own))
    if best.match(own):
        return [best]
    # The first rows of a numbered table are its items, even if they are as many as its features.
    if own and len(axes) > 1 and axes[1].match(beside) and set(own) < set(axes[0].labels or ()):
        return axes[:1]
    return axes


def order_along(own: Labels, size: int, axes: list[Axis]) -> np.ndarray | None:
    """Return the order of the axis that has these labels, or else of the first of this size."""
    fitting = [axis for axis in axes if axis.names(own)] + _candidates(own, axes)
    return next((axis.of(own, "item") for axis in fitting if len(axis.order) == size), None)


def _is_transposed(table: Labelled, rows: Axis, columns: Axis) -> bool:
    """Return whether a table's labels suit the two axes better the other way round."""
    as_it_is = rows.match(table.labels) + columns.match(table.columns)
    return columns.match(table.labels) + rows.match(table.columns) > as_it_is


def _order_of_some(own: Labels, size: int, axis: Axis) -> np.ndarray:
    """Return the order of an axis that has only some of the labels. Any other stays as it is."""
    return axis.among(own) if own and axis.match(own) >= Match.SUBSET else np.arange(size)


def _axes(data: Any) -> Labelled:
    """Return the labels and the shape of the data. A frame need not give up its values for that."""
    if is_dataframe(data):
        return Labelled(data, data.index.tolist(), data.columns.tolist())
    return taken_apart(data)
