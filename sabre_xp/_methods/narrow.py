"""The second look at what seemed to be noise: a band too narrow to show in averages."""

import numpy as np

from .._matrix import Matrix
from .._refine import TiledView, refine
from .._stages.band import LAGS, Band
from .._stages.chain import BROAD_DECAY, MENDS
from .._stages.joining import join
from .estimate import Doubt, Estimate

FEWEST_ITEMS = 4 * LAGS
MOST_ITEMS = 40_000  # it reads whole rows some 30 times, even those of a sparse matrix
WEAK, BROKEN = 0.5, 0.25  # shares of the usual link at which an order is cut, and doubted


def narrow(matrix: Matrix, sense: int) -> Estimate | None:
    """Chain single items and refine, then mend weak links. None if there is no such band."""
    if matrix.distributed or not FEWEST_ITEMS <= matrix.n <= MOST_ITEMS:
        return None
    scale = matrix.scale(sense)
    band = Band(matrix, scale)
    if not band.has_triangles():
        return None

    pieces = list(np.arange(matrix.n)[:, None])
    for _ in range(1 + MENDS):
        start = join(band.rows, pieces, BROAD_DECAY, LAGS)
        placed = refine(TiledView(matrix, scale), start, scale.discrete)
        along = band.along(placed.order)
        if band.is_chance(along):
            return None
        links = band.links(along)
        pieces = np.split(placed.order, _weakest(links))
        if len(pieces) == 1:
            break
    estimate = Estimate(placed.position, placed.spread).doubting(Doubt.CIRCLE, links[0] > WEAK)
    return estimate.doubting(Doubt.UNLINKED, links[LAGS:-LAGS].min() < BROKEN)


def _weakest(links: np.ndarray) -> list[int]:
    """The weakest place in each run of weak links. Those at the two ends are weak by nature."""
    weak = np.flatnonzero(links < WEAK)
    runs = np.split(weak, np.flatnonzero(np.diff(weak) > 1) + 1)
    inner = (run for run in runs if len(run) and run[0] > 0 and run[-1] < len(links) - 1)
    return [int(run[np.argmin(links[run])]) for run in inner]
