"""Seriation with SABRE: recover the hidden order of items from their noisy similarities."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import BackendError, InputError, SeriationWarning

if TYPE_CHECKING:
    from ._api.sabre import sabre
    from ._api.similarity import similarity
    from ._read import read
    from ._result import Seriation, load

__version__ = "0.4.0"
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

_MODULES = ("estimators", "metrics", "models", "paper")
_HOMES = {
    "sabre": "_api.sabre",
    "similarity": "_api.similarity",
    "read": "_read",
    "Seriation": "_result",
    "load": "_result",
}


def __getattr__(name: str) -> Any:
    """Import a public name on its first use, so that the command can first prepare for Ctrl-C."""
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    """Return the package's names, with those that are not imported yet."""
    return sorted({*globals(), *_HOMES})
