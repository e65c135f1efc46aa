"""For a band too narrow to show in averages, which the other methods take for noise."""

import numpy as np

from .._matrix import Matrix
from .._refine import TiledView, refine
from .._stages.band import LAGS, Band
from .._stages.chain import BROAD_DECAY, MENDS
from .._stages.joining import join
from .estimate import Doubt, Estimate

FEWEST_ITEMS = 4 * LAGS
MOST_ITEMS = 40_000  # chaining reads whole rows some 30 times, even those of a sparse matrix
WEAK, BROKEN = 0.5, 0.25  # shares of the usual link at which an order is cut, and doubted


def narrow(matrix: Matrix, sense: int, start: np.ndarray) -> Estimate | None:
    """Mend `start`, or else begin anew from single items. None if there is no such band."""
    if matrix.distributed or matrix.n < FEWEST_ITEMS:
        return None
    band = Band(matrix, matrix.scale(sense))
    found = _follow(band, [start])
    solved = found is not None and Doubt.UNLINKED not in found.doubts
    if solved or matrix.n > MOST_ITEMS or not band.has_triangles():
        return found
    return _follow(band, list(start[:, None])) or found


def _follow(band: Band, pieces: list[np.ndarray]) -> Estimate | None:
    """Join the pieces, refine, and cut at weak links, until none is left."""
    for _ in range(1 + MENDS):
        joined = join(band.rows, pieces, BROAD_DECAY, LAGS)
        placed = refine(TiledView(band.matrix, band.scale), joined, band.scale.discrete)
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
