"""The misfit of an order: minus the log-likelihood of the data under a model fitted in that order.

It is in nats, and less is better. The misfits of one measure can be compared with each other.
"""

from dataclasses import dataclass

import numpy as np

from ..._backend import Array, spans, to_host
from ..._orders import evenly_spaced
from ..._progress import stage
from ..._table import Cells
from ..constants import SIGNIFICANT
from ..data import MatrixData
from ..graph import NODES
from ..isotonic import falling_pieces
from ..judge import Parts
from ..judge.chance import triangles
from ..refine import SHARED, Curves, Layout, Noise, Placement, fit_curves
from ..refine.falloff import Falloff
from ..refine.layout import WHOLE
from ..refine.matrix_passes import fit_model, sample_rows
from ..refine.surface import expected_among, expected_rows, fit_falloff, plain_surface
from ..summarise import Summary

BEYOND_NOISE = 1.1  # independent residuals seldom reach 1.05, and most real ones pass 1.3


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
    def __call__(self, placed: Placement, ring: bool) -> float:
        """Return the misfit of a falling profile, counted from that of one mean for all entries.

        Every order has the same freedom. The passes' correction could follow a fold, so it is out.
        """
        layout, pooled = _pooled(self.data, self.first, placed.order, ring)
        surface = plain_surface(_falloff(pooled, layout), layout)
        fit = total = mass = 0.0
        for some in spans(layout.n, WHOLE):
            rows = sample_rows(pooled, layout, np.arange(some.start, some.stop))
            means = expected_rows(surface, layout, rows.places)
            fit += self.noise.log_likelihood(rows.values, means, rows.mass)
            total += np.sum(rows.values * rows.mass, dtype=float)
            mass += np.sum(rows.mass, dtype=float)
        mean = np.array([total / mass])
        flat = self.noise.log_likelihood(mean, mean, np.array([mass]))
        return (flat - fit) / 2  # each pair was counted in both its rows

    def leaves_only_noise(self, placed: Placement, ring: bool) -> bool:
        """Return whether the residuals among some items close no more triangles than chance would.

        A path that winds through a body leaves the neighbours across its bends unexplained.
        """
        if placed.autocorrelation > SHARED:
            return False
        layout, pooled = _pooled(self.data, self.first, placed.order, ring)
        surface, _ = fit_model(pooled, layout)
        items = np.sort(placed.order[evenly_spaced(layout.n, 2 * NODES)])
        entries = self.data.scale(to_host(self.data.matrix.among(items)).astype(float))
        gains = self.first.gains[items]
        means = expected_among(surface, layout, layout.pooling.windows.places[items])
        residuals = np.nan_to_num(entries * np.outer(gains, gains) - means)
        return triangles(residuals) < SIGNIFICANT


def falloff_of(data: MatrixData, first: Placement, placed: Placement, ring: bool) -> Falloff:
    """Return how the entries fall with distance in an order, with the gains of a `first` one."""
    layout, pooled = _pooled(data, first, placed.order, ring)
    return _falloff(pooled, layout)


def _falloff(pooled: Array, layout: Layout) -> Falloff:
    """Return the falloff of some evenly spaced rows of a pass."""
    return fit_falloff(sample_rows(pooled, layout, evenly_spaced(layout.n, WHOLE)), layout)


def _pooled(
    data: MatrixData, first: Placement, order: np.ndarray, ring: bool
) -> tuple[Layout, Array]:
    """Return an order's layout, and the rows pooled in it with the `first` placement's gains."""
    layout = Layout.of(data.scale, order, ring, first.step, first.weights, first.gains)
    return layout, data.matrix.pool(layout.pooling)


@dataclass(frozen=True)
class TableMisfit:
    """Measures all orders of some `rows` in the same units as the curves of a `first` order."""

    rows: Cells
    first: Curves

    @classmethod
    def of(cls, rows: Cells, model: type[Curves], first: Placement, ring: bool) -> "TableMisfit":
        """Return the measure whose first curves are fitted in the `first` order."""
        return cls(rows, fit_curves(rows, model, first.position, first.spread, ring)[0])

    @stage("misfit")
    def __call__(self, placed: Placement, ring: bool) -> float:
        """Return the misfit of rows that the curves have not seen, and that could be anywhere."""
        _, folds = fit_curves(self.rows, type(self.first), placed.position, placed.spread, ring)
        misfit = 0.0
        for fold in folds:
            by_place = fold.curves.log_likelihoods(fold.rows, self.first)
            best = by_place.max(axis=1, keepdims=True)
            misfit -= best.sum() + np.log(np.exp(by_place - best).mean(axis=1)).sum()
        return float(misfit)

    def leaves_only_noise(self, placed: Placement, ring: bool) -> bool:
        """Return whether no component of some rows' residuals stands out from the noise."""
        curves, _ = fit_curves(self.rows, type(self.first), placed.position, placed.spread, ring)
        rows = self.rows.take(evenly_spaced(len(placed.position), NODES)).dense().on_host()
        residuals = curves.residuals(rows).astype(float)
        for axis in (0, 1, 0):  # rows and columns both differ in their noise
            residuals /= np.sqrt(np.mean(residuals**2, axis=axis, keepdims=True)) + 1e-30
        edge = np.sqrt(residuals.shape).sum()  # the largest singular value of noise
        return bool(np.linalg.norm(residuals, 2) < BEYOND_NOISE * edge)


def parts_fit_better(summary: Summary, parts: Parts, coordinates: np.ndarray, noise: Noise) -> bool:
    """Return whether the parts have less misfit than the line with these `coordinates`.

    Inside a part, both go by the distance along the line. Between two groups, the parts expect one
    mean for all entries, and between two arms a fall with the distance through the fork.
    """
    first, second = np.nonzero(np.triu(~np.isnan(summary.between), 1))
    values = summary.values[first, second]
    mass = 1.0 * summary.sizes[first] * summary.sizes[second]

    def misfit(distances: np.ndarray, pairs: np.ndarray) -> float:
        """Return the misfit of these pairs under a falling profile, at a nat a level."""
        if not pairs.any():
            return 0.0
        steps = np.unique(distances[pairs], return_inverse=True)[1]
        sums, totals = np.bincount(steps, (values * mass)[pairs]), np.bincount(steps, mass[pairs])
        firsts = falling_pieces(sums, totals)
        sums, totals = np.add.reduceat(sums, firsts), np.add.reduceat(totals, firsts)
        return len(firsts) - noise.log_likelihood(sums / totals, sums / totals, totals)

    centres = np.bincount(summary.nodes, coordinates) / summary.sizes
    along = np.abs(centres[first] - centres[second])
    an_item = np.unique(summary.nodes, return_index=True)[1]
    one, other = an_item[first], an_item[second]
    across = parts.labels[one] != parts.labels[other]
    price = parts.labels.max() * np.log(summary.count)  # each cut could have been at any node
    in_parts = misfit(along, ~across) + misfit(parts.distances(one, other), across) + price
    return bool(in_parts < misfit(along, np.ones_like(across)))
