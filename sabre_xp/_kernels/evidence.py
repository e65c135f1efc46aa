"""The likelihood of each item at every place, summed up in a few numbers for each item.

The log-likelihood is linear in the entries, so one product gives it at all places. The fast
versions run a kernel before that product, and one after it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._backend import Array, clamp, indices, namespace, row_sums
from .._backend.compiled import compiled, compiled_sums
from .._orders import signed_gap
from .cuda import elementwise
from .expectations import Expectations
from .gather import read_only
from .versions import version_for

FINDINGS = 6  # for each item: position, spread, variance, its error, autocorrelation and level
NEGLIGIBLE = 40.0  # nats under the best place; less would give subnormal numbers, which are slow


class Tiles(NamedTuple):
    """Arrays with a row for each tile of items.

    For each item they have its number, which of the tried places is its `own`, its gain and its
    weight. For each column they have how many places it stands for. For each tried place they have
    its middle in half places, and how many places it stands for.
    """

    items: Array
    own: Array
    gains: Array
    weights: Array
    widths: Array
    places: Array
    place_widths: Array


class Rules(NamedTuple):
    """How to weigh the evidence.

    A z-score beyond `clip` is cut back by Huber's rule, which leaves the share `unclipped` alone.
    Places over `reach` from an item's best one do not pull at it. That and the `period` of a ring
    are in half places, and a line has a period of 0.
    """

    clip: float
    unclipped: float
    reach: float
    period: int


def evidence(pooled: Array, tiles: Tiles, expected: Expectations, rules: Rules) -> Array:
    """Return the `FINDINGS` for the items of some tiles, from the `pooled` rows of all items."""
    weigh = version_for(pooled, _evidence, _host_evidence, _fused_evidence)
    return weigh(pooled, tiles, expected, rules)


def _evidence(pooled: Array, tiles: Tiles, expected: Expectations, rules: Rules) -> Array:
    """Return `evidence` by the Array API alone. The other two must match this."""
    xp = namespace(pooled)
    widths = tiles.widths[:, None, :]
    values = _rows(pooled, tiles.items)
    present = xp.astype(~xp.isnan(values) & (widths > 0), values.dtype)
    values = xp.where(present > 0, values, 0.0) * tiles.gains[..., None]
    first_rows = indices(pooled, 0, values.shape[0])[:, None] * tiles.places.shape[1]

    def residuals_at(places: Array) -> tuple[Array, Array]:
        """Return each row's residuals at one of the tried places, and their z-scores."""
        residuals = (values - _rows(expected.means, places + first_rows)) * present
        precision = _rows(expected.precision, places + first_rows)
        return residuals, residuals * precision * xp.sqrt(tiles.weights[..., None])

    residuals, z_scores = residuals_at(tiles.own)
    cleaned = values
    if rules.unclipped < 1:
        factors = (rules.clip / rules.unclipped) / clamp(xp.abs(z_scores), rules.clip)
        cleaned = values + xp.where(widths > 1, 0.0, residuals * (factors - 1))  # means have none

    scores = xp.concat([cleaned, present], axis=2) @ xp.matrix_transpose(expected.terms)
    is_tried = tiles.place_widths[:, None, :] > 0
    scores = xp.where(is_tried, scores * tiles.weights[..., None], -math.inf)
    best = xp.argmax(scores, axis=2)
    posterior = _posterior(scores, best[..., None], tiles, rules)
    # At its old place, a misplaced item would seem to have noise that is shared along its row.
    autocorrelation = _autocorrelation(residuals_at(best)[1])
    level = _dot(values, widths) / clamp(_dot(present, widths), 1.0)
    return xp.stack([*posterior, *_scatter(z_scores, present), autocorrelation, level])


def _rows(tables: Array, rows: Array) -> Array:
    """Return some rows of a table, or of a stack of tables whose rows are counted through."""
    xp = namespace(tables)
    table = xp.reshape(tables, (-1, tables.shape[2])) if tables.ndim == 3 else tables
    return xp.reshape(xp.take(table, xp.reshape(rows, (-1,)), axis=0), (*rows.shape, -1))


def _dot(rows: Array, vector: Array) -> Array:
    """Return the product of each tile's rows with that tile's one row in `vector`."""
    return (rows @ namespace(rows).matrix_transpose(vector))[..., 0]


def _posterior(scores: Array, best: Array, tiles: Tiles, rules: Rules) -> tuple[Array, Array]:
    """Return the mean place and its error, from the log-likelihoods at the tried places.

    A second mode that is far from the `best` one adds to the error, but does not pull at the mean.
    """
    xp = namespace(scores)
    places, widths = tiles.places[:, None, :], tiles.place_widths[:, None, :]
    odds = xp.exp(clamp(scores - xp.take_along_axis(scores, best, axis=2), -NEGLIGIBLE))
    mode = xp.take_along_axis(xp.broadcast_to(places, scores.shape), best, axis=2)
    offsets = xp.astype(signed_gap(places - mode, rules.period, rules.period > 0), scores.dtype)
    nearby = xp.where(xp.abs(offsets) > rules.reach, 0.0, odds)
    shift = _dot(nearby * offsets, widths) / _dot(nearby, widths)

    # The variance between the columns is in half places, and inside one it is (width^2 - 1) / 12.
    offsets = offsets - shift[..., None]
    between = _dot(odds * offsets * offsets, widths)
    within = _dot(odds, (widths * widths - 1) * widths)
    variance = (between / 4 + within / 12) / _dot(odds, widths)
    return (xp.astype(mode[..., 0], scores.dtype) + shift) / 2, xp.sqrt(variance)


def _scatter(z_scores: Array, present: Array) -> tuple[Array, Array]:
    """Return the variance of each row's residuals, and its relative error."""
    xp = namespace(z_scores)
    entries = clamp(row_sums(present), 1.0)
    # Differences along a row cancel any misfit of the surface, and leave the item's own noise.
    steps = z_scores[..., 1:] - z_scores[..., :-1]
    squares = steps * steps
    total = row_sums(squares)
    shares = squares / (total + 1e-20)[..., None]
    error = xp.sqrt(1.5 * clamp(xp.vecdot(shares, shares) - 1 / entries, 0.0))
    return total / (2 * entries), error


def _autocorrelation(z_scores: Array) -> Array:
    """Return the correlation of each row's residuals with those beside them."""
    xp = namespace(z_scores)
    steps = z_scores[..., 1:] - z_scores[..., :-1]
    return 1 - xp.vecdot(steps, steps) / (2 * xp.vecdot(z_scores, z_scores) + 1e-20)


def _host_evidence(
    pooled: np.ndarray, tiles: Tiles, expected: Expectations, rules: Rules
) -> np.ndarray:
    """Return `evidence` for the host, tile by tile.

    Few entries are absent as a rule, so taking their terms off a total halves the product.
    """
    pooled = read_only(pooled)
    found = np.empty((*tiles.items.shape, FINDINGS))
    for at, (means, precision, terms) in enumerate(zip(*expected)):
        tile = Tiles(*(each[at] for each in tiles))
        slopes, offsets = np.hsplit(terms, 2)
        cleaned, scores = _cleaned(pooled, tile, means, precision, rules, offsets.T.copy())
        scores += cleaned @ slopes.T
        best = scores.argmax(axis=1)
        scores -= np.take_along_axis(scores, best[:, None], axis=1)
        scores *= tile.weights[:, None]
        odds = np.exp(np.maximum(scores, -NEGLIGIBLE, out=scores), out=scores)
        _sum_up(pooled, tile, means, precision, rules, odds, best, found[at])
    return found.transpose(2, 0, 1)


@compiled
def _cleaned(
    pooled: np.ndarray,
    tile: Tiles,
    means: np.ndarray,
    precision: np.ndarray,
    rules: Rules,
    offsets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each item's cleaned row, and the sum of the `offsets` of its present entries."""
    real, widths = pooled.dtype.type, tile.widths
    clip, unclipped = real(rules.clip), real(rules.unclipped)
    cleaned = np.empty((len(tile.items), len(widths)), pooled.dtype)
    scores = np.empty((len(tile.items), len(means)), pooled.dtype)
    total = np.zeros(len(means))
    for j in range(len(offsets)):
        for k in range(len(total)):
            total[k] += offsets[j, k]
    for i in range(len(tile.items)):
        entries, gain, root = pooled[tile.items[i]], tile.gains[i], np.sqrt(tile.weights[i])
        values, sums = cleaned[i], scores[i]
        for k in range(len(sums)):
            sums[k] = total[k] if tile.place_widths[k] > 0 else -np.inf
        for j in range(len(widths)):
            values[j] = entries[j] * gain
        if unclipped < 1:
            own_means, own_precision = means[tile.own[i]], precision[tile.own[i]]
            for j in range(len(widths)):
                residual = values[j] - own_means[j]
                factor = clip / unclipped / max(abs(residual * own_precision[j] * root), clip)
                values[j] += real(0) if widths[j] > 1 else residual * (factor - real(1))
        for j in range(len(widths)):
            if values[j] != values[j]:
                values[j], absent = 0, offsets[j]
                for k in range(len(sums)):
                    sums[k] -= absent[k]
    return cleaned, scores


@compiled_sums
def _sum_up(
    pooled: np.ndarray,
    tile: Tiles,
    means: np.ndarray,
    precision: np.ndarray,
    rules: Rules,
    odds: np.ndarray,
    best: np.ndarray,
    found: np.ndarray,
) -> None:
    """Fill a row of `found` for each item, from its `odds` at the tried places and the `best`."""
    real, widths = pooled.dtype.type, tile.widths
    values, present, z_scores = np.empty_like(widths), np.empty_like(widths), np.empty_like(widths)
    for i in range(len(odds)):
        found[i, 0], found[i, 1] = _summed_posterior(odds[i], tile.places[best[i]], tile, rules)
        entries, gain = pooled[tile.items[i]], tile.gains[i]
        count = total = known = real(0)
        for j in range(len(widths)):
            is_present = (entries[j] == entries[j]) & (widths[j] > 0)
            values[j] = entries[j] * gain if is_present else real(0)
            present[j] = real(1) if is_present else real(0)
        for j in range(len(widths)):
            count += present[j]
            total += values[j] * widths[j]
            known += present[j] * widths[j]
        count, own = max(count, real(1)), tile.own[i]
        steps, fourths, _ = _squares(values, present, means[own], precision[own], z_scores)
        found[i, 2] = steps * tile.weights[i] / (2 * count)
        found[i, 3] = math.sqrt(1.5 * max(fourths / (steps + 1e-20) ** 2 - 1 / count, 0.0))
        steps, _, squares = _squares(values, present, means[best[i]], precision[best[i]], z_scores)
        found[i, 4] = 1 - steps / (2 * squares + 1e-20)
        found[i, 5] = total / max(known, real(1))


@compiled_sums
def _squares(
    values: np.ndarray, present: np.ndarray, means: np.ndarray, precision: np.ndarray, z: np.ndarray
) -> tuple[float, float, float]:
    """Fill in a row's `z`. Return the sums of its steps squared and to the 4th, and of z^2."""
    for j in range(len(z)):
        z[j] = (values[j] - means[j]) * precision[j] * present[j]
    steps, fourths, squares, ahead = 0.0, 0.0, np.float64(z[0]) ** 2, z[1:]
    for j in range(len(ahead)):
        step = np.float64(ahead[j] - z[j])
        steps += step * step
        fourths += (step * step) * (step * step)
        squares += ahead[j] * ahead[j]
    return steps, fourths, squares


@compiled_sums
def _summed_posterior(
    odds: np.ndarray, mode: int, tile: Tiles, rules: Rules
) -> tuple[float, float]:
    """Return what `_posterior` does, for one item with these `odds` and its best place, `mode`."""
    real, places, widths = odds.dtype.type, tile.places, tile.place_widths
    period, reach = real(rules.period), real(rules.reach)
    total = first = second = within = nearby = pull = real(0)
    for k in range(len(odds)):
        share, offset = odds[k] * widths[k], real(np.int32(places[k] - mode))
        offset = offset - period if offset + offset >= period else offset
        offset = offset + period if offset + offset < -period else offset
        near_share = share if abs(offset) <= reach else real(0)
        total += share
        first += share * offset
        second += share * offset * offset
        within += share * (widths[k] * widths[k] - real(1))
        nearby += near_share
        pull += near_share * offset
    shift = pull / nearby
    between = max(second - shift * (2 * first - shift * total), 0.0)
    return (mode + shift) / 2, math.sqrt((between / 4 + within / 12) / total)


def _fused_evidence(pooled: Array, tiles: Tiles, expected: Expectations, rules: Rules) -> Array:
    """Return `evidence` for CuPy, with a thread for each entry, and then one for each item."""
    xp, (count, places, width) = namespace(pooled), expected.means.shape
    height = tiles.items.shape[1]
    inputs = (
        "raw T pooled, raw int64 items, raw T gains, raw T weights, raw T widths, raw T means, "
        "raw T precision, int32 height, int32 tried, int32 width, raw int64 own"
    )
    row = (
        "const Row<T> row(at, &pooled[0], items[at], gains[at], weights[at], &widths[0], "
        "&means[0], &precision[0], height, tried, width);"
    )
    by_tile = tiles.items, tiles.gains, tiles.weights, tiles.widths
    given = pooled, *by_tile, expected.means, expected.precision, height, places, width, tiles.own

    clean = elementwise(
        "clean_rows",
        f"{inputs}, T clip, T unclipped",
        "T cleaned, T present",
        f"const ptrdiff_t at = i / width; {row} "
        "row.clean(i % width, own[at], clip, unclipped, cleaned, present)",
        "evidence.cu",
    )
    rows = xp.empty((count, height, 2 * width), dtype=pooled.dtype)
    clean(*given, rules.clip, rules.unclipped, rows[..., :width], rows[..., width:])
    scores = rows @ xp.matrix_transpose(expected.terms)

    sum_up = elementwise(
        "sum_up_rows",
        f"{inputs}, raw T scores, raw int32 places, raw T place_widths, T reach, int32 period",
        "T position, T spread, T variance, T error, T autocorrelation, T level",
        f"const ptrdiff_t at = i, first = i / height * tried; {row} "
        "const int best = posterior(&scores[i * tried], weights[i], &places[first], "
        "&place_widths[first], tried, reach, period, position, spread); "
        "row.residuals(own[i], best, variance, error, autocorrelation, level)",
        "evidence.cu",
    )
    found = xp.empty((FINDINGS, count, height), dtype=pooled.dtype)
    sum_up(*given, scores, tiles.places, tiles.place_widths, rules.reach, rules.period, *found)
    return found
