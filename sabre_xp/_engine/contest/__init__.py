"""Step 6, for an order in doubt: find rivals to it, and keep the one with the least misfit.

That holds only if the winner leaves nothing but noise. Where the noise is shared along rows, a path
that winds through a body would fit best, and the judge's verdict stands.

`matrices` and `tables` run the contest among `candidates`, by their `misfit`. `anneal` searches for
more of them, with the compiled loop in `metropolis`.
"""

from .candidates import FirstAnswer
from .matrices import contest_matrix
from .tables import contest_table, fits_better

__all__ = ["FirstAnswer", "contest_matrix", "contest_table", "fits_better"]
