"""The contest among the orders of a table."""

from dataclasses import replace

import numpy as np

from ..._estimate import STABLE, Estimate
from ..._orders import ranks
from ..._table import Cells, first_component
from ..assess import assess
from ..data import TableData
from ..propose import Proposal
from ..refine import Measurements, Placement
from .candidates import Candidates, FirstAnswer
from .misfit import TableMisfit


def contest_table(data: TableData, answer: FirstAnswer) -> Estimate | None:
    """Return the best order that leaves only noise, or None if the verdict stands."""
    verdict, first = answer.verdict, answer.placed
    if answer.is_firm or verdict.parts:
        return None
    misfit = TableMisfit.of(data.rows, data.model, first, verdict.ring)
    # Curves fit a ring that is cut open as well as a closed one, so the judge's test counts.
    candidates = Candidates(misfit, data.matrix.n, likelier="circle")
    answer.enter_proposals(candidates, data)
    if answer.shape != "circle":
        component = first_component(data.rows, first.position)
        *_, placed = data.passes(Placement.at(np.argsort(component), 0), False)
        # Any order that was searched for has fitted about a nat of noise in each curve.
        candidates.enter(placed, False, head_start=data.rows.shape[1])
    # Take the best candidate that leaves only noise, if any ranks above the first answer.
    for _, placed, ring in candidates.ranking:
        if placed is first:
            break
        if misfit.leaves_only_noise(placed, ring):
            order = verdict.summary.node_order(ranks(placed.position), ring)
            return assess(replace(verdict, best=Proposal(order, ring)), placed)
    return None


def fits_better(rows: Cells, rival: Estimate, plain: Estimate) -> bool:
    """Return whether the `rival` order of some measurements fits clearly better than the other."""
    # Rows whose sizes differ many times over defeat the model, and leave the plain order unstable.
    if plain.stability < STABLE <= rival.stability:
        return True
    if plain.stability >= STABLE and (plain.has_groups or plain.branched):
        return False  # the misfit is that of one line, and would not do the parts justice
    first, second = Placement.at(plain.order, 0), Placement.at(rival.order, 0)
    misfit = TableMisfit.of(rows, Measurements, first, plain.circular)
    clearly = 2 * rows.shape[1]  # twice what an order gains by fitting the noise in each curve
    return misfit(second, rival.circular) + clearly < misfit(first, plain.circular)
