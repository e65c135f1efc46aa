"""How similarity falls with distance, and how far apart the places of an order are.

Items are seldom evenly spaced. So each place gets a coordinate, and the expected entry is a falling
function of the difference of two coordinates. Both are fitted by least squares, on the host.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._backend.compiled import compiled
from ..._orders import signed_gap
from ..constants import NEARLY_ALL, TABLE_SIZE
from ..isotonic import falling_pieces

STRETCHES = 16  # of the order, each with a spacing of its own
BEND = 0.3  # the usual change of the spacing's logarithm from one stretch to the next
SPACING_STEPS = 8  # with fewer, the spacing's error shows through very faint noise
EVEN = np.zeros(STRETCHES)


class Entries(NamedTuple):
    """Mean `values` and their weights, or `mass`, between the half places `rows` and `columns`.

    `rows` is a vector, and the others have a row for each of its elements.
    """

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    mass: np.ndarray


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
        sums, mass = np.zeros((2, length))
        period = length if ring else 0
        total = _add_by_distance(*entries, coordinates, period, sums, mass)
        profile = _falling_profile(*_without_a_spike(sums, mass, n))
        # The sum of squared residuals follows from the totals, with no second pass.
        squares = total - profile @ (2 * sums - profile * mass)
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
    count = np.count_nonzero(entries.mass) / 2  # a pair may be seen from both its sides

    def cost(fit: Falloff) -> float:
        """Return minus twice the log posterior, with a random walk as the prior of the spacing."""
        return count * np.log(fit.squares) + np.sum(np.diff(fit.spacing) ** 2) / BEND**2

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
    ends = np.append(0, np.cumsum(np.exp(spacing)))
    return ends * (length / ends[-1])


def _step(entries: Entries, fit: Falloff, count: float) -> np.ndarray:
    """Return the change of the spacing that would fit best if the model were linear in it."""
    length = len(fit.profile)
    # The slope is taken over a range of distances, or a cliff would pull at no entry beside it.
    distance = np.arange(length)
    reach = distance // 5 + length // len(fit.coordinates)
    ahead = np.minimum(distance + reach, length - 1)
    behind = np.maximum(distance - reach, 0)
    slopes = (fit.profile[ahead] - fit.profile[behind]) / (ahead - behind)

    normal, pull = np.zeros((STRETCHES + 2, STRETCHES + 2)), np.zeros(STRETCHES + 2)
    period = length if fit.ring else 0
    _add_normal_equations(*entries, fit.coordinates, period, fit.profile, slopes, normal, pull)
    # How each knot moves with the spacing of each stretch. The last knot stays.
    knots = _knots(fit.spacing, length)[:, None]
    moves = (np.tri(STRETCHES + 1, STRETCHES, -1) - knots / length) * np.diff(knots.T)
    precision = count / fit.squares
    changes = np.diff(np.eye(STRETCHES), axis=0) / BEND
    prior = changes.T @ changes
    curvature = precision * moves.T @ normal[:-1, :-1] @ moves + prior + np.eye(STRETCHES)
    gradient = precision * moves.T @ pull[:-1] - prior @ fit.spacing
    return np.clip(np.linalg.solve(curvature, gradient), -1, 1)


def _without_a_spike(sums: np.ndarray, mass: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return these totals with the shortest distances pooled, until they hold one nth of the mass.

    An isotonic fit would give the few closest pairs a peak, which would hold items in place.
    """
    last = int(np.searchsorted(np.cumsum(mass), mass.sum() / n))
    pooled = np.array([sums, mass])
    pooled[:, last] = pooled[:, : last + 1].sum(axis=1)
    pooled[:, :last] = 0
    return pooled[0], pooled[1]


def _falling_profile(sums: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Return the isotonic regression of `sums / mass`, smoothed and filled in."""
    seen = np.flatnonzero(mass > 0)
    if not len(seen):
        return sums
    firsts = falling_pieces(sums[seen], mass[seen])
    levels, centres = (
        np.add.reduceat(total, firsts) / np.add.reduceat(mass[seen], firsts)
        for total in (sums[seen], seen * mass[seen])
    )
    # Each flat piece tilts by the gentler slope beside it: ramps come out smooth, cliffs sharp.
    slopes = np.diff(levels) / np.diff(centres)
    tilts = np.maximum(np.append(slopes, 0), np.insert(slopes, 0, 0))
    piece = np.repeat(np.arange(len(levels)), np.diff(firsts, append=len(seen)))
    fitted = levels[piece] + tilts[piece] * (seen - centres[piece])
    apart = np.arange(len(sums))
    # Where only close pairs are known it falls on, or a faint row would fit far from its place.
    beyond = np.maximum(apart - seen[-1], 0) * (fitted[0] - fitted[-1]) / max(np.ptp(seen), 1)
    return np.interp(apart, seen, fitted) - beyond


@compiled
def _add_by_distance(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    mass: np.ndarray,
    coordinates: np.ndarray,
    period: int,
    sums: np.ndarray,
    totals: np.ndarray,
) -> float:
    """Add up the weighted values and the mass at each distance. Return the sum of squares.

    `period` is the length of a ring, and 0 for a line.
    """
    squares = 0.0
    for i in range(len(rows)):
        for j in range(columns.shape[1]):
            distance = abs(coordinates[rows[i]] - coordinates[columns[i, j]])
            distance = min(distance, abs(period - distance))
            sums[distance] += mass[i, j] * values[i, j]
            totals[distance] += mass[i, j]
            squares += mass[i, j] * np.float64(values[i, j]) ** 2
    return squares


@compiled
def _add_normal_equations(
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    mass: np.ndarray,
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
    knots, shares = np.empty(4, np.int64), np.empty(4)
    per_half = STRETCHES / len(coordinates)
    for i in range(len(rows)):
        for j in range(columns.shape[1]):
            gap = coordinates[rows[i]] - coordinates[columns[i, j]]
            if 2 * abs(gap) > period:
                gap -= period if gap > 0 else -period
            slope = slopes[abs(gap)] if gap > 0 else -slopes[abs(gap)]
            if slope * mass[i, j] == 0:
                continue
            row, column = (rows[i] + 1) * per_half, (columns[i, j] + 1) * per_half
            # The four knots, and the share by which each moves the gap.
            knots[0], knots[2] = int(row), int(column)
            knots[1], knots[3] = knots[0] + 1, knots[2] + 1
            shares[0], shares[1] = knots[1] - row, row - knots[0]
            shares[2], shares[3] = column - knots[3], knots[2] - column
            residual = values[i, j] - profile[abs(gap)]
            for a in range(4):
                weight = mass[i, j] * slope * shares[a]
                pull[knots[a]] += weight * residual
                for b in range(4):
                    normal[knots[a], knots[b]] += weight * slope * shares[b]
