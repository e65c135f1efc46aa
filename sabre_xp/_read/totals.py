"""Rows and columns that only add up the others."""

import shlex
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .found import Found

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
            # The corner of a square's totals may be empty.
            misses = np.abs(sums - 2.0 * lines[at]) > ROUNDING * np.abs(lines[at])
            if (
                np.count_nonzero(lines[at] > 1) < FEWEST_TERMS
                or (misses & (lines[at] != 0)).any()
                or misses.sum() > 1
            ):
                continue
            if names:
                named.append(str(names[at]))
            else:
                which = "last " + axis if at == len(lines) - 1 else f"{axis} {at + 1}"
                notes.append(f"The {which} is the sum of the others. If it is a total, remove it.")
    if named:
        raise InputError(
            f"{named[0]!r} is the sum of the other rows or columns. Leave it out with "
            f"--drop {shlex.quote(','.join(dict.fromkeys(named)))}."
        )
    return replace(found, warnings=(*found.warnings, *notes))
