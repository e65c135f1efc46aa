"""Seriation with SABRE: recover the hidden order of items from their noisy similarities."""

from importlib import import_module
from types import ModuleType

from ._api.sabre import sabre
from ._api.similarity import similarity
from ._errors import BackendError, InputError, SeriationWarning
from ._read import read
from ._result import Seriation, load

__version__ = "0.2.0"
__all__ = [
    "BackendError",
    "InputError",
    "Seriation",
    "SeriationWarning",
    "load",
    "read",
    "sabre",
    "similarity",
]


def __getattr__(name: str) -> ModuleType:
    """Import a public module on its first use, which keeps the command line quick to start."""
    if name in ("estimators", "metrics", "models", "paper"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
