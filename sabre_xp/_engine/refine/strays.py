"""Whether a new item fits its best place at all. Any row has one, and a posterior around it."""

import numpy as np

# Log-likelihood ratios that chance gives a few times in a thousand: at one place, and at the best.
CLEAR, CLEAR_AT_BEST = 4.0, 7.0
UNUSUAL = 2.0  # times the old items' variance
CLOSEST, FAR = 9, 0.1  # the old items that a new one is most like, and a share of the order


def is_stray(gain: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """`gain` is the log-likelihood at the place, less that of a row with no trend.

    The row varies `scatter` times as much as the old ones. A usual row is a stray if no trend is
    clearly better, and an unusual one unless its place is clearly better.
    """
    return gain / np.maximum(scatter, 1) < np.where(scatter > UNUSUAL, CLEAR_AT_BEST, -CLEAR)


def are_scattered(similarities: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """With no model: whether most of a row's closest items are far from its place, by `gaps`."""
    closest = np.argsort(-similarities, axis=1)[:, :CLOSEST]
    values, apart = (np.take_along_axis(each, closest, axis=1) for each in (similarities, gaps))
    counted = values > np.median(similarities, axis=1, keepdims=True)  # not those tied at a floor
    far = counted & (abs(apart) > max(FAR * gaps.shape[1], CLOSEST / 2))
    return 2 * far.sum(axis=1) > counted.sum(axis=1)
