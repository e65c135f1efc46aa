"""Step 6, for an order in doubt: find rivals to it, and let the fit to the data decide."""

from .anneal import MOST_NODES
from .contest import Contest, fits_better

__all__ = ["MOST_NODES", "Contest", "fits_better"]
