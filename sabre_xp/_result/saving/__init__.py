"""Results in files and pickles. Both hold the same plain `state`, which names no class.

`archive` writes that to an .npz file, and `pickles` reads the first pickles, which did name them.
"""

from .archive import damaged, read_archive, write_archive
from .pickles import register_old_names, state_of_old_pickle
from .state import from_state, to_state

__all__ = [
    "damaged",
    "from_state",
    "read_archive",
    "state_of_old_pickle",
    "to_state",
    "write_archive",
]

register_old_names()
