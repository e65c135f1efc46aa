"""Step 5: how far to trust an order. Every method gets its doubts from here."""

from .assess import assess
from .doubts import LOW_LINK, STABLE, Doubt, doubts_of, is_firm
from .estimate import Estimate, concatenate

__all__ = [
    "LOW_LINK",
    "STABLE",
    "Doubt",
    "Estimate",
    "assess",
    "concatenate",
    "doubts_of",
    "is_firm",
]
