"""List the readings that a sheet allows, test each against the whole, and take the one that fits.

Titles above the data and notes below it are left out only if no reading accounts for them.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product

import numpy as np

from ..._errors import InputError
from ..found import Flags, Found
from .headers import with_one_header
from .headings import Attempt, Misfit, Reading, Stage, no_numbers
from .lines import Line, described
from .pairs import pair_attempts
from .picking import after_columns, after_drop, without_blanks
from .sheet import EMPTY, NUMBER, TEXT, Sheet
from .squares import square_attempts
from .tables import table_attempts
from .vectors import as_vector

MOST_CAPTIONS = 30  # lines at either end
LONG_LABEL = 4  # words


def interpret(sheet: Sheet, flags: Flags) -> Found:
    dropped: list[str] = []
    if flags.columns:
        sheet, flags, dropped = after_columns(sheet, flags)
    elif flags.drop:
        sheet, dropped = after_drop(sheet, flags.drop)
    if not sheet.filled_columns().any():
        raise InputError("nothing is left of it. Check --drop and --columns.")
    sheet, headings = without_blanks(sheet), list[str]()
    if flags.table and not flags.columns and flags.header is not False:
        sheet, headings = with_one_header(sheet)
    vector = None if flags.table or flags.layout else as_vector(sheet)
    found = vector or _only(_best_readings(sheet, flags))
    return replace(found, left_out=(*dropped, *headings, *found.left_out))


def _best_readings(sheet: Sheet, flags: Flags) -> list[Reading]:
    """Of those that fit, the least odd, and of those the ones that leave out the fewest lines."""
    fitting: list[tuple[tuple[int, int], Reading]] = []
    misfits: list[Misfit] = []
    above = _captions(sheet, range(len(sheet))) if flags.skip_rows is None else 0
    below = _captions(sheet, range(len(sheet))[::-1])
    for top, bottom in sorted(product(range(above + 1), range(below + 1)), key=sum):
        if top + bottom >= len(sheet) or any(key < (0, top + bottom) for key, _ in fitting):
            break
        part = _without_margins(sheet, top, len(sheet) - bottom)
        captions = [
            sheet.line(row) for row in (*range(top), *range(len(sheet) - bottom, len(sheet)))
        ]
        for attempt in _attempts(part, flags):
            try:
                reading = _with_captions(attempt(), part, captions, top)
                fitting.append(((reading.oddities, len(captions)), reading))
            except Misfit as misfit:
                misfits.append(misfit.with_traceback(None))  # which would hold its arrays
    if not fitting:
        raise InputError(str(max(misfits or [no_numbers()], key=lambda misfit: misfit.stage)))
    least = min(key for key, _ in fitting)
    return [reading for key, reading in fitting if key == least]


def _attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    if flags.columns:
        return pair_attempts(sheet, flags)
    if flags.table:
        return table_attempts(sheet, flags)
    pairs = pair_attempts(sheet, flags) if flags.layout in (None, "pairs") else ()
    return chain(pairs, square_attempts(sheet, flags) if flags.layout != "pairs" else ())


def _captions(sheet: Sheet, rows: range) -> int:
    """How many of these lines hold no row of numbers, and are built unlike the lines of data."""
    usual = sheet.kinds[len(sheet) // 2]
    for count, row in enumerate(rows[:MOST_CAPTIONS]):
        kinds = sheet.kinds[row]
        numbers, words = np.count_nonzero(kinds == NUMBER), np.count_nonzero(kinds == TEXT)
        ordinary = all(((kinds == kind) == (usual == kind)).all() for kind in (EMPTY, NUMBER))
        is_alone = np.count_nonzero(kinds) == 1 and not (ordinary and numbers)
        if not is_alone and (ordinary or numbers > words or not words):
            return count
    return min(len(rows), MOST_CAPTIONS)


def _without_margins(sheet: Sheet, start: int, stop: int) -> Sheet:
    """A title may stand to the left of what it is about."""
    margin = int(np.argmax(sheet.rows(slice(start, stop)).filled_columns())) if start else 0
    return sheet.part(slice(start, stop), margin)


def _with_captions(reading: Reading, part: Sheet, captions: list[Line], top: int) -> Reading:
    """Nothing that could be data goes for a caption, and a caption makes an odd item."""
    found, labels = reading.found, set(reading.found.labels or () if captions else ())
    for at, line in enumerate(captions):
        cells = list(filter(None, line.cells))
        if cells[0] in labels and not (at < top and reading.flags["header"]):
            raise Misfit(Stage.ROWS, f"its {line} is incomplete. Complete or remove it.")
        as_wide = len(cells) > 1 and abs(len(cells) - part.width) <= (part.width > 3)
        if as_wide and (at >= top or (at == top - 1 and not reading.flags["header"])):
            raise Misfit(Stage.KIND, f"its {line} does not fit. Mend it, or give --skip-rows.")
        counted = len(labels) or found.data.shape[0], len(part)
        is_count = at == top - 1 and len(cells) == 1 and cells[0].isdigit()
        if is_count and int(cells[0]) not in counted:
            message = f"its {line} should count the items, but there are {counted[0]}."
            raise Misfit(Stage.CELLS, f"{message} Mend it, or give --skip-rows {line.number}.")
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
    """A line of one cell, that reads as a sentence or is set apart."""
    if np.count_nonzero(sheet.kinds[row]) > 1 or sheet.kinds[row, 0] != TEXT:
        return False
    gaps, text = np.diff(sheet.numbers), sheet.cell(row, 0)
    others = sheet.cells(np.delete(np.arange(len(sheet)), row)[:50], 0)
    wordy = len(text.split()) >= min(LONG_LABEL, 2 + max(len(cell.split()) for cell in others))
    return bool(
        gaps[-1 if row else 0] > np.median(gaps)
        or wordy
        or (": " in text and ": " not in others[-1])
    )


def _only(readings: list[Reading]) -> Found:
    distinct: list[Reading] = []
    for reading in readings:
        if not any(_same(reading.found, other.found) for other in distinct):
            distinct.append(reading)
    if len(distinct) > 1:
        differ = [
            name for name in distinct[0].flags if len({r.flags.get(name) for r in distinct}) > 1
        ]
        ways = (
            " ".join(_spelt(name, reading.flags[name]) for name in differ if name in reading.flags)
            + f" for {len(reading.found.labels or reading.found.data):,} items"
            for reading in distinct
        )
        raise InputError(f"it can be read in {len(distinct)} ways. Give {', or '.join(ways)}.")
    return distinct[0].finish(distinct[0].found)


def _same(a: Found, b: Found) -> bool:
    if a.labels != b.labels or a.data.shape != b.data.shape:
        return False
    return bool(((a.data == b.data) | (np.isnan(a.data) & np.isnan(b.data))).all())


def _spelt(name: str, value: object) -> str:
    return f"--{'no-' * (not value)}{name}" if isinstance(value, bool) else f"--{name} {value}"
