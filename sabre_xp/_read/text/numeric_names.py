"""Whether numbers in the first row or column of a table could be its names."""

import re

import numpy as np

from ..._orders import evenly_spaced
from ..base import Flags
from ..checks import FEWEST_IN_A_PATTERN, identifies
from .grids import BadReading, Grid, Stage, are_names, as_values, is_counter, lie_apart

NUMBERED = re.compile(r"[0-9]+([a-zA-Z]{1,3}|[-/][0-9]+)?|[a-zA-Z].+")  # 6, 6a, 6/7 or a word
FAR_OUT = 0.25  # of a header's numbers lie far above their columns, and of a row's hardly any
SAMPLE = 2000  # rows or columns that a line is compared with


def name_oddities(grid: Grid, flags: Flags) -> int:
    """Return how odd a grid's choice of header and labels is, or raise if it cannot be right.

    Numbers are names beside an empty corner. Elsewhere they can be only if they stand out.
    """
    body, header, labels = grid.body, grid.header, grid.labels
    if header and labels and (grid.corner == "" or (grid.corner is None and are_names(header))):
        return 0
    numbered = header is not None and len(header) >= FEWEST_IN_A_PATTERN - 1 and is_counter(header)
    is_named = flags.header or numbered or (header and are_names(header))
    rows = body.values[evenly_spaced(len(body), SAMPLE)]
    if header and not (is_named or _stand_out(header, rows) or _are_codes(header, rows)):
        raise BadReading(
            Stage.KIND, "its first row holds numbers. If they are names, give --header."
        )
    if labels and not (flags.labels or are_names(labels) or _identify(grid)):
        raise BadReading(
            Stage.KIND, "its first column holds numbers. If they are labels, give --labels."
        )
    # It is odd to read a line as data if it looks like a header: distinct cells beside an empty
    # corner, or cells that count 1, 2, 3.
    first = header if header else [*(labels or [])[:1], *body.cells(0, slice(None))]
    bare_corner = not first[0] and 1 < len(first) == len(set(first))
    wide = body.width >= FEWEST_IN_A_PATTERN - 1
    counts = header is None and wide and is_counter(body.cells(0, slice(None)))
    return int(bare_corner or counts)


def _stand_out(cells: list[str], others: np.ndarray) -> bool:
    """Return whether a line's numbers lie apart from the others, or run one way as few do."""
    values = as_values(cells)
    if np.isnan(values).any() or len(values) < 2 or 5 * len(set(cells)) < 4 * len(cells):
        return False
    is_steady, others_steady = (
        np.abs(np.sign(np.diff(lines)).sum(axis=-1)) == len(values) - 1
        for lines in (values, others)
    )
    runs = len(values) >= FEWEST_IN_A_PATTERN and is_steady and others_steady.mean() < 0.5
    return bool(runs or (len(others) > 2 and lie_apart(values, others)))


def _are_codes(cells: list[str], others: np.ndarray) -> bool:
    """Return whether a line's numbers all differ, are above 0, and are unlike the other lines."""
    values = as_values(cells)
    if min(len(cells) + 1, len(others)) < FEWEST_IN_A_PATTERN or others.shape[1] != len(cells):
        return False
    if len(set(cells)) < len(cells) or not (values > 0).all():
        return False
    if (values % 1).any():  # fractions stand out only among whole numbers
        return not (others % 1 > 0).any()
    # Whole numbers do if no other line is of that kind, or if many are far above their columns.
    ordered = np.sort(others, axis=1)
    alike = (np.diff(ordered) > 0).all(axis=1) & (ordered[:, 0] > 0) & ~(ordered % 1).any(axis=1)
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    return not alike.any() or bool(np.mean(values > 2 * high - low) >= FAR_OUT)


def _identify(grid: Grid) -> bool:
    """Return whether the numbers in the first column could be labels."""
    some = evenly_spaced(len(grid.body), SAMPLE)
    labels = grid.labels or []
    others = grid.body.values[some].T
    whole = len(labels) >= FEWEST_IN_A_PATTERN and all(map(NUMBERED.fullmatch, labels))
    if whole and len(set(labels)) == len(labels):
        return True
    cells = [labels[at] for at in some]
    values = as_values(cells)  # a measurement in its own unit lies apart too
    if identifies(grid.corner, values) or ((values % 1 > 0).any() and _are_codes(cells, others)):
        return True
    return (whole or bool((np.diff(values) > 0).all())) and _stand_out(cells, others)
