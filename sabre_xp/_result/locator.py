"""Place the rows of a table among an ordered sample of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._backend import to_host
from .._engine.assess import Estimate
from .._engine.refine import by_similarity
from .._orders import ranks
from .._progress import stage
from .._table import Cells, Metric, Normaliser, Table

DWINDLED = 0.25  # of the mean total; where a gradient merely ends, totals fall to about a half


@dataclass(frozen=True)
class Locator:
    """Places rows among the ordered `sample`, by curves or else by a `metric` with its `rows`."""

    sample: Estimate
    normaliser: Normaliser
    metric: Metric | None
    rows: Cells | None

    @property
    def places_zeros(self) -> bool:
        """Whether the rows' totals dwindle along the order, so that a row of zeros has a place."""
        if self.metric or self.normaliser.filled or len(self.sample.guides) != 1:
            return False
        totals = self.sample.guides[0].model.expected_totals
        return totals is not None and bool(totals.min() < DWINDLED * totals.mean())

    @stage("placing")
    def __call__(self, table: Table, wary: bool = False) -> np.ndarray:
        """Each row's position and error, on the sample's scale.

        If `wary`, the error of one that fits nowhere is infinite.
        """
        guides, rank = self.sample.guides, ranks(self.sample.position)
        width = len(rank) if self.metric else max((g.model.places for g in guides), default=1)
        found = np.hstack(list(table.map(partial(self._place, rank, wary), width)))
        return found * [[1], [self.sample.caution]]

    def _place(self, rank: np.ndarray, wary: bool, cells: Cells, _: slice) -> np.ndarray:
        if self.metric and self.rows:
            similarities = to_host(self.metric(cells, self.rows.beside(cells)))
            return by_similarity(self.sample.guides, rank, similarities, 1, wary)
        found = np.full((3, cells.shape[0]), [[(len(rank) - 1) / 2], [np.inf], [-np.inf]])
        cells = self.normaliser(cells)
        for guide in self.sample.guides:
            position, spread, fit = guide.model(cells)
            position, spread = guide.in_places(position, spread, rank)
            if wary:
                spread = np.where(guide.model.strays(cells), np.inf, spread)
            found = np.where(fit > found[2], [position, spread, fit], found)
        return found[:2]
