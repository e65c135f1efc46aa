"""Output files. Each appears whole or not at all."""

import csv
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._result.seriation import Seriation

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
NOT_TEXT_SUFFIXES = (".xlsx", ".xls", ".npy", ".npz", ".gz", *PICTURE_SUFFIXES)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def check_outputs(source: str, table: str | None, picture: str | None) -> None:
    """Refuse now what would fail after the long work."""
    if picture and Path(picture).suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"Cannot draw {picture}: use one of {', '.join(PICTURE_SUFFIXES)}.")
    if picture and not can_plot():
        raise InputError("--plot needs Matplotlib. Install it with `pip install matplotlib`.")
    if table and Path(table).suffix.lower() in NOT_TEXT_SUFFIXES:
        raise InputError(f"-o writes CSV text, which {table} is no name for. End it with .csv.")
    for name in filter(None, (table, picture)):
        path = Path(name).resolve()
        if path == Path(source).resolve():
            raise InputError(f"Writing {name} would overwrite the input. Choose another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {name}: it is a folder or a device. Name a file.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {name}: its folder does not exist. Create it first.")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"Cannot write {name}: its folder is read-only. Choose another.")


def item_names(result: Seriation) -> list[str]:
    return [str(name) for name in (result.order if result.labels is None else result.labels)]


def write_table(name: str, result: Seriation, details: bool) -> None:
    """`link` is that with the next item."""
    links = [*result.links.round(3), ""]
    (low, high), names = result.interval(), item_names(result)
    # Excel reads UTF-8 only with a byte-order mark, which other tools are better off without.
    encoding = "utf-8" if all(map(str.isascii, names)) else "utf-8-sig"
    with _replacing(name) as path, open(path, "w", encoding=encoding, newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["item", "rank", "position", "low", "high"] + ["group", "link"] * details)
        for rank, (label, item) in enumerate(zip(names, result.order)):
            # A leading apostrophe tells a spreadsheet that this is text, not a formula.
            text = "'" * label.startswith(FORMULA_STARTS) + label
            row = [text, rank, round(result.position[item], 3), low[item], high[item]]
            table.writerow(row + [result.groups[item], links[rank]] * details)


def write_plot(name: str, figure: Any) -> None:
    with _replacing(name) as path:
        figure.savefig(path, format=Path(name).suffix[1:].lower(), dpi=110)


@contextmanager
def _replacing(name: str) -> Iterator[Path]:
    target = Path(name).resolve()
    draft = target.with_name(f".sabre-{os.getpid()}.part")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
