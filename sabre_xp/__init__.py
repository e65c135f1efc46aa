"""Seriation with SABRE: recover the hidden order of items from their noisy similarities."""

from ._api import sabre
from ._errors import BackendError, InputError, SeriationWarning
from ._result import Seriation

__version__ = "0.1.0"
__all__ = ["BackendError", "InputError", "Seriation", "SeriationWarning", "sabre"]
