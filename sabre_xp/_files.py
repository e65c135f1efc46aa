"""Write a file so that it appears whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import InputError

FilePath = str | os.PathLike[str]


def require_writable(name: FilePath) -> None:
    """Raise unless a file of this name can be written."""
    path = Path(name).resolve()
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {name}: it is a folder or a device. Name a file.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {name}: its folder does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {name}: its folder is read-only. Choose another.")


@contextmanager
def replacing(name: FilePath) -> Iterator[Path]:
    """Yield the path of a draft, which takes the file's place unless the block raises."""
    require_writable(name)
    target = Path(name).resolve()
    draft = target.with_name(f".sabre-{uuid.uuid4().hex}.part")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
