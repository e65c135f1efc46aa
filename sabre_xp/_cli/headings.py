"""Tell titles, the header and the column of labels from the numbers."""

import re
from argparse import Namespace
from dataclasses import dataclass

from .._errors import InputError
from .cells import Rows
from .numbers import is_entry, is_number, to_number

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
    first, width = rows[0], max(map(len, rows[1:] or rows))
    has_header, has_labels = options.header, options.labels
    if has_labels is None and _mostly_names([row[0] for row in rows[1:]]):
        has_labels = True
    if has_header is None and _mostly_names(first[1:]):
        has_header = True

    # What is left to decide looks like numbers, so the shape and the corner must tell.
    one_short = {len(row) for row in rows[1:]} == {len(first) + 1} and (len(rows) > 2 or has_header)
    if one_short and False not in (has_header, has_labels):
        has_header = has_labels = True
    else:
        decide = _table_headings if options.table else _matrix_headings
        has_header, has_labels = decide(rows, has_header, has_labels)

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
    grows = len(row) <= 2 and len(following) == len(row) + 1
    if grows and (len(following) < width or is_entry(row[0])):
        return False  # the tip of a triangle
    too_short, too_long = len(row) < width - 1, len(row) > width + 2
    if len(filled) == 1:
        return width > 2 or too_short or not _is_data(following) or (grows and len(row) == 1)
    if too_long or (too_short and len(following) > len(row) + 1):
        return True
    header_follows = sum(map(bool, following)) > 1 and len(following) >= width - 1
    return header_follows and not _is_data(following) and not _is_data(row)


def _mostly_names(cells: list[str]) -> bool:
    return 2 * sum(map(is_name, cells)) > len(cells)


def _differ(names: list[str]) -> bool:
    return all(names) and len(set(names)) == len(names)


def _look_like_labels(cells: list[str]) -> bool:
    return _differ(cells) and all(cell.isdigit() for cell in cells)


def _matrix_headings(
    rows: Rows, has_header: bool | None, has_labels: bool | None
) -> tuple[bool, bool]:
    first, height, width = rows[0], len(rows), max(map(len, rows[1:] or rows))
    full = len(first) == width
    if has_header is not None:
        return has_header, width > height - has_header if has_labels is None else has_labels
    if has_labels is None:
        if full and height == width > 1 and _has_corner(rows):
            return True, True
        return full and height == width + 1, full and width == height + 1
    spare_row = full and height > width - has_labels and _differ(first[1:])
    square = height == width == len(rows[-1]) == len(rows[min(1, height - 1)])
    names_the_rows = first[1:] == [row[0] for row in rows[1:]]
    return spare_row and (square or names_the_rows or not is_name(first[0])), has_labels


def _has_corner(rows: Rows) -> bool:
    """In a square of numbers, whether the first row and column name the items."""
    corner, header, labels = rows[0][0], rows[0][1:], [row[0] for row in rows[1:]]
    if corner and is_entry(corner):
        return False
    if not _differ(header) or set(header) != set(labels):
        return is_counter(header) and _differ(labels)
    # By symmetry, entries beside an odd first cell look just like numeric labels.
    whole, diagonal = (
        _look_like_labels(header),
        {"".join(row[at:][:1]) for at, row in enumerate(rows)},
    )
    if is_counter(header) or (len(diagonal) > 1 and (whole or _is_sorted(header))):
        return True
    if len(diagonal) == 1 and not whole:
        return False
    raise InputError(
        "its first row and column could be numeric labels, or entries beside a cell of the "
        "diagonal. Say which, with --header --labels or --no-header --no-labels."
    )


def _is_sorted(cells: list[str]) -> bool:
    """Rising, as depths or times do. Similarities to the first item would fall."""
    values = [to_number(cell, "," if "," in cell else ".") or 0 for cell in cells]
    return values == sorted(values)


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
