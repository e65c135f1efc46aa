"""Rows and columns that only add up the others."""

from dataclasses import replace

import numpy as np

from .._errors import InputError
from .found import Found, drop_flag

ROUNDING = 5e-3  # of a total: percentages are rounded before they are added
FEWEST_TERMS = 3


def checked_for_totals(found: Found) -> Found:
    """One with a name is an error, as --drop can remove it. Any other gets a warning."""
    named, notes, values = [], [], np.nan_to_num(found.data, posinf=0, neginf=0)
    for axis, lines, names in (("row", values, found.labels), ("column", values.T, found.features)):
        if min(len(lines) - 1, lines.shape[1]) < FEWEST_TERMS:
            continue
        sums = lines.sum(axis=0, dtype=float)
        for at in sorted({0, 1, len(lines) - 2, len(lines) - 1}):
            if not _is_total(lines[at], sums - lines[at]):
                continue
            if names:
                named.append(str(names[at]))
            else:
                which = "last " + axis if at == len(lines) - 1 else f"{axis} {at + 1}"
                notes.append(f"The {which} is the sum of the others. If it is a total, remove it.")
    if named:
        raise InputError(
            f"{named[0]!r} is the sum of the other rows or columns. Leave it out with "
            f"{drop_flag(named)}."
        )
    return replace(found, warnings=(*found.warnings, *notes))


def _is_total(line: np.ndarray, others: np.ndarray) -> bool:
    """One cell may be empty, as the corner of a square's totals often is."""
    misses = line[np.abs(others - line) > ROUNDING * np.abs(line)]
    return misses.tolist() in ([], [0]) and int(np.sum(line > 1)) >= FEWEST_TERMS
