"""List the readings that a sheet allows, test each against the whole, and take the one that fits.

Titles above the data and notes below it are left out only if no reading accounts for them.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, product

import numpy as np

from ..._errors import InputError
from ..arrays import condensed
from ..base import Flags, Found
from .grids import Attempt, BadReading, Reading, Stage, no_numbers
from .pairs import pair_attempts
from .sheet import EMPTY, NUMBER, TEXT, Line, Sheet, described
from .squares import square_attempts
from .tables import table_attempts
from .trimming import after_columns, after_drop, with_one_header, without_blanks

MOST_CAPTIONS = 30  # lines at either end
MOST_SKIPPED = 6  # lines of sizes or of headers, beyond which --skip-rows is not suggested
LONG_LABEL = 4  # words
SHORTEST = 6  # numbers; three could be a pair with its value


def interpret(sheet: Sheet, flags: Flags) -> Found:
    """Return what a sheet holds, or raise if no reading fits it or several do."""
    dropped: list[str] = []
    if flags.columns:
        sheet, flags, dropped = after_columns(sheet, flags)
    elif flags.drop:
        sheet, dropped = after_drop(sheet, flags.drop)
    if not sheet.filled_columns().any():
        raise InputError("nothing is left of it. Check --drop and --columns.")
    sheet = without_blanks(sheet)
    headings: list[str] = []
    notes: tuple[str, ...] = ()
    if flags.table and not flags.columns and flags.header is not False:
        sheet, headings, notes = with_one_header(sheet, flags)
    is_whole = flags.table or flags.layout in ("square", "pairs")
    vector = None if is_whole else _as_vector(sheet, flags.layout)
    try:
        found = vector or _only(_best_readings(sheet, flags))
    except BadReading as rejection:
        raise InputError(f"{rejection}{_advice_to_skip(sheet, flags, rejection)}") from None
    left_out = (*dropped, *headings, *found.left_out)
    return replace(found, left_out=left_out, warnings=notes + found.warnings)


def _advice_to_skip(sheet: Sheet, flags: Flags, rejection: BadReading) -> str:
    """Return the advice to skip the first few lines if the rest can then be read, and else ""."""
    if re.search("--skip-rows|--drop", str(rejection)) and rejection.stage > Stage.ROWS:
        return ""  # it has advice that is more exact
    for count in range(1, min(MOST_SKIPPED, len(sheet) // 2) + 1):
        skipped = int(sheet.numbers[count - 1])
        with suppress(BadReading, InputError):
            _best_readings(sheet.part(slice(count, None)), replace(flags, skip_rows=skipped))
            first = sheet.line(count)
            return f" If the data begin at {first}, give --skip-rows {skipped}."
    return ""


def _best_readings(sheet: Sheet, flags: Flags) -> list[Reading]:
    """Return the readings that fit, are the least odd, and then leave out the fewest lines.

    If none fits, this raises the rejection that got farthest.
    """
    fitting: list[tuple[tuple[int, int], Reading]] = []
    rejections: list[BadReading] = []
    above = _captions(sheet, range(len(sheet))) if flags.skip_rows is None else 0
    below = _captions(sheet, range(len(sheet))[::-1])
    for top, bottom in sorted(product(range(above + 1), range(below + 1)), key=sum):
        # Once a reading with nothing odd fits, none that leaves out more lines can beat it.
        if top + bottom >= len(sheet) or any(key < (0, top + bottom) for key, _ in fitting):
            break
        part = _without_indent(sheet, top, len(sheet) - bottom)
        caption_rows = [*range(top), *range(len(sheet) - bottom, len(sheet))]
        captions = [sheet.line(row) for row in caption_rows]
        for attempt in _attempts(part, flags):
            try:
                reading = _with_captions(attempt(), part, captions, top)
                fitting.append(((reading.oddities, len(captions)), reading))
            except BadReading as rejection:
                rejections.append(rejection.with_traceback(None))  # which would hold its arrays
    if not fitting:
        raise max(rejections or [no_numbers()], key=lambda rejection: rejection.stage)
    least = min(key for key, _ in fitting)
    return [reading for key, reading in fitting if key == least]


def _attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    """Yield an attempt at each reading that the flags allow."""
    if flags.columns:
        return pair_attempts(sheet, flags)
    if flags.table:
        return table_attempts(sheet, flags)
    pairs = pair_attempts(sheet, flags) if flags.layout in (None, "pairs") else ()
    return chain(pairs, square_attempts(sheet, flags) if flags.layout != "pairs" else ())


def _captions(sheet: Sheet, rows: range) -> int:
    """Return how many of these rows in turn could be titles or notes.

    Such a line holds no row of numbers, and is built unlike the lines of data.
    """
    usual = sheet.kinds[len(sheet) // 2]
    for count, row in enumerate(rows[:MOST_CAPTIONS]):
        kinds = sheet.kinds[row]
        numbers, words = np.count_nonzero(kinds == NUMBER), np.count_nonzero(kinds == TEXT)
        # An ordinary line has its empty cells and its numbers where the middle line has.
        ordinary = all(((kinds == kind) == (usual == kind)).all() for kind in (EMPTY, NUMBER))
        is_alone = np.count_nonzero(kinds) == 1 and not (ordinary and numbers)
        if not is_alone and (ordinary or numbers > words or not words):
            return count
    return min(len(rows), MOST_CAPTIONS)


def _without_indent(sheet: Sheet, start: int, stop: int) -> Sheet:
    """Return some rows without the empty columns at their left, where a title may begin."""
    margin = int(np.argmax(sheet.rows(slice(start, stop)).filled_columns())) if start else 0
    return sheet.part(slice(start, stop), margin)


def _with_captions(reading: Reading, part: Sheet, captions: list[Line], top: int) -> Reading:
    """Return a reading of `part` of a sheet, with the lines around it left out as captions.

    The first `top` of them stand above it. This raises if one could be data. A line inside the part
    that looks like a caption makes the reading odd.
    """
    found = reading.found
    labels = set(reading.found.labels or () if captions else ())
    for at, line in enumerate(captions):
        cells = list(filter(None, line.cells))
        if cells[0] in labels and not (at < top and reading.flags["header"]):
            raise BadReading(Stage.ROWS, f"its {line} is incomplete. Complete or remove it.")
        # A line as wide as the data is no note below them, and no title right above bare numbers.
        as_wide = len(cells) > 1 and abs(len(cells) - part.width) <= (1 if part.width > 3 else 0)
        if as_wide and (at >= top or (at == top - 1 and not reading.flags["header"])):
            raise BadReading(Stage.KIND, f"its {line} does not fit. Mend it, or give --skip-rows.")
        counted = len(labels) or found.data.shape[0], len(part)
        is_count = at == top - 1 and len(cells) == 1 and cells[0].isdigit()
        if is_count and int(cells[0]) not in counted:
            message = f"its {line} should count the items, but there are {counted[0]}."
            raise BadReading(Stage.CELLS, f"{message} Mend it, or give --skip-rows {line.number}.")
    odd = sum(_is_remark(part, row) for row in {0, len(part) - 1}) if len(part) > 2 else 0
    left_out = (*described(captions), *found.left_out)
    asked = reading.flags | {"skip-rows": int(part.numbers[0]) - 1}
    return replace(
        reading,
        found=replace(found, left_out=left_out),
        flags=asked,
        oddities=reading.oddities + odd,
    )


def _is_remark(sheet: Sheet, row: int) -> bool:
    """Return whether the first or last row is one cell that reads as a sentence or stands apart."""
    if np.count_nonzero(sheet.kinds[row]) > 1 or sheet.kinds[row, 0] != TEXT:
        return False
    gaps = np.diff(sheet.numbers)
    text = sheet.cell(row, 0)
    others = sheet.cells(np.delete(np.arange(len(sheet)), row)[:50], 0)
    stands_apart = gaps[-1 if row else 0] > np.median(gaps)
    wordy = len(text.split()) >= min(LONG_LABEL, 2 + max(len(cell.split()) for cell in others))
    has_colon = ": " in text and ": " not in others[-1]
    return bool(stands_apart or wordy or has_colon)


def _only(readings: list[Reading]) -> Found:
    """Return what the readings found if they agree, or raise with the flags that pick each."""
    distinct: list[Reading] = []
    for reading in readings:
        if not any(_same(reading.found, other.found) for other in distinct):
            distinct.append(reading)
    first = distinct[0]
    if len(distinct) == 1:
        return first.finish(first.found)
    differing = [name for name in first.flags if len({r.flags.get(name) for r in distinct}) > 1]
    ways = []
    for reading in distinct:
        flags = [_spelt(name, reading.flags[name]) for name in differing if name in reading.flags]
        count = len(reading.found.labels or reading.found.data)
        ways.append(f"{' '.join(flags)} for {count:,} items")
    raise InputError(f"it can be read in {len(distinct)} ways. Give {', or '.join(ways)}.")


def _same(a: Found, b: Found) -> bool:
    """Return whether two readings found the same labels and the same entries."""
    if a.labels != b.labels or a.data.shape != b.data.shape:
        return False
    return bool(((a.data == b.data) | (np.isnan(a.data) & np.isnan(b.data))).all())


def _spelt(name: str, value: object) -> str:
    """Return a flag with this value, as the command line takes it."""
    if isinstance(value, bool):
        return f"--{name}" if value else f"--no-{name}"
    return f"--{name} {value}"


def _as_vector(sheet: Sheet, layout: str | None) -> Found | None:
    """Return one line or column of numbers as a condensed triangle, or None if it is not that.

    SciPy, R and MATLAB all write distances in this form. It may have a heading.
    """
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
    left_out = described([sheet.line(0)]) if heading else []
    return replace(condensed(values, layout), left_out=tuple(left_out))
