"""What a named row or column may be instead of data. A file has no other way to say so."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._input import summaries_in
from .found import Found, drop_flag

FEWEST_IN_A_PATTERN = 5  # fewer numbers than this often rise, or all differ, by chance
IDENTIFIER = re.compile(
    r"(.*[ _.-])?(id|code|no\.|nr\.?)|(?-i:.*[a-z]I[Dd]|No|no)"
    r"|index|name|label|context|grave|sample|site",
    re.I,
)


def without_summaries(found: Found) -> Found:
    """One that is sure and named is an error, as --drop can remove it. Others get a warning."""
    summaries = summaries_in(found.data, found.labels, found.features)
    if sure := [each for each in summaries if each.is_sure and each.name is not None]:
        raise InputError(f"{sure[0]}. Leave it out with {drop_flag(each.name for each in sure)}.")
    notes = (f"It seems that {each}. If so, remove it." for each in summaries)
    return replace(found, warnings=(*found.warnings, *notes))


def identifies(name: Any, values: np.ndarray) -> bool:
    """Whether a column has an identifier's name, and a number of its own for each row."""
    if not IDENTIFIER.fullmatch(str(name)) or len(values) < FEWEST_IN_A_PATTERN:
        return False
    return len(np.unique(values)) == len(values)


def checked_table(found: Found, first_is_data: bool) -> Found:
    """`first_is_data` if the user said so of the first column."""
    columns = list(enumerate(found.features or ()))[first_is_data:]
    if numbers := [
        name
        for at, name in columns
        if identifies(name, found.data[:, at]) and not (found.data[:, at] % 1).any()
    ]:
        raise InputError(
            f"its column {numbers[0]!r} seems to number the rows, and not to describe them. Leave "
            f"it out with {drop_flag(numbers)}, or rename it if it is data."
        )
    return without_summaries(found)
