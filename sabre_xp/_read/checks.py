"""Checks for named rows and columns that are no data, such as totals and row numbers."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._input import margins_in
from .base import Found, drop_flag

FEWEST_IN_A_PATTERN = 5  # fewer numbers than this often rise, or all differ, by chance
IDENTIFIER = re.compile(
    r"(.*[ _.-])?(id|code|no\.|nr\.?)|(?-i:.*[a-z]I[Dd]|No|no)"
    r"|index|name|label|context|grave|sample|site",
    re.I,
)


def without_margins(found: Found) -> Found:
    """Return what was found, with a warning for each row or column that may be a margin.

    One that surely is, and has a name, is an error, since --drop can remove it.
    """
    margins = margins_in(found.data, found.labels, found.features)
    if sure := [each for each in margins if each.is_sure and each.name is not None]:
        raise InputError(f"{sure[0]}. Leave it out with {drop_flag(each.name for each in sure)}.")
    notes = (f"It seems that {each}. If so, remove it." for each in margins)
    return replace(found, warnings=(*found.warnings, *notes))


def identifies(name: Any, values: np.ndarray) -> bool:
    """Return whether a column has an identifier's name, and a number of its own for each row."""
    if not IDENTIFIER.fullmatch(str(name)) or len(values) < FEWEST_IN_A_PATTERN:
        return False
    return len(np.unique(values)) == len(values)


def checked_table(found: Found, first_is_data: bool) -> Found:
    """Return a table after checking it for margins, and for columns that only number its rows.

    `first_is_data` says that the user has said so of the first column.
    """
    numbering = []
    for at, name in enumerate(found.features or ()):
        if at == 0 and first_is_data:
            continue
        column = found.data[:, at]
        if identifies(name, column) and not (column % 1).any():
            numbering.append(name)
    if numbering:
        raise InputError(
            f"its column {numbering[0]!r} seems to number the rows, and not to describe them. "
            f"Leave it out with {drop_flag(numbering)}, or rename it if it is data."
        )
    return without_margins(found)
