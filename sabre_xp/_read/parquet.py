"""Parquet files, whose columns have names and types."""

from typing import IO, Any

import numpy as np

from .._errors import InputError
from .._input import as_numbers, is_numbered, require_square, square_labels, taken_apart
from .arrays import whole
from .choosing import library
from .found import Flags, Found, drop_flag
from .lines import column_number
from .pairs import listed_pairs
from .totals import checked_for_totals


def read_parquet(file: IO[bytes], flags: Flags) -> Found:
    flags.allow_only("columns", "drop", "labels", what="a Parquet file")
    library("pyarrow", "a Parquet file")
    import pandas as pd

    frame = pd.read_parquet(file)
    if frame.index.nlevels > 1:
        frame = frame.reset_index()
    names = list(map(str, frame.columns))
    picked = [column_number(name, names, len(names)) for name in flags.columns or flags.drop or ()]
    if flags.columns:
        return _pairs(frame.iloc[:, picked], flags)
    frame = frame.drop(columns=frame.columns[picked])
    text = [name for name, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    height, width = frame.shape
    if not flags.table and width in (2, 3) and (height > width or len(text) > 1):
        return _pairs(frame, flags)

    if flags.labels or (text and flags.labels is None and is_numbered(frame.index.tolist())):
        frame = frame.set_index(frame.columns[0] if flags.labels else text[0])
    frame = frame[~frame.index.astype(str).isin([names[at] for at in picked])]
    if others := [name for name in text if name in frame.columns]:
        raise InputError(
            f"it has columns of text. Leave them out with {drop_flag(others)}. If it lists pairs, "
            "give --columns A,B,VALUE."
        )
    parts = taken_apart(frame)
    values = as_numbers(parts)
    dropped = tuple(f"column {names[at]!r}" for at in picked)
    if flags.table:
        labels = None if is_numbered(parts.labels) else parts.labels
        return checked_for_totals(Found(values, "a table", labels, parts.columns, dropped))
    require_square(values.shape)
    labels, columns = square_labels(parts)
    square = whole(values if columns is None else values[:, columns], "a square", flags)
    return checked_for_totals(Found(square.data, square.layout, labels, labels, dropped))


def _pairs(frame: Any, flags: Flags) -> Found:
    if frame.iloc[:, :2].isna().any(axis=None):
        raise InputError("a pair lacks one of its items. Remove it, or check --columns.")
    values = as_numbers(frame.iloc[:, 2:])[:, 0] if frame.shape[1] == 3 else np.ones(len(frame))
    return listed_pairs(frame.iloc[:, 0].tolist(), frame.iloc[:, 1].tolist(), values, flags)
