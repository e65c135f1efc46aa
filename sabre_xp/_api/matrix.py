"""Order a matrix: check it, set blank items aside, and run a method on the rest."""

from dataclasses import dataclass, replace

import numpy as np

from .._engine import MatrixData, TableData, assess_given
from .._engine.assess import Doubt, Estimate, doubts_of
from .._engine.refine import Curves, Measurements
from .._input import Input, Survey, listing, named, surveyed
from .._options import Deltas, Options, checked_deltas
from .._paper.algorithm import paper, theorem_deltas
from .._paper.leave_out import require_leave_out_size
from .._paper.noise_level import estimate_sigma
from .._table import Cells
from .plan import blocks_for, plan, require_room, spare_bytes
from .solver import Solver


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


def order_matrix(
    given: Input, options: Options, rows: Cells | None = None, model: type[Curves] = Measurements
) -> Outcome:
    """If the matrix compares the `rows` of a table, the engine fits that `model` to them."""
    sigma, deltas, shape = options.sigma, _thresholds(options, given.matrix.n), options.shape
    if options.split == "leave-out":
        require_leave_out_size(given.matrix.n)
    method, largest_exact = plan(given.matrix, options.method)
    with blocks_for(given.matrix, method):
        uploaded = given.matrix.uploaded(spare_bytes(given.matrix, method))
        given, facts = surveyed(replace(given, matrix=uploaded))
        if given.matrix is not uploaded:
            require_room(given.matrix, method)  # a mirrored copy has taken some of the free memory
        # Given thresholds ask for the pseudocode to the letter, on every item.
        blank = facts.blank & (deltas is None) & (not facts.constant or method != "paper")
        items = np.flatnonzero(~blank)
        matrix, rng = given.matrix.subset(items), np.random.default_rng(options.seed)
        data = MatrixData(matrix, given.sense)
        if rows is not None:
            data = TableData(matrix, given.sense, rows.take(items), model)
        kappa = None
        if method == "paper":
            run = paper(matrix, facts, given.sense, deltas, options)
            estimate = assess_given(data, run.position, shape, rng)
            sigma, deltas, kappa = run.sigma, run.deltas, run.kappa
        elif len(items):
            solver = Solver(facts, shape, largest_exact, rng)
            estimate = solver.order(data, items).aligned_with(items)
            estimate, sigma = _with_sigma(estimate, estimate_sigma(matrix, estimate.order), sigma)
        else:
            estimate, sigma = Estimate.unknown(0), sigma or 0.0

    estimate = estimate.with_blanks(blank)
    doubts = doubts_of(estimate, shape, facts.constant, facts.backwards)
    return Outcome(estimate, doubts, _notes(given, facts, blank), method, sigma, deltas, kappa)


def _thresholds(options: Options, n: int) -> Deltas | None:
    if isinstance(options.deltas, str) and options.deltas == "theorem":
        return theorem_deltas(n)
    return None if options.deltas is None else checked_deltas(options.deltas)


def _with_sigma(estimate: Estimate, measured: float, given: float | None) -> tuple[Estimate, float]:
    """A noise level that the caller gives rescales the standard errors."""
    if given is None:
        return estimate, measured
    factor = max(given / measured, 1e-9) if measured else 1  # an infinite error stays so
    return replace(estimate, spread=estimate.spread * factor, caution=factor), given


def _notes(given: Input, facts: Survey, blank: np.ndarray) -> list[str]:
    n, messages = len(blank), []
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
