"""Find margins: rows and columns that only sum up the others, such as totals and means."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .labels import Labels

ROUNDING = 5e-3  # of a total: percentages are rounded before they are added
STALE = 0.1  # of a total that is named as one, and of a deviation for other statistics
MOST = 0.75  # of the cells
EDGE = 50  # rows or columns
FEWEST_TERMS, BEYOND_CHANCE = 3, 5
NAMES = re.compile(
    r"""(?P<sum>((grand|row|col\w*)\W?)?(totale?s?|sums?)|all|summe|gesamt|somme|totaal|[Σ∑])
    |(?P<mean>means?|averages?|avg|mittel(wert)?|moyenne|media)|(?P<median>median)
    |(?P<deviation>sd|std|st\W?dev)|(?P<minimum>min(imum)?)|(?P<maximum>max(imum)?)
    |(?P<size>n|(sample\W?)?size|count)""",
    re.I | re.X,
)
STATISTICS: dict[str, Any] = {
    "sum": np.nansum,
    "mean": np.nanmean,
    "median": np.nanmedian,
    "deviation": partial(np.nanstd, ddof=1),
    "minimum": np.nanmin,
    "maximum": np.nanmax,
}


class Margin(NamedTuple):
    """A row or a column, in words and by its `name`, that is a `statistic` of the others."""

    which: str
    name: Any
    statistic: str
    is_sure: bool

    def __str__(self) -> str:
        what = "sample size" if self.statistic == "size" else self.statistic
        return f"{self.which} is the {what} of the others"


def has_margin_names(*axes: Any) -> bool:
    """Return whether a row or column near an edge is named as a margin would be."""
    return any(_statistic(name) for names in axes for name in (*names[:EDGE], *names[-EDGE:]))


def margins_in(values: np.ndarray, labels: Labels, features: Labels) -> list[Margin]:
    """Return the rows and columns of a table that seem to be margins."""
    found = []
    for axis, lines, names in (("row", values, labels), ("column", values.T, features)):
        if min(len(lines) - 1, lines.shape[1]) < FEWEST_TERMS:
            continue
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of NaN
            verdicts = dict(_by_numbers(lines, axis)) | dict(_by_names(lines, names or []))
        for at, (statistic, is_sure) in verdicts.items():
            place = f"the last {axis}" if at == len(lines) - 1 else f"{axis} {at + 1}"
            which, name = (f"the {axis} {names[at]!r}", names[at]) if names else (place, None)
            found.append(Margin(which, name, statistic, is_sure))
    return found


def _by_numbers(lines: np.ndarray, axis: str) -> Iterator[tuple[int, tuple[str, bool]]]:
    """Yield the lines at an edge that closely match a sum or a sample size, whatever their name.

    Each comes as its index, with its statistic and whether the match is beyond chance.
    """
    sums = lines.sum(axis=0, dtype=float)
    sums = sums if np.isfinite(sums).all() else np.sum(lines, 0, float, where=np.isfinite(lines))
    for at in sorted({0, 1, len(lines) - 2, len(lines) - 1}):
        line = np.nan_to_num(lines[at].astype(float))
        others = sums - line
        large = int(np.count_nonzero(line > 1))
        if large >= FEWEST_TERMS and _mostly(line, others, ROUNDING * abs(line)):
            yield at, ("sum", large >= BEYOND_CHANCE)
        elif axis == "column" and _counts_shares(line, others):
            yield at, ("size", len(line) >= BEYOND_CHANCE)


def _by_names(lines: np.ndarray, names: list) -> Iterator[tuple[int, tuple[str, bool]]]:
    """Yield the lines near an edge that are named as a statistic, and roughly match it.

    They come in the form of `_by_numbers`.
    """
    places = sorted({*range(len(names))[:EDGE], *range(len(names))[-EDGE:]})
    named = {at: found for at in places if (found := _statistic(names[at]))}
    if not named or len(lines) - len(named) < FEWEST_TERMS:
        return
    rest = np.delete(lines, list(named), axis=0).astype(float)
    for at, statistic in named.items():
        line = lines[at].astype(float)
        if statistic == "size":
            fits = _counts_shares(line, np.nansum(rest, axis=0))
        else:
            expected = STATISTICS[statistic](rest, axis=0)
            unit = abs(expected) if statistic == "sum" else np.nanstd(rest, axis=0)
            fits = _mostly(line, expected, STALE * unit)
        if fits:
            yield at, (statistic, True)


def _statistic(name: Any) -> str | None:
    """Return the statistic that a name means, such as "sum" for "Total", or None."""
    found = NAMES.fullmatch(str(name).rstrip(".: "))
    return found.lastgroup if found else None


def _mostly(line: np.ndarray, expected: np.ndarray, slack: np.ndarray) -> bool:
    """Return whether a line matches what is expected, in most cells where either is not 0."""
    matches = (abs(line - expected) <= slack)[np.isfinite(line) & ((line != 0) | (expected != 0))]
    return len(matches) >= FEWEST_TERMS and bool(matches.mean() >= MOST)


def _counts_shares(line: np.ndarray, others: np.ndarray) -> bool:
    """Return whether a line has sample sizes, beside `others` that add up to 1 or to 100."""
    whole = 100 if others[0] > 10 else 1
    are_shares = (abs(others - whole) < 4 * ROUNDING * whole).all()
    return bool(are_shares and np.median(line) > STALE * whole and not (line % 1).any())
