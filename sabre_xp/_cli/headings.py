"""Tell titles, the header and the column of labels from the numbers."""

import re
from argparse import Namespace
from dataclasses import dataclass

from .._errors import InputError
from .cells import Rows
from .numbers import is_entry, is_number

SAMPLE_CELLS = 50


@dataclass(frozen=True)
class Grid:
    """`header` has no cell for the column of labels."""

    header: list[str] | None
    labels: list[str] | None
    body: Rows


def without_captions(rows: Rows, is_table: bool) -> Rows:
    """Drop the titles above the header. Nothing that could be an item's row is dropped."""
    width = max((len(row) for row in rows if _is_data(row)), default=0)
    start = 0
    while width and start + 1 < len(rows) and _is_title(rows[start], rows[start + 1], width):
        # With no header, a label and no entries may be the first row of a matrix.
        if not is_table and len(rows) - start <= width - 1:
            break
        start += 1
    return rows[start:]


def split_headings(rows: Rows, options: Namespace) -> Grid:
    has_header, has_labels = options.header, options.labels
    first, height, width = rows[0], len(rows), max(map(len, rows[1:] or rows))
    if has_labels is None and any(is_name(row[0]) for row in rows[1:]):
        names = sum(is_name(row[0]) for row in rows[1:])
        has_labels = True if 2 * names > height - 1 else None
    if has_header is None and 2 * sum(map(is_name, first[1:])) > len(first) - 1:
        has_header = True

    # What is left to decide looks like numbers, so the shape and the corner must tell.
    one_short = height > 1 and {len(row) for row in rows[1:]} == {len(first) + 1}
    if (
        one_short
        and (height > 2 or has_header)
        and has_header is not False
        and has_labels is not False
    ):
        has_header = has_labels = True
    elif options.table:
        has_header, has_labels = _table_headings(rows, has_header, has_labels)
    elif has_header is None and has_labels is None:
        both = height == width == len(first) > 1 and _is_corner(rows)
        has_header = both or (height == width + 1 and len(first) == width)
        has_labels = both or (width == height + 1 and len(first) == width)
    elif has_header is None:
        has_header = height > width - has_labels and len(first) == width and _differ(first[1:])
        has_header = has_header and (
            not is_name(first[0])
            or first[1:] == [r[0] for r in rows[1:]]
            or height == width == len(rows[-1]) == len(rows[1])
        )
    elif has_labels is None:
        has_labels = width > height - has_header

    body = rows[1:] if has_header else rows
    header = first[len(first) >= width or not first[0] :] if has_labels else first
    return Grid(
        header if has_header else None,
        [row[0] for row in body] if has_labels else None,
        [row[1:] for row in body] if has_labels else body,
    )


def is_name(cell: str) -> bool:
    """Text, or digits with a leading zero, which no program writes for a number."""
    return not is_entry(cell) or re.fullmatch(r"0[0-9]+", cell) is not None


def is_counter(names: list[str]) -> bool:
    """Whether the names are 0, 1, ... or 1, 2, ..., maybe after R's V or X."""
    return any(
        names == [f"{prefix}{first + at}" for at in range(len(names))]
        for prefix, first in (("", 0), ("", 1), ("V", 1), ("X", 1))
    )


def _is_data(row: list[str]) -> bool:
    cells = [cell for cell in (row[1:] or row)[-SAMPLE_CELLS:] if cell]
    return bool(cells) and (is_number(cells[-1]) or 2 * sum(map(is_entry, cells)) >= len(cells))


def _is_title(row: list[str], following: list[str], width: int) -> bool:
    filled = [cell for cell in row if cell]
    if not filled or (is_entry(filled[0]) and len(filled) > 1):
        return False
    if (
        len(row) <= 2
        and len(following) == len(row) + 1
        and (len(following) < width or is_entry(row[0]))
    ):
        return False  # the tip of a triangle
    if len(filled) == 1:
        return (
            width > 2
            or not _is_data(following)
            or len(row) < width - 1
            or len(following) == 2 == len(row) + 1
        )
    above_header = not _is_data(following) and sum(map(bool, following)) > 1 and not _is_data(row)
    return (
        (above_header and len(following) >= width - 1)
        or (len(row) < width - 1 and len(following) > len(row) + 1)
        or len(row) > width + 2
    )


def _differ(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


def _look_like_labels(cells: list[str]) -> bool:
    return _differ(cells) and all(cell.isdigit() for cell in cells)


def _is_corner(rows: Rows) -> bool:
    """In a square of numbers, whether the first row and column name the items."""
    corner, header, labels = rows[0][0], rows[0][1:], [row[0] for row in rows[1:]]
    if is_number(corner) or not _differ(header) or set(header) != set(labels):
        return not is_number(corner) and is_counter(header) and _differ(labels)
    diagonal = [row[at] if at < len(row) else "" for at, row in enumerate(rows)]
    if len(set(diagonal)) > 1:
        return True
    if _look_like_labels(header) and not is_counter(header):
        raise InputError(
            "its first row and column could be numeric labels, or entries beside an empty "
            "diagonal. Say which, with --header --labels or --no-header --no-labels."
        )
    return is_counter(header)


def _table_headings(
    rows: Rows, has_header: bool | None, has_labels: bool | None
) -> tuple[bool, bool]:
    first, column = rows[0], [row[0] for row in rows[1:]]
    if has_header is None:
        has_header = not first[0] or (len(first) > 4 and is_counter(first[1:]))
    if has_labels is None:
        has_labels = has_header and not first[0]
        identifiers = len(column) > 4 and _look_like_labels(column)
        if identifiers and not has_labels:
            raise InputError(
                "its first column holds distinct whole numbers, which could be labels or a "
                "feature. Say which, with --labels or --no-labels."
            )
    return has_header, has_labels
