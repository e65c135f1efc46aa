"""Lines of cells, and which of them are comments."""

from typing import NamedTuple

from .numbers import is_entry, is_number

MOST_NAMED = 3

Text = list[tuple[int, str]]
"""Lines with their numbers."""


class Line(NamedTuple):
    number: int
    cells: list[str]

    def __str__(self) -> str:
        text = " ".join(filter(None, self.cells))
        return f"line {self.number} ({text[:30] + '...' * (len(text) > 30)!r})"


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
