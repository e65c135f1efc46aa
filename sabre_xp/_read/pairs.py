"""Readings of a sheet as a list of `i, j, value`, or of `i, j` for the edges of a graph."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._backend import require_memory
from .._input import from_pairs
from .found import Flags, Found
from .headings import Attempt, Grid, Misfit, Reading, Stage, is_counter, require_numbers, uneven_row
from .lines import described
from .sheet import EMPTY, NUMBER, TEXT, Sheet

HEADINGS = re.compile(
    r"(from|to|source|target|src|dst|query|subject|row|col(umn)?|index|variable|level|var|node|item"
    r"|vertex|id|name|label|i|j|u|v|x|y|a|b)[ _.]?(id|[012ab])?",
    re.I,
)


def pair_attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    for header in (True, False) if flags.header is None else (flags.header,):
        if len(sheet) > header:
            yield partial(_read, sheet, header, flags)


def listed_pairs(firsts: Any, seconds: Any, values: np.ndarray, flags: Flags) -> Found:
    pairs, layout = from_pairs(firsts, seconds, values), f"a list of {len(values):,} pairs"
    if flags.absent == "zero":
        return Found(pairs.data, layout, pairs.labels)
    n = pairs.shape[0]
    require_memory(8 * n * n, f"A dense matrix of {n:,} items", "Leave out --absent missing.")
    matrix = np.full((n, n), np.nan)
    matrix[pairs.data.row, pairs.data.col] = pairs.data.data
    return Found(matrix, layout, pairs.labels)


def _read(sheet: Sheet, has_header: bool, flags: Flags) -> Reading:
    first, body = sheet.line(0).cells, sheet.part(slice(int(has_header), None))
    # R and pandas number the rows, in a first column with no name.
    unnamed = has_header and (not first[0] or len(first) == body.width - 1 == 3)
    if unnamed and len(body) > 3 and is_counter(body.cells[:, 0].tolist()):
        first, body = first[not first[0] :], body.part(slice(None), 1)
    if int(np.median(body.lengths)) not in (2, 3):
        raise Misfit(
            Stage.KIND, "its lines are not `i, j, value` or `i, j`. Pick those with --columns."
        )
    comments = _commented(body)
    left_out = described([body.line(row) for row in np.flatnonzero(comments).tolist()])
    body = body.part(~comments) if comments.any() else body
    grid, width = Grid(None, None, None, body), int(np.median(body.lengths))
    ends, kinds = body.cells[:, :2], body.kinds[:, :2]
    if not flags.layout and not all(cell.isdigit() for cell in set(ends[kinds == NUMBER])):
        raise Misfit(Stage.KIND, "its items would be fractions. If they are, give --layout pairs.")
    if (uneven := body.lengths != width).any():
        raise uneven_row(grid, width, uneven)
    if (lacking := (kinds == EMPTY).any(axis=1)).any():
        raise Misfit(Stage.ROWS, f"its {grid.place(int(lacking.argmax()))} lacks an item. Add it.")
    if has_header and (any(first[width:]) or not any(first[1:])):
        raise Misfit(Stage.KIND, f"its header does not name {width} columns. Check --header.")
    require_numbers(grid, (body.kinds == TEXT) & (np.arange(width) == 2))

    small = len(body) <= width and (kinds[:, 1] == NUMBER).any()  # it may well be a square
    oddities = 2 * small + (0 if flags.header is not None else _odd_start(sheet, has_header))
    values = body.values[:, 2] if width == 3 else np.ones(len(body))

    def as_matrix(listed: Found) -> Found:
        matrix = listed_pairs(ends[:, 0], ends[:, 1], values, flags)
        return replace(matrix, left_out=listed.left_out)

    names = list(dict.fromkeys(ends.ravel().tolist()))
    found = Found(values, "a list of pairs", names, left_out=tuple(left_out))
    return Reading(found, {"layout": "pairs", "header": has_header}, oddities, as_matrix)


def _commented(body: Sheet) -> np.ndarray:
    """Pairs that were commented out, which only the other pairs' labels can tell from real ones."""
    marked = [cell for cell in set(body.cells[:, 0]) if cell.startswith(("#", "%"))]
    seconds = set(body.cells[:, 1]) if marked else set()
    known, tags = seconds | set(body.cells[:, 0]), any(cell.startswith("#") for cell in seconds)
    comments = [
        cell
        for cell in marked
        if cell not in seconds and (cell.lstrip("#% ") in known or (cell[0] == "#" and not tags))
    ]
    found = np.isin(body.cells[:, 0], comments) if comments else np.zeros(len(body), bool)
    return found & (not found.all())


def _odd_start(sheet: Sheet, as_header: bool) -> int:
    """The first line is a header if it is unlike the rest. If it may be either, both ways tie."""
    (a, b), rest = sheet.cells[0, :2], sheet.cells[1:, :2]
    others = set(rest.ravel().tolist())
    words = bool(HEADINGS.fullmatch(a) and HEADINGS.fullmatch(b))
    if not a or (words and sheet.width > 2 and sheet.kinds[0, 2] == TEXT):
        return int(not as_header)
    if a in others or b in others or a == b or not others:
        if as_header:
            raise Misfit(Stage.KIND, "its first line is a pair. If it is not, give --header.")
        return 0
    stem = a[:-1] if a[:-1] == b[:-1] else ""
    twins = len(stem) > 1 and not any(name.startswith(stem) for name in others)
    words = words and (len(a) > 1 or min(map(len, others)) > 1)
    unlike = {name.isdigit() for name in others}.isdisjoint({a.isdigit(), b.isdigit()})
    if twins or words or unlike:
        return int(not as_header)
    lists_all = len(rest) >= len(others) * (len(others) - 1) / 2 > 3
    return int(as_header and (a.isdigit() or (sheet.width > 2 and not lists_all)))
