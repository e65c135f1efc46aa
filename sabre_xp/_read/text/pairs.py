"""Readings of a sheet as a list of `i, j, value`, or of `i, j` for the edges of a graph."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._input import Pairs
from ..base import Flags, Found
from ..lists import from_list, require_pairs
from .grids import (
    Attempt,
    BadReading,
    Grid,
    Reading,
    Stage,
    is_counter,
    require_numbers,
    uneven_row,
)
from .numbers import is_number
from .sheet import EMPTY, NUMBER, PLAIN, TEXT, Sheet, described

HEADINGS = re.compile(
    r"(from|to|source|target|src|dst|query|subject|row|col(umn)?|index|variable|level|var|node|item"
    r"|vertex|id|name|label|i|j|u|v|x|y|a|b)[ _.]?(id|[012ab])?",
    re.I,
)
AS_R_ROUNDS = re.compile(r"[1-9](\.[0-9]+)?e\+[0-9]{2}")  # R writes 100000 as 1e+05


def pair_attempts(sheet: Sheet, flags: Flags) -> Iterator[Attempt]:
    """Yield an attempt to read the sheet as a list with a header, and one with none."""
    for has_header in (True, False) if flags.header is None else (flags.header,):
        if len(sheet) > (1 if has_header else 0):
            yield partial(_read, sheet, has_header, flags)


def _read(sheet: Sheet, has_header: bool, flags: Flags) -> Reading:
    """Return the reading of a sheet as a list of pairs, or raise if it does not fit."""
    body, width = _body(sheet, has_header)
    ends, names = _ends(body)
    comments = _commented(ends, names)
    left_out = described([body.line(row) for row in np.flatnonzero(comments).tolist()])
    if comments.any():
        body = body.part(~comments)
        ends = ends[~comments]
    pairs = Pairs(ends, names, body.values[:, 2] if width == 3 else np.ones(len(body)))

    listed = set(_among(ends, names))
    is_given = bool(flags.layout or flags.columns)
    if not is_given and any(_is_fraction(name) for name in listed):
        message = "its items would be fractions. If they are, give --layout pairs."
        raise BadReading(Stage.KIND, message)
    if flags.header is None:
        _refuse_a_count(sheet)
    _require_whole_lines(body, width, listed)

    may_be_square = len(body) <= width and (body.kinds[:, 1] == NUMBER).any()
    oddities = 2 if may_be_square else 0
    if flags.header is None:
        oddities += _odd_start(sheet, has_header)

    def finish(found: Found) -> Found:
        if not is_given:
            require_pairs(pairs, width)
        return replace(from_list(pairs, flags), left_out=found.left_out)

    found = Found(pairs.values, "a list of pairs", sorted(listed), left_out=tuple(left_out))
    return Reading(found, {"layout": "pairs", "header": has_header}, oddities, finish)


def _body(sheet: Sheet, has_header: bool) -> tuple[Sheet, int]:
    """Return the lines of a list without its header and row numbers, and their 2 or 3 cells."""
    first = sheet.line(0).cells
    body = sheet.part(slice(1 if has_header else 0, None))
    # R and pandas number the rows, in a first column with no name.
    unnamed = has_header and (not first[0] or len(first) == body.width - 1 == 3)
    if unnamed and len(body) > 3 and body.width > 2 and is_counter(body.column(0)):
        first = first if first[0] else first[1:]
        body = body.part(slice(None), 1)
    width = body.usual_length
    if width not in (2, 3):
        message = "its lines are not `i, j, value` or `i, j`. Pick those with --columns."
        raise BadReading(Stage.KIND, message)
    if has_header and (any(first[width:]) or not any(first[1:])):
        raise BadReading(Stage.KIND, f"its header does not name {width} columns. Check --header.")
    if not has_header and width == 3 and body.kinds[0, 2] == TEXT and body.kinds[-1, 2] == NUMBER:
        message = f"its line {body.numbers[0]} has no value. If it is a header, give --header."
        raise BadReading(Stage.KIND, message)
    return body, width


def _require_whole_lines(body: Sheet, width: int, listed: set[str]) -> None:
    """Raise unless each line has two items, and if `width` is 3 a number too."""
    grid = Grid(None, None, None, body)
    if (uneven := body.lengths != width).any():
        raise uneven_row(grid, width, uneven)
    if "" in listed:
        lacking = int((body.kinds[:, :2] == EMPTY).any(axis=1).argmax())
        raise BadReading(Stage.ROWS, f"its {grid.place(lacking)} lacks an item. Add it.")
    if width == 3 and (body.kinds[:, 2] == TEXT).any():
        require_numbers(grid, (body.kinds == TEXT) & (np.arange(width) == 2))


def _ends(body: Sheet) -> tuple[np.ndarray, np.ndarray]:
    """Return a code for each of the two items of each line, and the name of each code."""
    ends = body.codes[:, :2]
    names = body.words
    if ends.min() == PLAIN:
        pairs = Pairs.of(body.column(0), body.column(1), body.numbers)
        ends, names = pairs.ends, pairs.names
    rounded = [code for code, name in enumerate(names) if "e+" in name and _is_rounded(name)]
    if not rounded:
        return ends, names
    names = names.copy()
    names[rounded] = [str(int(float(name))) for name in names[rounded]]
    names, codes = np.unique(names, return_inverse=True)
    return codes[ends], names


def _is_rounded(name: str) -> bool:
    """Return whether a name is a whole number that R has written with an exponent."""
    return bool(AS_R_ROUNDS.fullmatch(name)) and float(name).is_integer()


def _is_fraction(name: str) -> bool:
    """Return whether a name is a number, but not one of digits alone."""
    return not name.isdigit() and is_number(name)


def _among(codes: np.ndarray, names: np.ndarray) -> list[str]:
    """Return the names that these codes use."""
    used = np.zeros(len(names), bool)
    used[codes] = True
    return names[used].tolist()


def _commented(ends: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Return which pairs were commented out.

    Only the labels of the other pairs can tell those from items whose names begin with # or %.
    """
    if not any(name.startswith(("#", "%")) for name in names):
        return np.zeros(len(ends), bool)
    firsts, seconds = (set(_among(side, names)) for side in ends.T)
    known = firsts | seconds
    tags = any(name.startswith("#") for name in seconds)
    comments = {
        name
        for name in firsts - seconds
        if name.startswith(("#", "%"))
        and (name.lstrip("#% ") in known or (name[0] == "#" and not tags))
    }
    found = np.array([name in comments for name in names])[ends[:, 0]]
    return found & (not found.all())


def _refuse_a_count(sheet: Sheet) -> None:
    """Raise if the first line seems to count the items, and then the lines that follow."""
    first = sheet.line(0)
    counts = [int(cell) if cell.isdecimal() else -1 for cell in first.cells if cell]
    if len(counts) < 2 or min(counts) < 0 or counts[-1] != len(sheet) - 1 or len(sheet) < 5:
        return
    if len(set(counts[:-1])) == 1 and counts[0] >= len(_among(*_ends(sheet.rows(slice(1, None))))):
        raise BadReading(
            Stage.LAYOUT,
            f"its {first} seems to count the items and the pairs. If so give --skip-rows "
            f"{first.number} --no-header, and if it is a pair, --no-header.",
        )


def _odd_start(sheet: Sheet, as_header: bool) -> int:
    """Return 1 if it is odd to take the first line `as_header`, or not to, and else 0.

    It is a header if it is unlike the rest. If it may be either, both ways get 0, and so tie.
    """
    a, b = sheet.cells(0, slice(2))
    rest = sheet.rows(slice(1, None))
    are_headings = bool(HEADINGS.fullmatch(a) and HEADINGS.fullmatch(b))
    if not a or (are_headings and sheet.width > 2 and sheet.kinds[0, 2] == TEXT):
        return int(not as_header)
    others = set(_among(*_ends(rest))) if len(rest) else set()
    if a in others or b in others or a == b or not others:
        if as_header:
            raise BadReading(Stage.KIND, "its first line is a pair. If it is not, give --header.")
        return 0

    stem = a[:-1] if a[:-1] == b[:-1] else ""  # as in gene1, gene2
    are_twins = len(stem) > 1 and not any(name.startswith(stem) for name in others)
    # Single letters are headings only if the items are no single letters too.
    are_headings = are_headings and (len(a) > 1 or min(map(len, others)) > 1)
    unlike = {name.isdigit() for name in others}.isdisjoint({a.isdigit(), b.isdigit()})
    if are_twins or are_headings or unlike:
        return int(not as_header)
    lists_all = len(rest) >= len(others) * (len(others) - 1) / 2 > 3
    return int(as_header and (a.isdigit() or (sheet.width > 2 and not lists_all)))
