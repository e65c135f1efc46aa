"""Parquet files, whose columns have names and types."""

from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from .._backend import require_memory
from .._errors import InputError
from .._input import Pairs, as_numbers, is_numbered, require_square, square_labels, taken_apart
from .arrays import completed, condensed
from .base import Flags, Found, drop_flag, library
from .checks import checked_table, identifies, without_margins
from .lists import from_list, long_table, require_pairs
from .text import column_number

BYTES_PER_CELL = 24  # in Arrow, in pandas and in the array


def read_parquet(file: IO[bytes], flags: Flags) -> Found:
    """Return the list, the condensed triangle, the table or the square in a Parquet file."""
    flags.allow_only("columns", "drop", "labels", what="a Parquet file")
    frame = _frame(file)
    if flags.layout and frame.shape[1] > 1:
        raise InputError("--layout does not apply to a Parquet file of several columns.")
    if flags.columns:
        return from_list(_pairs(frame.iloc[:, _picked(frame, flags.columns)]), flags)
    frame, gone, dropped = _without(frame, flags.drop or [])
    text = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    height, width = frame.shape
    if not flags.table and width in (2, 3) and (height > width or len(text) > 1):
        return from_list(_unnamed_pairs(frame), flags)
    if not flags.table and width == 1 < height and not text:
        return condensed(frame.iloc[:, 0].to_numpy(float, na_value=np.nan), flags.layout)

    frame = _labelled(frame, text, flags)
    frame = frame[~frame.index.astype(str).isin(gone)]
    if others := [name for name in text if name in frame.columns]:
        if not frame.index.is_unique:  # dropping the features of a long table would leave nonsense
            values = [name for name in frame.columns if name not in others]
            raise long_table([frame.index.name, others[0], *values[:1]])
        raise InputError(
            f"it has columns of text. Leave them out with {drop_flag(others)}. If it lists pairs, "
            "give --columns A,B,VALUE."
        )
    parts = taken_apart(frame)
    values = as_numbers(parts)
    if flags.table:
        labels = None if is_numbered(parts.labels) else parts.labels
        found = Found(values, "a table", labels, parts.columns, dropped)
        return checked_table(found, flags.labels is False)
    require_square(values.shape)
    labels, columns = square_labels(parts)
    square = completed(values if columns is None else values[:, columns], "a square", flags)
    return without_margins(Found(square.data, square.layout, labels, labels, dropped))


def _frame(file: IO[bytes]) -> Any:
    """Return the file as a DataFrame, with decimals as floats and any MultiIndex as columns."""
    arrow = library("pyarrow", "a Parquet file")
    import pandas as pd
    from pyarrow.parquet import ParquetFile

    source = ParquetFile(file)
    rows, width = source.metadata.num_rows, source.metadata.num_columns
    job = f"Unpacking its {rows:,} rows of {width:,} columns"
    require_memory(BYTES_PER_CELL * rows * width, job, "Use a part of it.")
    frame = pd.read_parquet(file)
    for field in source.schema_arrow:
        if arrow.types.is_decimal(field.type) and field.name in frame.columns:
            frame[field.name] = frame[field.name].astype(float)
    return frame.reset_index() if frame.index.nlevels > 1 else frame


def _picked(frame: Any, wanted: Sequence[str]) -> list[int]:
    """Return the indices of the columns that are `wanted`, by name or by number from 1."""
    names = list(map(str, frame.columns))
    return [column_number(name, names, len(names)) for name in wanted]


def _without(frame: Any, names: Sequence[str]) -> tuple[Any, list[str], tuple[str, ...]]:
    """Return a frame without these columns, the labels of rows that go too, and that in words.

    A name may be that of a row alone. A number is a column's, and stands for its name.
    """
    text = frame.select_dtypes(exclude=["number", "bool"]).iloc[:, :1].to_numpy().ravel()
    labels = {*text, *frame.index} - set(map(str, frame.columns)) if names else set()
    rows = [name for name in names if name in labels and not name.isdecimal()]
    columns = frame.columns[_picked(frame, [name for name in names if name not in rows])]
    dropped = (*(f"column {str(name)!r}" for name in columns), *(f"row {name!r}" for name in rows))
    return frame.drop(columns=columns), [*map(str, columns), *rows], dropped


def _labelled(frame: Any, text: list, flags: Flags) -> Any:
    """Return the frame with its labels as its index. `text` names its columns of text.

    An index of numbers with no name is no labels: filtering or sorting a frame leaves that behind.
    """
    has_unnamed_numbers = frame.index.dtype.kind in "iu" and not frame.index.name
    is_bare = has_unnamed_numbers or is_numbered(frame.index.tolist())
    if flags.labels:
        return frame.set_index(frame.columns[0])
    if flags.labels is False or not is_bare or not frame.shape[1]:
        return frame
    if text:
        return frame.set_index(next((name for name in text if frame[name].is_unique), text[0]))
    first = frame.iloc[:, 0]
    if flags.table and identifies(first.name, first.to_numpy(float, na_value=np.nan)):
        raise InputError(
            f"its first column, {first.name!r}, may hold labels. If so give --labels, and if it is "
            "data, --no-labels."
        )
    return frame


def _unnamed_pairs(frame: Any) -> Pairs:
    """Return two or three columns as pairs, with more checks as the user did not call them so."""
    fractions = frame.iloc[:, :2].select_dtypes("floating").to_numpy(float, na_value=0) % 1
    if fractions.any():
        raise InputError(
            "its items would be fractions. For items by features add --table, and for a list of "
            "pairs give --columns A,B,VALUE."
        )
    require_pairs(pairs := _pairs(frame), frame.shape[1])
    return pairs


def _pairs(frame: Any) -> Pairs:
    """Return two columns of items, and maybe one of values, as a list of pairs."""
    if frame.iloc[:, :2].isna().any(axis=None):
        raise InputError("a pair lacks one of its items. Remove it, or check --columns.")
    values = as_numbers(frame.iloc[:, 2:])[:, 0] if frame.shape[1] == 3 else np.ones(len(frame))
    return Pairs.of(frame.iloc[:, 0].tolist(), frame.iloc[:, 1].tolist(), values)
