"""The methods "path" and "clusters": from the default's first answer to a smooth heat map."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrange import directed
from .._backend import Backend
from .._estimate import Estimate
from .._input import Input, TableInput
from .._options import Options
from .._orders import inverse, ranks
from .._path import Clustering, Similarities, shortened_path, with_blank_leaves
from .._result.similarities import column_similarities, matrix_similarities, row_similarities
from .._table import METRICS
from .matrix import Outcome
from .table import TableOutcome

NO_START = np.empty(0, np.int64)
NO_PAIRS = np.empty((0, 2), np.int64)


def matrix_heat_map(found: Outcome, given: Input, start: np.ndarray, options: Options) -> Outcome:
    """Return the outcome with a matrix's items in the order of the method."""
    axis = _Axis(matrix_similarities(given), given.same, given.matrix.backend, options)
    return replace(found, estimate=axis.ordered(found.estimate, start), method=options.method)


def table_heat_map(
    found: TableOutcome, given: TableInput, start: np.ndarray, options: Options
) -> TableOutcome:
    """Return the outcome with a table's rows in the order of the method, and its columns too."""
    down = _Axis(row_similarities(given.table, found.locator), None, given.table.backend, options)
    by_columns = column_similarities(given.table, METRICS.get(options.metric or ""))
    rows = down.ordered(found.rows.estimate, start)
    columns = replace(down, similarities=by_columns).ordered(found.columns, NO_START)
    outcome = replace(found.rows, estimate=rows, method=options.method)
    return replace(found, rows=outcome, columns=columns)


@dataclass(frozen=True)
class _Axis:
    """The `similarities` of the items on one axis, and that of an item with its `same` if known."""

    similarities: Similarities
    same: float | None
    backend: Backend
    options: Options

    def ordered(self, found: Estimate, start: np.ndarray) -> Estimate:
        """Return the estimate for the method's order, which runs from the end nearer to `start`.

        The group of the start comes first. With none, it follows the input. Blank items stay last.
        """
        is_blank = np.isinf(found.spread)
        items, blank = found.order[~is_blank[found.order]], np.flatnonzero(is_blank)
        if len(items) < 2:
            found = directed(found, start, NO_PAIRS)
            tree = with_blank_leaves(np.empty((0, 4)), items, found.order[len(items) :])
            return replace(found, tree=tree) if self.options.method == "clusters" else found
        if self.options.method == "path":
            rng = np.random.default_rng(self.options.seed)
            return _along(found, shortened_path(self.similarities, items, rng), start)

        members = np.sort(items)
        square, place = self.similarities(members), members.searchsorted
        clustering = Clustering(square, place(items), self.same, self.backend)
        path = members[clustering.order()]
        # Moving the start's group to the front could tear the tree, so that only picks the end.
        first = _along(found, path, start).order[0]
        if first != path[0]:
            path = path[::-1] if first == path[-1] else members[clustering.order(place(first))]
        tree = with_blank_leaves(clustering.tree, members, blank)
        return replace(_moved(found, np.append(path, blank)), tree=tree)


def _along(found: Estimate, path: np.ndarray, start: np.ndarray) -> Estimate:
    """Return the estimate for a path, turned and with its groups moved to suit the `start`."""
    path = path[::-1] if _runs_backwards(path, start) else path
    moved = _moved(found, np.append(path, np.flatnonzero(np.isinf(found.spread))))
    return directed(moved, start, NO_PAIRS) if moved.has_groups else moved


def _runs_backwards(path: np.ndarray, start: np.ndarray) -> bool:
    """Return whether the `start` items lie in the later half of a path.

    If they settle nothing, the input order does, and failing that the indices of the two ends.
    """
    from_middle = np.arange(len(path)) - (len(path) - 1) / 2
    lateness = from_middle[np.isin(path, start)].sum()
    if lateness != 0:
        return bool(lateness > 0)
    trend = from_middle @ ranks(path)
    if trend != 0:
        return bool(trend < 0)
    return bool(path[-1] < path[0])


def _moved(found: Estimate, order: np.ndarray) -> Estimate:
    """Return the estimate for another order of the same items, which is one line.

    An item's distance from its old place adds to its error. Two new neighbours get the weakest of
    the links that lay between them.
    """
    rank, old = inverse(order), found.rank
    placed = np.isfinite(found.spread)
    either_way = rank - old, rank - (placed.sum() - 1 - old)
    moves = min(either_way, key=lambda gaps: abs(gaps[placed]).sum())
    # `reduceat` takes the minimum from each index to the next, of which every other one is wanted.
    between = np.sort(np.column_stack([old[order[:-1]], old[order[1:]]]), axis=1)
    links = np.minimum.reduceat(np.append(found.links, 1), between.ravel())[::2]
    line = replace(
        Estimate.exact(order),
        spread=np.hypot(found.spread, moves),
        links=links,
        stability=found.stability,
        noise=found.noise,
        group_models=(),
    )
    has_parts = found.has_groups or found.branched
    return line.in_parts(found.groups, found.branched) if has_parts else line
