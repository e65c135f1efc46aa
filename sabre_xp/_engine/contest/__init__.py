"""Step 6, for an order in doubt: find rivals to it, and keep the one with the least misfit.

That holds only if the winner leaves nothing but noise. Where the noise is shared along rows, a path
that winds through a body would fit best, and the judge's verdict stands.
"""

from .matrices import contest_matrix
from .opening import Opening
from .tables import contest_table, fits_better

__all__ = ["Opening", "contest_matrix", "contest_table", "fits_better"]
