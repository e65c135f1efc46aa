"""Three ways to look at a summary: its entries, its neighbours, and its rows without the noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._graph import NEIGHBOURS, NODES, rank_weights
from .._summarise import Components, Summary

LEAST_FAR_SHARE = 0.1  # of the weight: far nodes decide how weakly linked pieces join
ROW_SHARE = 0.15  # of the nodes; rows that are farther apart than that say nothing of direction


@dataclass(frozen=True)
class Views:
    summary: Summary

    @cached_property
    def values(self) -> np.ndarray:
        """The entries, with a guess for holes and the diagonal.

        A hole gets the mean of its row and column. Two nodes that share few known partners were
        left out for being far apart, so below half the share of chance it sinks to the least entry.
        """
        between = self.summary.between
        values = np.where(np.isnan(between), between.T, between)
        holes = np.isnan(values) | np.eye(len(values), dtype=bool)
        values, known = _filled((values + values.T) / 2, holes), 1.0 * ~holes
        chance = np.outer(known.sum(axis=1), known.mean(axis=1))
        apart = holes * np.maximum(1 - 2 * (known @ known + 1) / (chance + 1), 0)
        return values - apart * (values - values.min())

    @cached_property
    def ranked(self) -> np.ndarray:
        """Each entry's quantile among all, minus a half. Ties share their middle one."""
        upper, ranked = np.triu_indices(len(self.values), 1), np.zeros_like(self.values)
        _, kinds, counts = np.unique(
            self.values[upper].round(9), return_inverse=True, return_counts=True
        )
        ranked[upper] = ((np.cumsum(counts) - counts / 2) / len(kinds) - 0.5)[kinds]
        return _filled(ranked + ranked.T, np.eye(len(ranked), dtype=bool))

    @cached_property
    def rows(self) -> np.ndarray:
        """The rows of the ranks in their components above the noise."""
        centred = self.ranked - self.ranked.mean(axis=0)
        return centred @ Components.of(centred.T @ centred / len(centred), len(centred)).denoiser

    @cached_property
    def _surprise(self) -> np.ndarray:
        """The entries above their median, as z-scores: a mean over small nodes is often chance."""
        roots = np.sqrt(self.summary.sizes)
        return (self.values - np.median(self.values)) * roots * roots[:, None]

    @cached_property
    def sharp(self) -> np.ndarray:
        """Neighbours by single entries, and by mean entries for those that items do not name."""
        summary = self.summary
        # Means are the better evidence, the more items they average.
        far = max(1 - len(self.values) / len(summary.nodes), LEAST_FAR_SHARE)
        near = summary.graph.merged(summary.nodes).dense()
        return near / (near.sum() or 1) + far * _by_rank(self._surprise, 0)

    @cached_property
    def by_means(self) -> np.ndarray:
        """Neighbours by mean entries alone. Those between runs of a refined order are clean."""
        return _by_rank(self._surprise, 0) * np.maximum(self._surprise, 0)

    @cached_property
    def smooth(self) -> np.ndarray:
        """Neighbours by whole rows, and at half the weight a preference for high entries.

        Noise shuffles a row's first few neighbours, so their weights start from the third. Those of
        the entries barely fall, and so speak only for the broad trend.
        """
        gram = self.rows @ self.rows.T
        closeness = 2 * gram - np.diag(gram) - np.diag(gram)[:, None]
        return _by_rank(closeness, 2, ROW_SHARE) + _by_rank(self.values, NODES / 2) / 2


def _by_rank(similarity: np.ndarray, offset: float, share: float = 1.0) -> np.ndarray:
    """Symmetric weights that sum to 1, for the closest `share` of each node's neighbours.

    They fall as if each node had `offset` closer neighbours still, which makes them fall gently.
    """
    m = len(similarity)
    others = np.where(np.eye(m, dtype=bool), -np.inf, similarity)
    order, weights = np.argsort(-others, axis=1), np.empty((m, m))
    falling = np.take_along_axis(others, order, axis=1)
    # Ties all get the last of their ranks, so that a floor of equal entries weighs nothing.
    last = np.where(
        np.c_[falling[:, 1:] != falling[:, :-1], np.ones(m, bool)], np.arange(1, m + 1), m
    )
    last = np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]
    by_rank = rank_weights(np.arange(m + 1) + offset + 1e-9)
    np.put_along_axis(
        weights,
        order,
        np.maximum(by_rank[last] - by_rank[max(int(share * m) - 1, min(m - 1, NEIGHBOURS))], 0),
        axis=1,
    )
    return (weights + weights.T) / (2 * weights.sum() or 1)


def _filled(values: np.ndarray, holes: np.ndarray) -> np.ndarray:
    means = np.where(holes, 0, values).sum(axis=1) / np.maximum((~holes).sum(axis=1), 1)
    return np.where(holes, (means[:, None] + means) / 2, values)
