"""One line or one column of numbers, as the condensed triangle of SciPy, R and MATLAB."""

from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..arrays import condensed
from ..found import Found
from .lines import described
from .sheet import NUMBER, TEXT, Sheet

SHORTEST = 6  # numbers; three could be a pair with its value


def as_vector(sheet: Sheet) -> Found | None:
    """None if it is no such thing. It may have a heading."""
    if sheet.width > 1 and len(sheet) > 1:
        return None
    heading = int(sheet.kinds[0, 0] == TEXT)
    kinds, values = sheet.kinds.ravel()[heading:], sheet.values.ravel()[heading:]
    if np.count_nonzero(kinds == NUMBER) < SHORTEST:
        return None
    if (kinds == TEXT).any():
        row, column = divmod(heading + int(np.argmax(kinds == TEXT)), sheet.width)
        cell = f"{sheet.cell(row, column)!r} in line {sheet.numbers[row]}"
        raise InputError(f"its {cell} is no number. Replace it by one or NA, or give --skip-rows.")
    return replace(condensed(values), left_out=tuple(described([sheet.line(0)] * heading)))
