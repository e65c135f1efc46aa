"""Readings of a sheet as a table of items by features."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._errors import InputError
from .found import Flags, Found
from .headings import (
    Attempt,
    Grid,
    Misfit,
    Reading,
    Stage,
    are_names,
    as_values,
    droppable,
    grids,
    is_counter,
    lie_apart,
    no_numbers,
    require_names,
    require_numbers,
    text_columns,
    uneven_row,
)
from .numbers import DASHES
from .sheet import EMPTY, MISSING, TEXT, Sheet
from .totals import checked_for_totals

FEWEST_IN_A_PATTERN = 5  # fewer numbers than this often rise, or all differ, by chance


def table_attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    return (partial(_read, grid, flags) for grid in grids(sheet, flags))


def _read(grid: Grid, flags: Flags) -> Reading:
    oddities, header = _odd_headings(grid, flags), grid.header
    body = grid.body.widened(len(header or ()) if grid.corner is not None or not grid.labels else 0)
    if not body.width:
        raise no_numbers()
    usual = int(np.median(body.lengths))
    if (uneven := body.lengths != body.width).any():
        raise uneven_row(grid, usual, body.lengths != usual if usual < body.width else uneven)
    if header is not None and len(header) != body.width:
        message = f"its header names {len(header)} columns, but its rows have {body.width}."
        raise Misfit(Stage.SHAPE, f"{message} Complete it, or check --delimiter and --drop.")
    if len(extra := text_columns(grid)):
        raise droppable(grid, extra, "it has columns of text")
    require_numbers(grid, grid.body.kinds == TEXT)

    absent, marked = body.kinds == EMPTY, body.kinds == MISSING
    absent[marked] = [cell in DASHES for cell in body.cells[marked]]
    note = f"{absent.sum():,} cells of the table are empty or dashes, and were read as 0: absent."
    values, notes = np.where(absent, 0, body.values), (note,) * bool(absent.any())
    found = Found(values, "a table", grid.labels, header, warnings=notes)
    return Reading(found, grid.flags, oddities, _checked)


def _checked(found: Found) -> Found:
    try:
        require_names(found.labels, "row")
    except Misfit as misfit:
        raise InputError(str(misfit)) from None
    return checked_for_totals(found)


def _odd_headings(grid: Grid, flags: Flags) -> int:
    """Numbers are headings beside an empty corner. Elsewhere they can be only if they stand out."""
    body, header, labels = grid.body, grid.header, grid.labels
    if header and labels and (grid.corner == "" or (grid.corner is None and are_names(header))):
        return 0
    numbered = header is not None and len(header) >= FEWEST_IN_A_PATTERN - 1 and is_counter(header)
    named = flags.header or numbered or (header and are_names(header))
    if header and not (named or _stand_out(header, body.values)):
        raise Misfit(Stage.KIND, "its first row holds numbers. If they are names, give --header.")
    if labels and not (flags.labels or are_names(labels) or _identify(labels, body.values.T)):
        raise Misfit(
            Stage.KIND, "its first column holds numbers. If they are labels, give --labels."
        )
    first = header if header else [*(labels or [])[:1], *body.cells[0]]
    bare_corner = not first[0] and 1 < len(first) == len(set(first))
    wide = body.width >= FEWEST_IN_A_PATTERN - 1
    counts = header is None and wide and is_counter(body.cells[0].tolist())
    return int(bare_corner or counts)


def _stand_out(cells: list[str], others: np.ndarray) -> bool:
    """Whether numbers lie apart from the other lines, or run one way as few of those do."""
    values = as_values(cells)
    if np.isnan(values).any() or len(values) < 2 or 5 * len(set(cells)) < 4 * len(cells):
        return False
    steady = [
        np.abs(np.sign(np.diff(lines)).sum(axis=-1)) == len(values) - 1
        for lines in (values, others)
    ]
    runs = len(values) >= FEWEST_IN_A_PATTERN and steady[0] and steady[1].mean() < 0.5
    return bool(runs or (len(others) > 2 and lie_apart(values, others)))


def _identify(cells: list[str], others: np.ndarray) -> bool:
    whole = len(cells) >= FEWEST_IN_A_PATTERN and all(cell.isdigit() for cell in cells)
    if whole and len(set(cells)) == len(cells):
        return True
    values = as_values(cells)  # a measurement in its own unit lies apart too
    return (whole or bool((np.diff(values) > 0).all())) and _stand_out(cells, others)
