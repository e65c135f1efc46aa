"""The misfit of an order of a matrix: minus the log-likelihood of its entries, in nats."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._backend import Array, spans
from ..._orders import evenly_spaced
from ..._progress import stage
from ..data import MatrixData
from ..isotonic import falling_pieces
from ..refine import Layout, Noise, Placement
from ..refine.falloff import Falloff
from ..refine.layout import WHOLE
from ..refine.matrix_passes import fit_model, sample_rows
from ..refine.surface import expected_rows, fit_falloff, plain_surface
from ..shapes import Parts
from ..summarise import Summary


class Fit(NamedTuple):
    """An order's `misfit`, the `falloff` that gives it, and each item's `coordinates` in that."""

    misfit: float
    falloff: Falloff
    coordinates: np.ndarray


@dataclass(frozen=True)
class MatrixMisfit:
    """Measures all orders with the gains, the weights and the `noise` of a `first` placement."""

    data: MatrixData
    first: Placement
    noise: Noise

    @classmethod
    def of(cls, data: MatrixData, first: Placement, ring: bool) -> "MatrixMisfit":
        """Return the measure whose noise is fitted in the `first` order."""
        layout, pooled = _pooled(data, first, first.order, ring)
        # In measured entries, a variance that follows the mean would excuse a poor first order.
        _, noise = fit_model(pooled, layout, by_mean=data.scale.discrete)
        return cls(data, first, noise)

    @stage("misfit")
    def fit(self, placed: Placement, ring: bool) -> Fit:
        """Return the fit whose misfit is the sum over i < j of q(a_ij, mean) - q(a_ij, f(d_ij)).

        Here q is the `Noise`'s quasi-likelihood, d_ij the distance of two items' coordinates, and f
        the best falling function. Every order has that same freedom. The passes' smooth correction
        could follow a fold, so it is left out.
        """
        layout, pooled = _pooled(self.data, self.first, placed.order, ring)
        falloff = fit_falloff(sample_rows(pooled, layout, evenly_spaced(layout.n, WHOLE)), layout)
        surface = plain_surface(falloff, layout)
        fit = total = weight = 0.0
        for some in spans(layout.n, WHOLE):
            rows = sample_rows(pooled, layout, np.arange(some.start, some.stop))
            means = expected_rows(surface, layout, rows.places)
            fit += self.noise.log_likelihood(rows.values, means, rows.weights)
            total += np.sum(rows.values * rows.weights, dtype=float)
            weight += np.sum(rows.weights, dtype=float)
        mean = np.array([total / weight])
        flat = self.noise.log_likelihood(mean, mean, np.array([weight]))
        misfit = (flat - fit) / 2  # each pair was counted in both its rows
        return Fit(misfit, falloff, falloff.coordinates[2 * placed.rank])

    def of_parting(self, summary: Summary, parts: Parts, coordinates: np.ndarray) -> float:
        """Return what falling into parts adds to the misfit of a line with these `coordinates`.

        Inside a part, both go by the distance along the line. Between two groups, the parts expect
        one mean for all entries, and between two arms a fall with the distance through the fork.
        """
        first, second = np.nonzero(np.triu(~np.isnan(summary.between), 1))
        values = summary.values[first, second]
        weights = 1.0 * summary.sizes[first] * summary.sizes[second]

        def misfit(distances: np.ndarray, pairs: np.ndarray) -> float:
            """Return the misfit of these pairs under a falling profile, at a nat a level."""
            if not pairs.any():
                return 0.0
            steps = np.unique(distances[pairs], return_inverse=True)[1]
            sums, totals = (np.bincount(steps, x[pairs]) for x in (values * weights, weights))
            firsts = falling_pieces(sums, totals)
            sums, totals = np.add.reduceat(sums, firsts), np.add.reduceat(totals, firsts)
            return len(firsts) - self.noise.log_likelihood(sums / totals, sums / totals, totals)

        centres = np.bincount(summary.nodes, coordinates) / summary.sizes
        along = np.abs(centres[first] - centres[second])
        an_item = np.unique(summary.nodes, return_index=True)[1]
        one, other = an_item[first], an_item[second]
        across = parts.labels[one] != parts.labels[other]
        price = parts.labels.max() * np.log(summary.count)  # each cut could have been at any node
        in_parts = misfit(along, ~across) + misfit(parts.distances(one, other), across) + price
        return float(in_parts - misfit(along, np.ones_like(across)))


def _pooled(
    data: MatrixData, first: Placement, order: np.ndarray, ring: bool
) -> tuple[Layout, Array]:
    """Return an order's layout, and the rows pooled in it with the `first` placement's gains."""
    layout = Layout.of(data.scale, order, ring, first.step, first.weights, first.gains)
    return layout, data.matrix.pool(layout.pooling)
