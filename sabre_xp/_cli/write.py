"""The output files of the command line."""

import csv
import math
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files import replacing, require_writable
from .._result import Seriation

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
NOT_TEXT_SUFFIXES = (".xlsx", ".xls", ".npy", ".npz", ".gz", *PICTURE_SUFFIXES)
VALUE_HEADINGS = {"value": "value", "low": "value_low", "high": "value_high"}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
DIGITS = 10  # of an interpolated number, beyond those that all share
BRIEF = 1000  # seconds; in a shorter span, whole seconds would tie many items


def can_plot() -> bool:
    """Return whether Matplotlib is installed."""
    return find_spec("matplotlib") is not None


def check_outputs(
    sources: list[str], table: str | None, picture: str | None, saved: str | None = None
) -> None:
    """Raise now if an output could not be written after the long work, or would destroy one."""
    if picture and Path(picture).suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"Cannot draw {picture}: use one of {', '.join(PICTURE_SUFFIXES)}.")
    if picture and not can_plot():
        raise InputError("--plot needs Matplotlib. Install it with `pip install matplotlib`.")
    if table and Path(table).suffix.lower() in NOT_TEXT_SUFFIXES:
        raise InputError(f"-o writes CSV text, which {table} is no name for. End it with .csv.")
    inputs = {Path(source).resolve() for source in sources}
    taken = dict.fromkeys(inputs, "the input")
    for name in filter(None, (table, picture, saved)):
        if other := taken.get(Path(name).resolve()):
            raise InputError(f"Writing {name} would overwrite {other}. Choose another name.")
        if not inputs.isdisjoint(Path(name).resolve().parents):
            raise InputError(f"Writing {name} would change the input. Choose another folder.")
        require_writable(name)
        taken[Path(name).resolve()] = "another output"


def item_names(result: Seriation) -> list[str]:
    """Return the items as text, first to last."""
    return [str(name) for name in (result.order if result.labels is None else result.labels)]


def printed_lines(result: Seriation, values: Any) -> list[str]:
    """Return a line for each item, first to last. Any interpolated `values` follow, after tabs."""
    lines = [" ".join(name.splitlines()) for name in item_names(result)]
    if values is None:
        return lines
    columns = _value_columns(result, values).values()
    return ["\t".join(cells) for cells in zip(lines, *columns)]


def _value_columns(result: Seriation, values: Any) -> dict[str, list[str]]:
    """Return interpolated values as text, first to last. An item with none gets empty cells."""
    values = values.iloc[result.order]
    is_known = values["low"] == values["high"]
    as_text = _date_texts if values["value"].dtype.kind == "M" else _number_texts
    return {
        heading: as_text(values[name], is_known).where(values[name].notna(), "").tolist()
        for name, heading in VALUE_HEADINGS.items()
    }


def _number_texts(numbers: Any, is_known: Any) -> Any:
    """Return known numbers with all their digits, and others with enough for their range."""
    leading = numbers.abs().max() / ((numbers.max() - numbers.min()) or math.inf)
    digits = min(DIGITS + int(math.log10(max(leading, 1))), 17)
    exact = numbers.map(lambda number: repr(number).removesuffix(".0"))
    return exact.where(is_known, numbers.map(f"{{:.{digits}g}}".format))


def _date_texts(dates: Any, is_known: Any) -> Any:
    """Return dates in whole seconds, unless a known one has a fraction or all lie close."""
    seconds = dates.dt.as_unit("s")
    is_brief = (seconds.max() - seconds.min()).total_seconds() < BRIEF
    return (dates if is_brief or (seconds != dates)[is_known].any() else seconds).astype(str)


def write_table(name: str, result: Seriation, details: bool, values: Any = None) -> None:
    """Write the CSV file of -o, first to last. A `link` is that with the next item."""
    frame = result.to_frame().iloc[result.order].round(3)
    names = item_names(result)
    # A leading apostrophe tells a spreadsheet that this is text, not a formula.
    texts = [f"'{label}" if label.startswith(FORMULA_STARTS) else label for label in names]
    frame.insert(0, "item", texts)
    frame["link"] = [*result.links.round(3), ""]
    frame = frame if details else frame.drop(columns=["group", "link"])
    frame = frame if values is None else frame.assign(**_value_columns(result, values))
    # Excel reads UTF-8 only with a byte-order mark, which other tools are better off without.
    encoding = "utf-8" if all(map(str.isascii, names)) else "utf-8-sig"
    # The writer would leave a carriage return unquoted, and readers take that for a new row.
    quoting = csv.QUOTE_ALL if any("\r" in name for name in names) else csv.QUOTE_MINIMAL
    with replacing(name) as path:
        frame.to_csv(path, index=False, encoding=encoding, lineterminator="\n", quoting=quoting)


def write_plot(name: str, figure: Any) -> None:
    """Save a figure in the format that the file's suffix names."""
    with replacing(name) as path:
        figure.savefig(path, format=Path(name).suffix[1:].lower(), dpi=110)
