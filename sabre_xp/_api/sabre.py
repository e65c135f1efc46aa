"""`sabre`: check the input, run a method, and wrap up the result."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from .._arrange import directed
from .._backend import Backend, cuda, falling_back
from .._backend.compiled import compiling_announced
from .._errors import InputError, SeriationWarning
from .._input import (
    KnownOrder,
    checked_before,
    checked_start,
    index_names,
    remarks_on,
    unwrap,
    unwrap_table,
)
from .._options import (
    FOR_HEAT_MAPS,
    INPUT_KINDS,
    SHAPES,
    Options,
    checked_seed,
    non_negative,
    require_choice,
    resolve_method,
)
from .._path import require_clustering_room
from .._progress import is_watched, listener_for, listening
from .._result import Seriation
from .._table import METRICS, TREATMENTS
from .heat_map import matrix_heat_map, table_heat_map
from .matrix import Outcome, order_matrix
from .results import matrix_result, table_result, with_index_names, with_known_pairs
from .table import order_table


def sabre(
    A: Any,
    *,
    method: str = "auto",
    backend: str | None = None,
    kind: str = "similarity",
    sigma: float | None = None,
    deltas: Sequence[float] | str | None = None,
    split: str = "thirds",
    seed: int = 0,
    progress: bool | None = None,
    shape: str = "auto",
    metric: str | None = None,
    treat_as: str = "auto",
    start: Any = None,
    before: Iterable[Sequence[Hashable]] | None = None,
    kappa: float | None = None,
) -> Seriation:
    """Recover the hidden order of n items from their noisy similarities, or their features.

    The model is A[i, j] = F[rank[i], rank[j]] + noise, where the entries of F fall away from its
    diagonal (a Robinson matrix).

    Parameters
    ----------
    A : array, DataFrame, SciPy sparse matrix, networkx graph, store, or condensed vector
        Symmetric, up to rounding. NaN marks a pair that was never observed. It is never changed.
        With kind="table" it is items by features, and NaN marks a missing cell. A store, such as a
        Zarr array or a data set of h5py, is read in blocks, and so is a Dask array or frame.
    method : {"auto", "clusters", "path", "paper", "adaptive", "landmark"}
        "auto" is the default method, which takes n^2 time. "clusters" and "path" are for heat maps:
        they seek no hidden order, and give no warning of their `doubts`. The first puts the leaves
        of the average-linkage tree in their best order, and the second only makes neighbours as
        alike as it can. "paper" is the published pseudocode: pick it to study the algorithm. The
        other two are settings of the default, between which "auto" picks by size: "adaptive" first
        loads all of `A` to try for the exact order of a noiseless matrix, and "landmark" only ever
        reads `A` in blocks.
    backend : {None, "numpy", "cupy", "auto"}
        None computes where `A` lives. "auto" takes a GPU if one is usable, the job is large and it
        fits, and else the CPU.
    kind : {"similarity", "distance", "table"}
        Whether large or small entries mean that two items are close, or `A` is a table. A table
        takes time and memory linear in n, and its columns are ordered too.
    sigma : float, optional
        Bound on the noise's standard deviation, estimated if not given. It scales the threshold of
        stage 3 in "paper", and the width of the intervals of the default. For a table it refers to
        the similarities of the rows.
    deltas : four floats or "theorem", optional
        The thresholds of "paper". If they are not given, the mean is taken off `A`, and they are
        calibrated from that.
    split : {"thirds", "leave-out"}
        The sample splitting of "paper". "leave-out" is slow only if the fourth delta is above 0.
    seed : int
        The same input and seed give the same result.
    progress : bool, optional
        By default a bar appears on a terminal or in a notebook once the work is long.
    shape : {"auto", "line", "circle"}
        Whether the order closes into a ring. "auto" lets the data decide. A "circle" is not split
        at weak links.
    metric : str, optional
        For a table: one of those of `similarity`. Leave it out unless your field prescribes one.
    treat_as : {"auto", "counts", "measurements", "coordinates", "genotypes"}
        What a table holds, if it has no `metric`. Counts, shares and incidence are compared by a
        row's shares, and by its total only if that follows the order. Each column of measurements
        has its own unit, and coordinates, such as principal components, have one for all. Rows of
        genotypes are alike up to their signs.
    start : item or list of items, optional
        An item is a label, or an index if `A` has no labels. A line runs from the end that is
        nearer to these, a circle is cut there, and every branch runs away from them. For an
        AnnData the default is `uns["iroot"]`.
    before : pairs of items, optional
        In the result the first of each pair precedes the second. The pairs settle the direction,
        unless `start` does, and the order otherwise changes as little as it can.
    kappa : float, optional
        Stage 3 of "paper" decides a pair whose sum reaches `kappa * sigma * sqrt(n log n)`. If not
        given, it is the paper's 5 with `deltas`, and is calibrated without. Giving it selects
        "paper".

    Returns
    -------
    Seriation
        With no `start` or `before`, its direction is that in which the ranks do not correlate
        negatively with the input order, or for "paper" the one that its pseudocode picks.

    Raises
    ------
    InputError
        If the matrix or an option cannot be used.
    BackendError
        If the back end cannot run, or the job does not fit in its memory.

    Warns
    -----
    SeriationWarning
        If the data do not support one linear order, some of them are missing, or they contradict
        a pair of `before`.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.array([0.0, 0.9, 0.2, 1.0, 0.5])
    >>> sabre(abs(x[:, None] - x), kind="distance").order
    array([0, 2, 4, 1, 3])
    >>> sabre(abs(x[:, None] - x), kind="distance", start=3).order
    array([3, 1, 4, 2, 0])
    >>> sabre(abs(x[:, None] - x), kind="distance", before=[(1, 0), (2, 4)]).order
    array([3, 1, 2, 4, 0])
    >>> corners = np.array([[0, 0], [3, 1], [0, 1], [3, 0.1]])
    >>> distances = np.linalg.norm(corners[:, None] - corners, axis=2)
    >>> sabre(distances, kind="distance", method="path").order
    array([0, 2, 1, 3])
    """
    method = resolve_method(method, deltas, kappa, split)
    seed = checked_seed(seed)
    require_choice("kind", kind, INPUT_KINDS)
    require_choice("shape", shape, SHAPES)
    if method in ("paper", *FOR_HEAT_MAPS) and shape == "circle":
        raise InputError(f'method="{method}" finds only lines. Leave it out to use shape="circle".')
    sigma = None if sigma is None else non_negative("sigma", sigma)
    kappa = None if kappa is None else non_negative("kappa", kappa)
    if progress not in (None, True, False):
        raise InputError(f"progress must be None, True or False, not {progress!r}.")
    _check_table_options(kind, method, metric, treat_as)
    start = checked_start(start, A)
    before = checked_before(before)
    if method in FOR_HEAT_MAPS and before:
        raise InputError(
            f'method="{method}" cannot keep the pairs of `before`. Use `start` for its direction, '
            "or leave the method out."
        )
    options = Options(
        method, sigma, deltas, kappa, split, seed, shape, metric, treat_as, start, before
    )

    run = _run_on_table if kind == "table" else partial(_run_on_matrix, kind)
    outcome, result = falling_back(partial(run, A, options, progress), backend)
    # A heat map need not have one true order, so its doubts get no warning.
    doubts = [] if method in FOR_HEAT_MAPS else [doubt.value for doubt in outcome.doubts]
    for message in (*remarks_on(A), *outcome.notes, *doubts):
        warnings.warn(message, SeriationWarning, stacklevel=2)
    return with_index_names(result, *index_names(A, kind))


def _check_table_options(kind: str, method: str, metric: str | None, treat_as: str) -> None:
    """Raise if `metric` or `treat_as` is unknown, or would be ignored."""
    if metric is not None:
        if kind != "table":
            raise InputError('A metric compares the rows of a table. Pass kind="table" with it.')
        require_choice("metric", metric, tuple(METRICS))
    require_choice("treat_as", treat_as, ("auto", *TREATMENTS))
    if treat_as == "auto":
        return
    if kind != "table":
        raise InputError(f'treat_as={treat_as!r} describes a table. Pass kind="table" with it.')
    if metric or method == "paper":
        other = f"metric={metric!r}" if metric else 'method="paper"'
        raise InputError(f"{other} would ignore treat_as={treat_as!r}. Leave one of them out.")


def _run_on_matrix(
    kind: str, A: Any, options: Options, progress: bool | None, backend: str | None
) -> tuple[Outcome, Seriation]:
    """Order a matrix on one back end, and return the outcome and its `Seriation`."""
    given = unwrap(A, kind, backend, gram=options.method == "paper")
    known = KnownOrder.of(options.start, options.before, given.labels, given.matrix.n)
    if options.method == "clusters":
        require_clustering_room(given.matrix.n, given.matrix.dtype.itemsize, "items")
    with _working(given.matrix.backend, progress):
        outcome = order_matrix(given, options)
        if options.method in FOR_HEAT_MAPS:
            outcome = matrix_heat_map(outcome, given, known.start, options)
        else:
            estimate = directed(outcome.estimate, known.start, known.pairs)
            outcome = replace(outcome, estimate=estimate)
    outcome = with_known_pairs(outcome, known, given.labels)
    return outcome, matrix_result(outcome, given)


def _run_on_table(
    A: Any, options: Options, progress: bool | None, backend: str | None
) -> tuple[Outcome, Seriation]:
    """Order a table on one back end, and return the outcome for its rows and its `Seriation`."""
    given = unwrap_table(A, backend)
    known = KnownOrder.of(options.start, options.before, given.labels, given.table.n)
    if options.method == "clusters":
        require_clustering_room(max(given.table.shape), 8, "rows or columns")
    with _working(given.table.backend, progress):
        found = order_table(given, options, known)
        if options.method in FOR_HEAT_MAPS:
            found = table_heat_map(found, given, known.start, options)
    found = replace(found, rows=with_known_pairs(found.rows, known, given.labels))
    return found.rows, table_result(found, given)


@contextmanager
def _working(backend: Backend, progress: bool | None) -> Iterator[None]:
    """Make a back end current inside the block, and report progress and compilation there."""
    if backend.name == "cupy" and is_watched(progress):
        cuda.announce_compiling()
    for_host = compiling_announced() if is_watched(progress) else nullcontext()
    with backend.active(), for_host, listening(listener_for(progress)):
        yield
