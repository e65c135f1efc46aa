"""PHYLIP's and mothur's distances: a count, and for each item a name and its entries.

Entries may wrap onto further lines, so only the count and the layout tell where an item ends.
"""

import re
from collections.abc import Callable, Iterator

from ..._errors import InputError
from .numbers import is_entry
from .sheet import Line, Text

NAME_WIDTH = 10  # in the strict format, where a name may hold spaces and touch the first entry
ENTRIES: dict[str, Callable[[int, int], int]] = {
    "square": lambda row, n: n,
    "strict-lower": lambda row, n: row,
    "lower": lambda row, n: row + 1,
    "strict-upper": lambda row, n: n - row - 1,
    "upper": lambda row, n: n - row,
}


def is_count(line: str) -> bool:
    """Return whether a line holds nothing but a whole number."""
    return re.fullmatch(r"\s*[0-9]{1,9}\s*", line) is not None


def phylip_lines(text: Text) -> tuple[list[Line], str] | None:
    """Return a line for each item and the layout, or None if the text is not PHYLIP's.

    Each way to part a name from its entries is tried with each layout. If none fits, but one got
    some way, this raises and says where that one stopped.
    """
    if len(text) < 3:
        return None
    n = int(text[0][1])
    farthest = 1
    farthest_fault = None
    for split in (_at_a_tab, _after_words, _at_fixed_width):
        for layout, entries in ENTRIES.items():
            lines: list[Line] = []
            rest = iter(text[1:])
            for line in _items(rest, split, (entries(row, n) for row in range(n))):
                lines.append(line)
            if len({line.cells[0] for line in lines}) < len(lines):
                continue
            if len(lines) == n and next(rest, None) is None:
                return lines, layout
            if len(lines) > farthest and not lines[0].cells[0][0].isdigit():
                farthest = len(lines)
                farthest_fault = lines[-1]
    if farthest_fault is None:
        return None
    raise InputError(
        f"its first line promises {n} items, but they stop fitting after {farthest}, at "
        f"{farthest_fault}. Mend the count or the next line, or give --skip-rows 1."
    )


def _items(
    text: Iterator[tuple[int, str]], split: Callable[[str], tuple[str, str]], counts: Iterator[int]
) -> Iterator[Line]:
    """Yield a line for each item, for as long as they have these `counts` of entries."""
    for count, (number, line) in zip(counts, text):
        name, rest = split(line)
        entries = rest.split()
        while len(entries) < count and (more := next(text, None)):
            entries += more[1].split()
        if not name.strip() or len(entries) != count or not all(map(is_entry, entries[-12:])):
            return
        yield Line(number, [name.strip(), *entries])


def _at_a_tab(line: str) -> tuple[str, str]:
    """Return a line's name and its entries, parted at the first tab."""
    name, _, rest = line.strip().partition("\t")
    return (name, rest) if rest or not any(map(is_entry, name.split()[1:])) else ("", "")


def _after_words(line: str) -> tuple[str, str]:
    """Return a line's name and its entries, parted before the first word that is an entry."""
    words = line.split(maxsplit=NAME_WIDTH)
    count = next((at for at in range(1, len(words)) if is_entry(words[at])), len(words))
    return " ".join(words[:count]), " ".join(words[count:])


def _at_fixed_width(line: str) -> tuple[str, str]:
    """Return a line's name and its entries, parted as the strict format does."""
    return line[:NAME_WIDTH], line[NAME_WIDTH:]
