"""Lines of cells, and what is taken out of them before they are read: comments, blanks, columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .._errors import InputError
from .found import Flags
from .numbers import is_entry, is_number

HEADER_LINES = 30  # a column's name is looked for this far down
MOST_NAMED = 3


class Line(NamedTuple):
    number: int
    cells: list[str]

    def __str__(self) -> str:
        text = " ".join(filter(None, self.cells))
        return f"line {self.number} ({text[:30] + '...' * (len(text) > 30)!r})"

    def without(self, columns: set[int]) -> "Line":
        kept = [cell for at, cell in enumerate(self.cells) if at not in columns]
        return Line(self.number, kept)


def described(lines: list[Line]) -> list[str]:
    more = len(lines) - MOST_NAMED
    return [*map(str, lines[:MOST_NAMED]), *[f"{more:,} more such lines"] * (more > 0)]


def without_comments(lines: list[Line], delimiter: str) -> tuple[list[Line], list[Line]]:
    """A line that begins with # or % stays if it has a label, and cells as the lines near it do."""
    kept: list[Line] = []
    comments: list[Line] = []
    plain = next((line.cells for line in lines if not _is_marked(line)), [""])
    width, labelled = len(plain), not is_number(plain[0])
    for line in lines:
        if _is_marked(line) and not _could_be_data(line.cells, width, labelled, delimiter == " "):
            comments.append(line)
        else:
            kept.append(line)
            width = len(line.cells)
    return kept, comments


def _is_marked(line: Line) -> bool:
    return line.cells[0].startswith(("#", "%")) and not is_entry(line.cells[0])


def _could_be_data(cells: list[str], width: int, labelled: bool, spaced: bool) -> bool:
    """Any sentence splits at its spaces, so there the mark must touch a label."""
    label = cells[0].lstrip("#% ")
    if spaced and (not label or len(cells) > width + 1):
        return False
    fits = sum(map(bool, cells)) > 1 and len(cells) >= width - 1
    return fits and (labelled or not is_number(label))


def without_blanks(lines: list[Line]) -> list[Line]:
    """Blank rows and columns go, unless they are those of unlabelled items with no entries."""
    rows, columns = _blanks(lines)
    if not (rows or columns):
        return lines
    bare = [line for line in lines if all(map(is_entry, line.cells[:3]))]
    if bare and {len(line.cells) for line in bare} == {len(bare)}:
        blanks, last = _blanks(bare), len(bare) - 1
        if blanks[0] == blanks[1] or blanks in (({0}, {last}), ({last}, {0})):
            kept = {line.number for line in bare}
            return [line for line in lines if any(line.cells) or line.number in kept]
    return [line.without(columns) for row, line in enumerate(lines) if row not in rows]


def _blanks(lines: list[Line]) -> tuple[set[int], set[int]]:
    width = max(len(line.cells) for line in lines)
    return (
        {at for at, line in enumerate(lines) if not any(line.cells)},
        {at for at in range(width) if not any(at < len(cells) and cells[at] for _, cells in lines)},
    )


def after_columns(lines: list[Line], flags: Flags) -> tuple[list[Line], Flags, list[str]]:
    """The pairs that --columns picks, what that says of the header, and what went."""
    assert flags.columns
    header, width, words = _header(lines, flags.columns)
    picked = [column_number(name, header.cells, width) for name in flags.columns]
    kept = [
        Line(number, cells if len(cells) <= max(picked) else [cells[at] for at in picked])
        for number, cells in lines
    ]
    others = [f"{width - len(picked)} more columns"] * (width > len(picked))
    return kept, replace(flags, layout="pairs", header=True if words else flags.header), others


def after_drop(lines: list[Line], names: Sequence[str]) -> tuple[list[Line], list[str]]:
    """Without these columns and the rows of these labels, and what went."""
    header, width, words = _header(lines, names)
    rows = [line for line in lines if line is not header and line.cells[0] in words]
    only_rows = {line.cells[0] for line in rows} - set(header.cells)
    columns = [name for name in names if name not in only_rows]
    picked = {column_number(name, header.cells, width) for name in columns}
    kept = [line.without(picked) for line in lines if line not in rows]
    return kept, [f"column {name}" for name in columns] + described(rows)


def _header(lines: list[Line], names: Sequence[str]) -> tuple[Line, int, set[str]]:
    """The line that would name the columns, their count, and the names that are not numbers."""
    width = Counter(len(line.cells) for line in lines).most_common(1)[0][0]
    words = {name for name in names if not (name.isdecimal() and int(name) <= width)}
    top = [
        line
        for line in lines[:HEADER_LINES]
        if len(line.cells) >= width - 1 and any(line.cells[1:])
    ]
    naming = [line for line in top if words & set(line.cells[1:])]
    header = (naming or top or lines)[0]
    if len(header.cells) == width - 1 and len(lines) > 2:  # R gives its row labels no heading
        header.cells.insert(0, "")
    return header, max(width, len(header.cells)), words


def column_number(name: str, header: list[str], width: int) -> int:
    """From 0. A number counts from 1, unless there are fewer columns and one has it as a name."""
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    for spellings in (header, [cell.removeprefix("#") for cell in header]):
        if name in spellings:
            return spellings.index(name)
    raise InputError(
        f"it has no column {name!r}. Give a number from 1 to {width}, or a name such as those in "
        f"{header[:12]}."
    )
