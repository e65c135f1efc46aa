"""Shrink a large matrix to one row for each landmark, by averaging the items that are like it.

In a narrow band or a sparse map, landmarks alone share almost no entries. Their groups touch.
"""

import numpy as np

from .._backend import Array, clamp, indicator, like, namespace, off_diagonal, row_blocks, to_host
from .._matrix import Matrix, Pooling, Scale
from .._progress import stage

ROUNDS = 2  # of sorting all items into groups; later ones only take in those not yet reached
ROWS_PER_PRODUCT = 1024


@stage("landmark groups")
def gather_around_landmarks(
    matrix: Matrix, scale: Scale, landmarks: np.ndarray
) -> tuple[np.ndarray, Array]:
    """Each item's group (-1 if nothing links it to one), and the mean entries between groups."""
    xp = matrix.backend.xp
    groups = np.full(matrix.n, -1)
    groups[landmarks] = np.arange(len(landmarks))
    rows = matrix.rows(landmarks)
    own = like(rows, groups)[None, :] == like(rows, np.arange(len(landmarks)))[:, None]
    profiles = xp.where(own, xp.nan, rows).T
    profiles = xp.concat([scale(profiles[some, :]) for some in _blocks(profiles)])
    del rows, own

    rounds = 0
    while True:
        between = group_means(profiles, groups)
        if rounds >= ROUNDS and (groups >= 0).all():
            return groups, between
        closest = _closest_groups(profiles, between, np.bincount(groups[groups >= 0]))
        chosen = np.where((closest >= 0) & ((groups < 0) | (rounds < ROUNDS)), closest, groups)
        if rounds >= ROUNDS and (chosen == groups).all():
            return groups, between
        groups = np.where(chosen >= 0, np.searchsorted(np.unique(chosen[chosen >= 0]), chosen), -1)
        profiles = matrix.pool(Pooling.plain(scale, groups, int(groups.max()) + 1)).means
        rounds += 1


def _blocks(profiles: Array) -> list[slice]:
    return row_blocks(profiles, *profiles.shape, ROWS_PER_PRODUCT)


def group_means(profiles: Array, groups: np.ndarray) -> Array:
    """The mean profile of each group's members, NaN where none has a value."""
    xp, count = namespace(profiles), profiles.shape[1]
    sums = counts = 0.0
    for some in _blocks(profiles):
        members, holes = indicator(profiles, groups[some], count).T, xp.isnan(profiles[some, :])
        sums = sums + members @ xp.where(holes, 0.0, profiles[some, :])
        counts = counts + members @ xp.astype(~holes, profiles.dtype)
    return sums / xp.where(counts > 0, counts, xp.nan)


def _closest_groups(profiles: Array, between: Array, sizes: np.ndarray) -> np.ndarray:
    """The group whose profile correlates best with each item's, or -1 for a flat profile."""
    xp, holes = namespace(profiles), namespace(profiles).isnan(between)
    known = xp.where(holes, 0.0, between)
    typical = xp.sum(known, axis=0) / clamp(xp.sum(xp.astype(~holes, known.dtype), axis=0), 1.0)
    # A group of one has no entry with itself, and is taken to be as close as any item comes.
    strongest = xp.max(
        xp.stack([xp.max(_filled(profiles[s, :], 0.0), axis=0) for s in _blocks(profiles)]), axis=0
    )
    centres = (
        xp.where(holes, xp.where(off_diagonal(between), typical, strongest), between) - typical
    )
    trust = like(profiles, sizes / sizes.mean())  # the mean over a small group is noisy
    centres = centres * trust / xp.sqrt((centres * centres) @ trust + 1e-20)[:, None]

    choices = []
    for some in _blocks(profiles):
        block = profiles[some, :]
        linked = xp.max(_filled(block, -xp.inf), axis=1) > xp.min(_filled(block, xp.inf), axis=1)
        closest = xp.argmax(_filled(block - typical, 0.0) @ centres.T, axis=1)
        choices.append(xp.where(linked, closest, -1))
    return to_host(xp.concat(choices))


def _filled(values: Array, filler: float) -> Array:
    xp = namespace(values)
    return xp.where(xp.isnan(values), filler, values)
