"""How similarity falls with distance, and how far apart the places of an order are.

Items are seldom evenly spaced. So each place gets a coordinate, and the expected entry is a falling
function of the difference of two coordinates. Both are fitted by least squares, on the host.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._backend.compiled import compiled
from ..._orders import signed_gap
from ..constants import NEARLY_ALL, TABLE_SIZE
from ..isotonic import pool_violators

STRETCHES = 16  # of the order, each with a spacing of its own
BEND = 0.3  # the usual change of the spacing's logarithm from one stretch to the next
SPACING_STEPS = 8  # with fewer, the spacing's error shows through very faint noise
EVEN = np.zeros(STRETCHES)
CHANGES = np.diff(np.eye(STRETCHES), axis=0) / BEND
PRIOR = CHANGES.T @ CHANGES  # the precision of a random walk with such steps


class Entries(NamedTuple):
    """Mean `values` and their `weights`, between the half places `rows` and `columns`.

    `rows` is a vector, and the others have a row for each of its elements.
    """

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Falloff:
    """How the expected entry falls with distance, along places that may be unevenly spaced.

    `profile[d]` is the expected entry of two half places whose `coordinates` differ by d. `spacing`
    is the logarithm of the distance between neighbours, in each stretch of the order. `squares` is
    the weighted sum of the squared residuals.
    """

    spacing: np.ndarray
    coordinates: np.ndarray
    profile: np.ndarray
    squares: float
    ring: bool

    @classmethod
    def of(cls, entries: Entries, n: int, ring: bool, spacing: np.ndarray) -> "Falloff":
        """Return the best profile for this spacing of n places."""
        length = 2 * n * max(TABLE_SIZE // (2 * n), 1)
        knots = _knots(spacing, length)
        halves = (np.arange(2 * n) + 1) * (STRETCHES / (2 * n))
        coordinates = np.interp(halves, np.arange(STRETCHES + 1), knots)
        coordinates = np.minimum(coordinates.round(), length - 1).astype(np.int32)
        sums, weights = np.zeros((2, length))
        period = length if ring else 0
        total = _add_by_distance(*entries, coordinates, period, sums, weights)
        profile = _falling_profile(sums, weights, weights.sum() / n)
        # The sum of squared residuals follows from the totals, with no second pass.
        squares = total - profile @ (2 * sums - profile * weights)
        return cls(spacing, coordinates, profile, max(squares, 1e-9 * total + 1e-30), ring)

    @property
    def reach(self) -> int:
        """Return the distance within which nearly all of the profile's fall lies."""
        farthest = len(self.profile) // 2 if self.ring else len(self.profile)
        floor = self.profile[3 * farthest // 4]  # beyond this, few pairs are left to go by
        energy = np.cumsum(np.maximum(self.profile - floor, 0) ** 2)
        return int(np.searchsorted(energy, NEARLY_ALL * energy[-1]))

    def distances(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the indices into the profile, for half places as in `Entries`."""
        gaps = self.coordinates[rows, None] - self.coordinates[columns]
        return np.abs(signed_gap(gaps, len(self.profile), self.ring))


def fit_spacing(entries: Entries, start: Falloff, steps: int = SPACING_STEPS) -> Falloff:
    """Return a better fit than `start`, after up to so many Gauss-Newton steps in its spacing."""
    n = len(start.coordinates) // 2
    ring = start.ring
    count = np.count_nonzero(entries.weights) / 2  # a pair may be seen from both its sides

    def cost(fit: Falloff) -> float:
        """Return minus twice the log posterior, with a random walk as the prior of the spacing."""
        return count * np.log(fit.squares) + fit.spacing @ PRIOR @ fit.spacing

    best = start
    for _ in range(steps):
        step = _step(entries, best, count)
        trials = (Falloff.of(entries, n, ring, best.spacing + step * share) for share in (1, 0.4))
        better = next((fit for fit in trials if cost(fit) < cost(best) - 2), None)
        if better is None:
            break
        best = better
    return best


def _knots(spacing: np.ndarray, length: int) -> np.ndarray:
    """Return the coordinates at which the stretches meet."""
    ends = np.cumulative_sum(np.exp(spacing), include_initial=True)
    return ends * (length / ends[-1])


@lru_cache(maxsize=4)
def _ranges(length: int, least: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the two ends of the range around each distance over which a slope is taken.

    With no such range, a cliff would pull at no entry beside it.
    """
    distance = np.arange(length)
    reach = distance // 5 + least
    return np.minimum(distance + reach, length - 1), np.maximum(distance - reach, 0)


def _step(entries: Entries, fit: Falloff, count: float) -> np.ndarray:
    """Return the change of the spacing that would fit best if the model were linear in it."""
    length = len(fit.profile)
    ahead, behind = _ranges(length, length // len(fit.coordinates))
    slopes = (fit.profile[ahead] - fit.profile[behind]) / (ahead - behind)

    normal, pull = np.zeros((STRETCHES + 2, STRETCHES + 2)), np.zeros(STRETCHES + 2)
    period = length if fit.ring else 0
    _add_normal_equations(*entries, fit.coordinates, period, fit.profile, slopes, normal, pull)
    # How each knot moves with the spacing of each stretch. The last knot stays.
    knots = _knots(fit.spacing, length)[:, None]
    moves = (np.tri(STRETCHES + 1, STRETCHES, -1) - knots / length) * np.diff(knots.T)
    precision = count / fit.squares
    curvature = precision * moves.T @ normal[:-1, :-1] @ moves + PRIOR + np.eye(STRETCHES)
    gradient = precision * moves.T @ pull[:-1] - PRIOR @ fit.spacing
    return np.clip(np.linalg.solve(curvature, gradient), -1, 1)


@compiled
def _falling_profile(sums: np.ndarray, weights: np.ndarray, least: float) -> np.ndarray:
    """Return the isotonic regression of `sums / weights`, smoothed and filled in.

    The shortest distances are pooled until they weigh the `least`. The few closest pairs would
    otherwise get a peak, which would hold items in place.
    """
    seen, firsts = np.empty(len(sums), np.int64), np.empty(len(sums) + 1, np.int64)
    totals, seen_weights, profile = np.zeros(len(sums)), np.zeros(len(sums)), np.zeros(len(sums))
    count = 0
    for distance in range(len(sums)):
        totals[count] += sums[distance]
        seen_weights[count] += weights[distance]
        seen[count] = distance
        count += seen_weights[count] > 0 and (count > 0 or seen_weights[count] >= least)
    if not count:
        return profile
    levels, piece_weights, centres = totals[:count], seen_weights[:count].copy(), np.zeros(count)
    pieces = pool_violators(levels, piece_weights, firsts)
    firsts[pieces] = count
    for piece in range(pieces):
        levels[piece] /= piece_weights[piece]
        for at in range(firsts[piece], firsts[piece + 1]):
            centres[piece] += seen[at] * (seen_weights[at] / piece_weights[piece])

    # Each flat piece tilts by the gentler slope beside it: ramps come out smooth, cliffs sharp.
    before = 0.0
    for piece in range(pieces):
        after = 0.0
        if piece + 1 < pieces:
            after = (levels[piece + 1] - levels[piece]) / (centres[piece + 1] - centres[piece])
        for at in range(firsts[piece], firsts[piece + 1]):
            profile[seen[at]] = levels[piece] + max(before, after) * (seen[at] - centres[piece])
        before = after
    _fill_in(profile, seen[:count])
    return profile


@compiled
def _fill_in(profile: np.ndarray, seen: np.ndarray) -> None:
    """Interpolate a profile between the distances that were `seen`, and extend it beyond them."""
    first, last = seen[0], seen[-1]
    for distance in range(first):
        profile[distance] = profile[first]
    for at in range(len(seen) - 1):
        start, stop = seen[at], seen[at + 1]
        slope = (profile[stop] - profile[start]) / (stop - start)
        for distance in range(start + 1, stop):
            profile[distance] = profile[start] + slope * (distance - start)
    # Where only close pairs are known it falls on, or a faint row would fit far from its place.
    slope = (profile[last] - profile[first]) / max(last - first, 1)
    for distance in range(last + 1, len(profile)):
        profile[distance] = profile[last] + slope * (distance - last)


@compiled
def _add_by_distance(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    coordinates: np.ndarray,
    period: int,
    sums: np.ndarray,
    totals: np.ndarray,
) -> float:
    """Add up the weighted values and the weights at each distance. Return the sum of squares.

    `period` is the length of a ring, and 0 for a line.
    """
    squares = 0.0
    for i in range(len(rows)):
        own, places, row, row_weights = coordinates[rows[i]], columns[i], values[i], weights[i]
        for j in range(len(row)):
            gap = abs(own - coordinates[np.uint32(places[j])])
            distance = np.uint32(min(gap, abs(period - gap)))
            value, weight = np.float64(row[j]), np.float64(row_weights[j])
            sums[distance] += weight * value
            totals[distance] += weight
            squares += weight * value * value
    return squares


@compiled
def _add_normal_equations(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    coordinates: np.ndarray,
    period: int,
    profile: np.ndarray,
    slopes: np.ndarray,
    normal: np.ndarray,
    pull: np.ndarray,
) -> None:
    """Add up J'J in `normal` and J'r in `pull`, for the residuals r and their Jacobian J.

    The unknowns are the knots. An entry depends on the two around its row and the two around its
    column.
    """
    per_half = STRETCHES / len(coordinates)
    moments = np.empty((STRETCHES + 1, 5))
    for i in range(len(rows)):
        own = coordinates[rows[i]]
        # Within a stretch of columns, J is linear in the share t of the way through it. So it takes
        # only the sums of w s^2 times 1, t and t^2, and of w s r times 1 and t, for the slope s.
        moments[:] = 0
        for j in range(columns.shape[1]):
            place = np.uint32(columns[i, j])
            gap = own - coordinates[place]
            gap -= period * ((2 * gap > period) - (2 * gap < -period))
            distance = np.uint32(abs(gap))
            slope = slopes[distance] if gap > 0 else -slopes[distance]
            column = (place + 1) * per_half
            stretch = np.uint32(column)
            t = column - stretch
            curvature = weights[i, j] * slope * slope
            force = weights[i, j] * slope * (values[i, j] - profile[distance])
            moments[stretch, 0] += curvature
            moments[stretch, 1] += curvature * t
            moments[stretch, 2] += curvature * t * t
            moments[stretch, 3] += force
            moments[stretch, 4] += force * t

        row = (rows[i] + 1) * per_half
        below = int(row)
        # Each of the four knots moves the gap by its `fixed` share, plus t times its `rising` one.
        fixed, rising = (below + 1 - row, row - below, -1.0, 0.0), (0.0, 0.0, 1.0, -1.0)
        for at, sums in enumerate(moments):
            knots = below, below + 1, at, at + 1
            for a in range(4):
                pull[knots[a]] += fixed[a] * sums[3] + rising[a] * sums[4]
                by_fixed = fixed[a] * sums[0] + rising[a] * sums[1]
                by_rising = fixed[a] * sums[1] + rising[a] * sums[2]
                for b in range(4):
                    normal[knots[a], knots[b]] += by_fixed * fixed[b] + by_rising * rising[b]
