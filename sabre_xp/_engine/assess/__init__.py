"""Step 5: how far to trust an order. Every method gets its doubts from here."""

from .assess import assess
from .doubts import LOW_LINK, STABLE, Doubt, doubts_of, is_firm, stability_text
from .estimate import Estimate, concatenate
from .moves import Moves

__all__ = [
    "LOW_LINK",
    "STABLE",
    "Doubt",
    "Estimate",
    "Moves",
    "assess",
    "concatenate",
    "doubts_of",
    "is_firm",
    "stability_text",
]
