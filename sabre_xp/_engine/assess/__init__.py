"""Step 5: how far to trust an order. Every method gets its doubts from here."""

from .assess import anywhere, assess, assess_by_rivals
from .doubts import LOW_LINK, STABLE, Doubt, doubts_of, stability_text
from .estimate import Estimate, concatenate
from .moves import Moves
from .replicates import aligned

__all__ = [
    "LOW_LINK",
    "STABLE",
    "Doubt",
    "Estimate",
    "Moves",
    "aligned",
    "anywhere",
    "assess",
    "assess_by_rivals",
    "concatenate",
    "doubts_of",
    "stability_text",
]
