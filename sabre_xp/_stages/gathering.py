"""Shrink a large matrix to one row for each landmark, by averaging the items that are like it.

In a narrow band or a sparse map, landmarks alone share almost no entries. Their groups touch.
An item's profile is its mean entry with each group.
"""

import itertools
import math

import numpy as np

from .._backend import (
    Array,
    clamp,
    indicator,
    like,
    map_blocks,
    namespace,
    row_blocks,
    submatrix,
    to_host,
)
from .._matrix import Matrix, Pooling, Scale
from .._progress import stage
from .orders import inverse

# A round must raise the contrast between groups by this factor to earn another. A large first gain
# means a narrow band, whose groups then creep towards each other in small steps.
FIRST_GAIN, LATER_GAIN = 1.05, 1.003
MOST_ROUNDS = 20
ROWS_PER_PRODUCT = 1024


@stage("landmark groups")
def gather_around_landmarks(
    matrix: Matrix, scale: Scale, landmarks: np.ndarray
) -> tuple[np.ndarray, Array]:
    """Each item's group (-1 if nothing links it to one), and the mean entries between groups.

    Items are sorted by their entries with the landmarks, then by their means over those groups,
    and so on while the groups get clearly more distinct or reach further.
    """
    own = np.full(matrix.n, -1)
    own[landmarks] = np.arange(len(landmarks))
    profiles = _filled(_landmark_profiles(matrix, scale, landmarks))
    before = matrix.backend.xp.take(profiles, like(profiles, landmarks), axis=0)
    closest = _closest_groups(profiles, before, own)
    chosen, sorting = np.where(closest >= 0, closest, own), True
    for done in itertools.count(1):
        groups, kept = _renumbered(chosen)
        profiles = _profiles(matrix, scale, groups, len(kept))
        before = _group_means(profiles, groups)
        closest = _closest_groups(profiles, before, groups)
        chosen = np.where((closest >= 0) & ((groups < 0) | sorting), closest, groups)
        between = _group_means(profiles, chosen)
        if sorting:
            gain = _contrast(between, chosen) / _contrast(before, groups)
            sorting = gain > (FIRST_GAIN if done == 1 else LATER_GAIN) and done < MOST_ROUNDS
        if not sorting and (chosen >= 0).sum() == (groups >= 0).sum():
            break
    groups, kept = _renumbered(chosen)
    return groups, submatrix(between, kept, kept)


def binned(matrix: Matrix, scale: Scale, order: np.ndarray, count: int) -> tuple[np.ndarray, Array]:
    """Cut an order into `count` even bins: each item's bin, and the mean entries between bins."""
    bins = inverse(order) * count // len(order)
    return bins, _group_means(_profiles(matrix, scale, bins, count), bins)


def _renumbered(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers that skip the empty groups, and the old number of each group that is kept."""
    kept = np.unique(groups[groups >= 0])
    return np.where(groups >= 0, np.searchsorted(kept, groups), -1), kept


def _group_means(profiles: Array, groups: np.ndarray) -> Array:
    """The mean profile of each group's members."""
    count = profiles.shape[1]

    def sums(some: slice) -> Array:
        return indicator(profiles, groups[some], count).T @ profiles[some, :]

    sizes = np.maximum(np.bincount(groups[groups >= 0], minlength=count), 1.0)
    return sum(map_blocks(sums, _blocks(profiles), profiles)) / like(profiles, sizes)[:, None]


def _profiles(matrix: Matrix, scale: Scale, groups: np.ndarray, count: int) -> Array:
    return _filled(matrix.pool(Pooling.plain(scale, groups, count)).means)


def _landmark_profiles(matrix: Matrix, scale: Scale, landmarks: np.ndarray) -> Array:
    """A landmark's entry with itself is taken to be its strongest with any other item."""
    xp, parts = matrix.backend.xp, []
    rows = matrix.rows(landmarks)
    for some in row_blocks(rows, *rows.shape):
        own = indicator(rows, landmarks[some], matrix.n) > 0
        scaled = scale(xp.where(own, math.nan, rows[some, :]))
        strongest = xp.max(xp.where(xp.isnan(scaled), 0.0, scaled), axis=1, keepdims=True)
        parts.append(xp.where(own, strongest, scaled))
    return xp.concat(parts).T


def _closest_groups(profiles: Array, between: Array, groups: np.ndarray) -> np.ndarray:
    """The group whose profile correlates best with each item's, or -1 for a flat profile."""
    xp, sizes = namespace(profiles), np.bincount(groups[groups >= 0])
    typical = xp.mean(between, axis=0)
    trust = like(profiles, sizes / sizes.mean())  # the mean over a small group is noisy
    centres = between - typical
    centres = centres * trust / xp.sqrt((centres * centres) @ trust + 1e-20)[:, None]

    def choose(some: slice) -> Array:
        block = profiles[some, :]
        linked = xp.max(block, axis=1) - xp.min(block, axis=1) > 1e-6
        return xp.where(linked, xp.argmax((block - typical) @ centres.T, axis=1), -1)

    return to_host(xp.concat(list(map_blocks(choose, _blocks(profiles), profiles))))


def _contrast(between: Array, groups: np.ndarray) -> float:
    """The variance of the entries that the groups explain."""
    means = to_host(between).astype(float)
    sizes = np.bincount(groups[groups >= 0], minlength=len(means))
    shares = sizes / sizes.sum()
    return float(shares @ (means - shares @ means @ shares) ** 2 @ shares) + 1e-30


def _blocks(profiles: Array) -> list[slice]:
    return row_blocks(profiles, profiles.shape[0], profiles.shape[1], ROWS_PER_PRODUCT)


def _filled(profiles: Array) -> Array:
    """A hole counts as the mean of its row."""
    xp = namespace(profiles)

    def fill(some: slice) -> Array:
        block, holes = profiles[some, :], xp.isnan(profiles[some, :])
        counts = xp.astype(xp.count_nonzero(~holes, axis=1), block.dtype)
        means = xp.sum(xp.where(holes, 0.0, block), axis=1) / clamp(counts, 1.0)
        return xp.where(holes, means[:, None], block)

    if not to_host(xp.isnan(xp.sum(profiles))):
        return profiles
    return xp.concat(list(map_blocks(fill, _blocks(profiles), profiles)))
