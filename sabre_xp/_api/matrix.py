"""Order a matrix: check it, set blank items aside, and run a method on the rest."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from .._backend.blocks import single_threaded_blas
from .._engine import MatrixData, TableData, assess_given
from .._engine.refine import Curves, Measurements
from .._estimate import STABLE, Doubt, Estimate, doubts_of
from .._input import Input, Survey, listing, named, surveyed
from .._options import FOR_HEAT_MAPS, Deltas, Options, checked_deltas
from .._paper.algorithm import paper, theorem_deltas
from .._paper.noise_level import estimate_sigma
from .._table import Cells
from .plan import blocks_for, plan, require_room, spare_bytes
from .solver import Solver, with_end_rows


@dataclass(frozen=True)
class Outcome:
    """An order, the reasons to doubt it, other `notes` for the caller, and what was used."""

    estimate: Estimate
    doubts: list[Doubt]
    notes: list[str]
    method: str
    sigma: float
    deltas: Deltas | None
    kappa: float | None

    @property
    def is_stable(self) -> bool:
        """Return whether the order comes back when parts of the data count more or less."""
        return self.estimate.stability >= STABLE


def order_matrix(
    given: Input, options: Options, rows: Cells | None = None, model: type[Curves] = Measurements
) -> Outcome:
    """Return the order of a matrix, with its doubts and the notes for the caller.

    If the matrix compares the `rows` of a table, the engine fits that `model` to them.
    """
    deltas = _thresholds(options, given.matrix.n)
    is_sketch = options.method in FOR_HEAT_MAPS
    method, largest_exact = plan(given.matrix, "auto" if is_sketch else options.method)
    # The products on a matrix's nodes are small, and BLAS's idle threads would spin against ours.
    has_large_products = method == "paper" or rows is not None
    blas = nullcontext() if has_large_products else single_threaded_blas()
    with blocks_for(given.matrix, method), blas:
        given, facts = _uploaded_and_surveyed(given, method)
        blank = _set_aside(facts, method, deltas)
        items = np.flatnonzero(~blank)
        data = MatrixData(given.matrix.subset(items), given.sense)
        if rows is not None:
            data = TableData(data.matrix, given.sense, rows.take(items), model)
        rng = np.random.default_rng(options.seed)
        kappa = None
        if method == "paper":
            run = paper(data.matrix, facts, given.sense, deltas, options)
            estimate = assess_given(data, run.position, options.shape, rng)
            sigma, deltas, kappa = run.sigma, run.deltas, run.kappa
        else:
            solver = Solver(facts, options.shape, largest_exact, rng, is_sketch)
            estimate, sigma = _by_default_method(solver, data, items, options.sigma)
        estimate = with_end_rows(estimate, data.matrix)

    estimate = estimate.with_blanks(blank)
    doubts = doubts_of(estimate, options.shape, facts.constant, facts.backwards)
    return Outcome(estimate, doubts, _notes(given, facts, blank), method, sigma, deltas, kappa)


def _uploaded_and_surveyed(given: Input, method: str) -> tuple[Input, Survey]:
    """Return the input, kept on the back end if it fits there, and what its checks found."""
    matrix = given.matrix if method == "landmark" else given.matrix.in_memory()
    uploaded = matrix.uploaded(spare_bytes(given.matrix, method))
    given, facts = surveyed(replace(given, matrix=uploaded))
    if given.matrix is not uploaded:
        require_room(given.matrix, method)  # a mirrored copy has taken some of the free memory
    return given, facts


def _set_aside(facts: Survey, method: str, deltas: Deltas | None) -> np.ndarray:
    """Return which items the method does not see: as a rule, the blank ones."""
    # Given thresholds ask for the pseudocode to the letter, on every item.
    if deltas is not None or (method == "paper" and facts.constant):
        return np.zeros_like(facts.blank)
    return facts.blank


def _thresholds(options: Options, n: int) -> Deltas | None:
    """Return the deltas that the caller gave or named, or None if they are to be calibrated."""
    if isinstance(options.deltas, str) and options.deltas == "theorem":
        return theorem_deltas(n)
    return None if options.deltas is None else checked_deltas(options.deltas)


def _by_default_method(
    solver: Solver, data: MatrixData, items: np.ndarray, sigma: float | None
) -> tuple[Estimate, float]:
    """Return the default method's estimate, and the noise level.

    A `sigma` that the caller gives rescales the standard errors.
    """
    if not len(items):
        return Estimate.unknown(0), sigma or 0.0
    estimate = solver.order(data, items).aligned_with(items)
    measured = estimate_sigma(data.matrix, estimate.order)
    if sigma is None:
        return estimate, measured
    factor = max(sigma / measured, 1e-9) if measured else 1  # an infinite error stays so
    return replace(estimate, spread=estimate.spread * factor, error_scale=factor), sigma


def _notes(given: Input, facts: Survey, blank: np.ndarray) -> list[str]:
    """Return the warnings about missing pairs and blank items."""
    n, messages = len(blank), list(facts.remarks)
    if facts.missing:
        messages.append(
            f"{facts.missing:,} of the {n * (n - 1) // 2:,} pairs are NaN, and are treated as "
            "missing. If they mean that two items have nothing in common, fill them in."
        )
    if blank.any() and not facts.constant:
        messages.append(
            f"These items have rows of only NaN, zeros or the least similarity, so nothing places "
            f"them, and they come last: {listing(named(given.labels, np.flatnonzero(blank)))}."
        )
    return messages
