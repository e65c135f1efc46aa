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


@dataclass(frozen=True)
class Locator:
    """Places rows among the ordered `sample`, by curves or else by a `metric` with its `rows`."""

    sample: Estimate
    normaliser: Normaliser
    metric: Metric | None
    rows: Cells | None

    @stage("placing")
    def __call__(self, table: Table) -> np.ndarray:
        """Each row's position and error, on the sample's scale."""
        guides, rank = self.sample.guides, ranks(self.sample.position)
        width = len(rank) if self.metric else max((g.model.places for g in guides), default=1)
        found = np.hstack(list(table.map(partial(self._place, rank), width)))
        return found * [[1], [self.sample.caution]]

    def _place(self, rank: np.ndarray, cells: Cells, _: slice) -> np.ndarray:
        if self.metric and self.rows:
            similarities = to_host(self.metric(cells, self.rows.beside(cells)))
            return by_similarity(self.sample.guides, rank, similarities, 1)
        found = np.full((3, cells.shape[0]), [[(len(rank) - 1) / 2], [np.inf], [-np.inf]])
        cells = self.normaliser(cells)
        for guide in self.sample.guides:
            position, spread, fit = guide.model(cells)
            found = np.where(fit > found[2], [*guide.in_places(position, spread, rank), fit], found)
        return found[:2]
