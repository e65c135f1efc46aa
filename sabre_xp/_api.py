"""`sabre`: check the input, run a method, and wrap up the result."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ._assess import Estimate, doubts_of
from ._errors import InputError, SeriationWarning
from ._input import Input, Survey, survey, unwrap
from ._methods.exact import Solver
from ._methods.given import assess_given
from ._methods.paper import Deltas, paper, require_leave_out_size, theorem_deltas
from ._methods.plan import plan
from ._options import (
    KINDS,
    SHAPES,
    checked_deltas,
    checked_seed,
    non_negative,
    require_choice,
    resolve_method,
)
from ._progress import listener_for, listening
from ._result import Seriation, make_result
from ._stages.noise_level import estimate_sigma

NAMED_IN_A_WARNING = 10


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
) -> Seriation:
    """Recover the hidden order of n items from a noisy matrix of their similarities.

    The model is A[i, j] = F[rank[i], rank[j]] + noise, where the entries of F fall away from its
    diagonal (a Robinson matrix).

    Parameters
    ----------
    A : array, DataFrame, SciPy sparse matrix, networkx graph, Dask array, or condensed vector
        Symmetric, up to rounding. NaN marks a pair that was never observed. It is never changed.
    method : {"auto", "adaptive", "landmark", "paper"}
        The first three are one engine, which takes n^2 time. "adaptive" first loads all of `A` to
        try for the exact order of a noiseless matrix, "landmark" only ever reads `A` in blocks, and
        "auto" picks between those two by size.
        "paper" is the published pseudocode: pick it to study the algorithm.
    backend : {None, "numpy", "cupy", "auto"}
        None computes where `A` lives. "auto" takes a GPU if one is usable, and else the CPU.
    kind : {"similarity", "distance"}
        Whether large or small entries mean that two items are close.
    sigma : float, optional
        Bound on the noise's standard deviation, estimated if not given. It sets the 5 sigma rule
        of "paper", and the width of the intervals of the other methods.
    deltas : four floats or "theorem", optional
        The thresholds of "paper", calibrated from `A` if not given.
    split : {"thirds", "leave-out"}
        The sample splitting of "paper". "leave-out" is limited to 200 items.
    seed : int
        The same input and seed give the same result.
    progress : bool, optional
        By default a bar appears on a terminal or in a notebook once the work is long.
    shape : {"auto", "line", "circle"}
        Whether the order closes into a ring. "auto" lets the data decide.

    Returns
    -------
    Seriation
        Of an order and its reverse, the one whose ranks do not correlate negatively with the input
        order. "paper" keeps the direction that its pseudocode picks.

    Raises
    ------
    InputError
        If the matrix or an option cannot be used.
    BackendError
        If the back end cannot run, or the job does not fit in its memory.

    Warns
    -----
    SeriationWarning
        If the data do not support one linear order, or some of them are missing.

    Examples
    --------
    >>> x = np.array([0.0, 0.9, 0.2, 1.0, 0.5])
    >>> sabre(abs(x[:, None] - x), kind="distance").order
    array([0, 2, 4, 1, 3])
    """
    method, seed = resolve_method(method, deltas, split), checked_seed(seed)
    require_choice("kind", kind, KINDS)
    require_choice("shape", shape, SHAPES)
    if method == "paper" and shape == "circle":
        raise InputError('method="paper" finds only lines. Leave it out to use shape="circle".')
    sigma = None if sigma is None else non_negative("sigma", sigma)
    if progress not in (None, True, False):
        raise InputError(f"progress must be None, True or False, not {progress!r}.")
    given = unwrap(A, kind, backend)
    thresholds = _thresholds(deltas, given.matrix.n)
    if split == "leave-out":
        require_leave_out_size(given.matrix.n)

    with given.matrix.backend.active(), listening(listener_for(progress)):
        method, largest_exact = plan(given.matrix, method)
        if progress is not False:
            given.matrix.backend.announce_compiling()
        given = replace(given, matrix=given.matrix.uploaded())
        facts = survey(given)
        # Given thresholds ask for the pseudocode to the letter, on every item.
        blank = facts.blank & (thresholds is None) & (not facts.constant or method != "paper")
        items = np.flatnonzero(~blank)
        matrix, rng = given.matrix.subset(items), np.random.default_rng(seed)
        if method == "paper":
            run = paper(matrix, facts, given.sense, sigma, thresholds, split, seed)
            estimate = assess_given(matrix, given.sense, run.position, shape, rng)
            sigma, thresholds = run.sigma, run.deltas
        elif len(items):
            solver = Solver(facts, given.sense, shape, largest_exact, rng)
            estimate = solver.order(matrix, items).aligned_with(items)
            estimate, sigma = _with_sigma(estimate, estimate_sigma(matrix, estimate.order), sigma)
        else:
            estimate, sigma = Estimate.unknown(0), sigma or 0.0

    estimate = estimate.with_blanks(blank)
    doubts = doubts_of(estimate, shape, facts.constant, facts.backwards)
    for message in (*_notes(given, facts, blank), *(doubt.value for doubt in doubts)):
        warnings.warn(message, SeriationWarning, stacklevel=2)
    return make_result(estimate, doubts, given, method, sigma, thresholds)


def _thresholds(deltas: Sequence[float] | str | None, n: int) -> Deltas | None:
    if isinstance(deltas, str) and deltas == "theorem":
        return theorem_deltas(n)
    return None if deltas is None else checked_deltas(deltas)


def _with_sigma(estimate: Estimate, measured: float, given: float | None) -> tuple[Estimate, float]:
    """A noise level that the caller gives rescales the standard errors."""
    if given is None:
        return estimate, measured
    factor = max(given / measured, 1e-9) if measured else 1  # an infinite error stays so
    return replace(estimate, spread=estimate.spread * factor), given


def _notes(given: Input, facts: Survey, blank: np.ndarray) -> list[str]:
    n, messages = len(blank), []
    if facts.missing:
        messages.append(
            f"{facts.missing:,} of the {n * (n - 1) // 2:,} pairs are NaN, and are treated as "
            "missing. If they mean that two items have nothing in common, fill them in."
        )
    if blank.any() and not facts.constant:
        items = np.flatnonzero(blank)
        names = ", ".join(map(given.name, items[:NAMED_IN_A_WARNING]))
        more = f" and {len(items) - NAMED_IN_A_WARNING:,} more" * (len(items) > NAMED_IN_A_WARNING)
        messages.append(
            f"These items have rows of only NaN, zeros or the least similarity, so nothing places "
            f"them, and they come last: {names}{more}."
        )
    return messages
