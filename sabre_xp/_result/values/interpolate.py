"""From a few items with a known value, such as a date, to a value and an interval for all."""

import warnings
from itertools import compress
from typing import Any

import numpy as np

from ..._arrange import SURE, leads
from ..._backend import spans
from ..._errors import InputError, SeriationWarning
from ..._estimate import Estimate, require_level
from ..._input import Labels, listing, named
from ..._orders import evenly_spaced, members
from .curve import KNOTS, fit_curve
from .known import Known

FREEDOM = 6  # of Student's t, which has about the tails that the average of many fits has
MOST_COMPARED = 1000  # known items, with each of which every known item is compared
COMPARED_AT_ONCE = 256  # items, whose pairs then take some 20 MB


def interpolate(estimate: Estimate, labels: Labels, given: Any, level: float) -> dict[str, Any]:
    """Return the `value`, `low` and `high` of each item, in the type of the `given` values."""
    require_level(level)
    n = len(estimate.position)
    known = Known.of(given, labels, n)
    values = np.full(n, np.nan)
    values[known.items] = known.values
    placed = np.flatnonzero(np.isfinite(estimate.spread))
    groups = [placed[some] for some in members(estimate.groups[placed], len(estimate.rings))]
    places = estimate.tied_rank
    is_fitted = [_is_enough(places[items], values[items]) for items in groups]
    _require_a_line(estimate, np.array(is_fitted))

    found = np.full((3, n), np.nan)
    contradicted = []
    for items in compress(groups, is_fitted):
        found[:, items], suspects = _along_a_line(estimate, items, places[items], values, level)
        contradicted += named(labels, suspects)
    found[:, known.items] = known.values
    _warn(contradicted, named(labels, np.flatnonzero(np.isnan(found[0]))))
    return dict(zip(("value", "low", "high"), map(known.restore, found)))


def _is_enough(places: np.ndarray, values: np.ndarray) -> bool:
    """Return whether a group's known values differ, and so do their places."""
    is_known = ~np.isnan(values)
    return bool(is_known.any() and np.ptp(values[is_known]) and np.ptp(places[is_known]))


def _require_a_line(estimate: Estimate, is_fitted: np.ndarray) -> None:
    """Raise if the order is a circle, or no group has enough known values."""
    if estimate.circular or estimate.rings[is_fitted].any():
        raise InputError(
            "The items form a circle, along which values cannot only rise or only fall. If it has "
            'two ends after all, order it with shape="line".'
        )
    if not is_fitted.any():
        raise InputError(
            "`known` needs at least two items with different values, at different places of one "
            "group. Give more."
        )


def _along_a_line(
    estimate: Estimate, items: np.ndarray, places: np.ndarray, all_values: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the value, low and high of a group's items, and which known ones are contradicted.

    `all_values` has a value or NaN for each item of the whole order.
    """
    from scipy.special import stdtrit  # slow to import

    errors = np.minimum(estimate.spread[items] / np.ptp(places), 1)
    places = (places - places.min()) / np.ptp(places)
    known = np.flatnonzero(~np.isnan(all_values[items]))
    values = all_values[items[known]]
    sign = _direction(places[known], values)
    suspects = _contradicted(estimate, items[known], sign * values)

    # Scale the values so that they rise by about 1, and a blunder has no say in that.
    trusted = ~suspects
    if not _is_enough(places[known][trusted], values[trusted]):
        trusted = np.ones(len(known), bool)
    unit = sign * values[trusted].std() / places[known][trusted].std()
    centre = values[trusted].mean()
    scaled = (values - centre) / unit
    curve = fit_curve(places[known], errors[known], scaled, suspects)

    value = np.interp(places, KNOTS, curve.values)
    if not suspects.any():
        value = _between_neighbours(value, places, places[known], scaled)
    # An item's uncertain place counts by how steep the curve is around it.
    left, right = np.clip([places - errors, places + errors], 0, 1)
    rise = np.interp(right, KNOTS, curve.values) - np.interp(left, KNOTS, curve.values)
    slope = rise / np.maximum(right - left, 1e-12)
    deviation = np.sqrt(np.interp(places, KNOTS, curve.variances) + (slope * errors) ** 2)
    # The root scales Student's t to a variance of 1.
    reach = stdtrit(FREEDOM, (1 + level) / 2) * np.sqrt(1 - 2 / FREEDOM) * deviation * abs(unit)
    value = centre + unit * value
    return np.array([value, value - reach, value + reach]), items[known[suspects]]


def _direction(places: np.ndarray, values: np.ndarray) -> int:
    """Return 1 if most pairs of values rise with their places, and -1 if they fall."""
    some = evenly_spaced(len(places), MOST_COMPARED)
    votes = np.sign(places[some, None] - places[some]) * np.sign(values[some, None] - values[some])
    trend = votes.sum() or np.cov(places, values)[0, 1]  # the covariance breaks a tie
    return -1 if trend < 0 else 1


def _contradicted(estimate: Estimate, items: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """Return which of these items have values that the order surely contradicts.

    Of two items that stand the wrong way round, it is the one that does so with more others.
    """
    some = evenly_spaced(len(items), MOST_COMPARED)
    wrong = rising[:, None] < rising[some]
    for block in spans(len(items), COMPARED_AT_ONCE):
        lower, higher = np.nonzero(wrong[block])
        pairs = np.column_stack([items[block][lower], items[some[higher]]])
        wrong[block][lower, higher] = leads(estimate, pairs) < -SURE

    suspects = np.zeros(len(items), bool)
    counts = wrong.sum(axis=1)
    counts[some] += wrong.sum(axis=0)
    while counts.any():
        worst = counts == counts.max()
        suspects |= worst
        # Their pairs no longer count against the other items.
        counts[some] -= wrong[worst].sum(axis=0)
        counts -= wrong[:, worst[some]].sum(axis=1)
        wrong[worst] = wrong[:, worst[some]] = False
        counts[worst] = 0
    return suspects


def _between_neighbours(
    value: np.ndarray, places: np.ndarray, known_places: np.ndarray, known: np.ndarray
) -> np.ndarray:
    """Return the values kept between the known ones on either side, if those all rise."""
    order = np.lexsort((known, known_places))
    if (np.diff(known[order]) < 0).any():
        return value
    bounds = np.r_[-np.inf, known[order], np.inf]
    below = bounds[np.searchsorted(known_places[order], places, "right")]
    above = bounds[np.searchsorted(known_places[order], places, "left") + 1]
    return np.clip(value, below, above)


def _warn(contradicted: list[Any], lacking: list[Any]) -> None:
    """Warn of known items that the order contradicts, and of items that got no value."""
    if contradicted:
        warnings.warn(
            f"The order contradicts the known values of {listing(contradicted)}. Check them. If "
            "they are right, the order follows the values only loosely.",
            SeriationWarning,
            stacklevel=4,
        )
    if lacking:
        warnings.warn(
            "These items get no value, as their group has fewer than two different known ones, "
            f"or nothing places them: {listing(lacking)}.",
            SeriationWarning,
            stacklevel=4,
        )
