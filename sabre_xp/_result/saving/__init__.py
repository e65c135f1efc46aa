"""Results in files and pickles. Both hold the same plain state, which names no class."""

from .archive import damaged, read_archive, write_archive
from .pickles import register_old_names
from .state import from_state, to_state

__all__ = ["damaged", "from_state", "read_archive", "to_state", "write_archive"]

register_old_names()
