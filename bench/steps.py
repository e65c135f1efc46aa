"""Draw one small problem as it goes through the steps of the default method."""

import numpy as np
from matplotlib.figure import Figure

from sabre_xp import metrics, models
from sabre_xp._engine import MatrixData, propose
from sabre_xp._engine.assess import assess
from sabre_xp._engine.choose import MatrixLikelihood, Neighbours, Problem, select
from sabre_xp._engine.choose.score import score
from sabre_xp._input import unwrap
from sabre_xp._orders import in_order, inverse

PROPOSERS = {
    "tour": propose.tour,
    "SABRE": propose.sabre,
    "axis": propose.axis,
    "spectral": propose.spectral,
}


def heat_map(axes, matrix, title):
    low, high = np.quantile(matrix, [0.4, 0.995])
    axes.imshow(matrix, vmin=low, vmax=high)
    axes.set(title=title, xticks=[], yticks=[])


def facing(position, truth):
    """An order and its reverse are one answer, so all are drawn the same way round."""
    return position * np.sign(np.corrcoef(position, truth)[0, 1])


def places(axes, position, truth, title):
    axes.plot(facing(position, truth), truth, ".", markersize=2)
    axes.set(title=title, xlabel="place found", ylabel="true place", xticks=[], yticks=[])
    axes.set_box_aspect(1)


def lines(panel, summary, proposals, truth):
    """Each proposer's line, with its score."""
    panel.suptitle("2. Propose: four orders, with scores")
    for axes, (name, orders) in zip(panel.subplots(2, 2).flat, proposals.items()):
        (line,) = (each for each in orders if not each.ring)
        axes.plot(facing(inverse(line.order)[summary.nodes], truth), truth, ".", markersize=1)
        axes.set(xlabel=f"{name}: {score(summary, line):.2f}", xticks=[], yticks=[])


def figure_of_steps():
    problem = models.plant(models.band(0.03), 400, sigma=0.35, seed=2)
    A, truth, rng = problem.matrix, problem.truth, np.random.default_rng(0)
    data = MatrixData(unwrap(A, "similarity", None).matrix, sense=1)
    neighbours = Neighbours(Problem(data, "auto", rng, may_part=True))
    summary = neighbours.problem.summary
    start = neighbours.problem.unfolded(neighbours.best_proposal())
    refined = neighbours.refined(start.proposal)
    first = assess(refined.placed, refined.ring, neighbours.rivals_of(refined))
    likelihood = MatrixLikelihood(neighbours, refined)
    field = select(likelihood.candidates(refined), likelihood)
    final = assess(field.winner.placed, field.winner.ring, likelihood.rivals(field))
    proposals = {name: proposer(summary, rng) for name, proposer in PROPOSERS.items()}
    # The manual says that the likelihood mends this order.
    assert metrics.l1(final.rank, truth) < 2 < 20 < metrics.l1(first.rank, truth)

    figure = Figure(figsize=(13, 7), layout="constrained")
    panels = figure.subfigures(2, 4).ravel()
    lines(panels[2], summary, proposals, truth)
    given, nodes, scored, placed, links, mended, result = (
        panel.subplots() for panel in np.delete(panels, 2)
    )
    heat_map(given, A, f"The input: {len(A)} shuffled items")
    heat_map(nodes, summary.values, f"1. Summarise: {summary.count} nodes")
    heat_map(scored, in_order(summary.values, start.proposal.order), "The least score wins")
    places(placed, first.position, truth, "3. Refine: each item is placed")
    links.plot(first.aligned_with(truth).links, linewidth=0.8)
    links.set(title=f"Not firm: stability {first.stability:.2f}", xlabel="place found")
    links.set(ylabel="link, from 0 to 1", xticks=[], yticks=[], ylim=(0, 1.05), box_aspect=1)
    places(mended, final.position, truth, "4. Choose: the best fit wins")
    heat_map(result, in_order(A, final.order), f"5. Assess: stability {final.stability:.2f}")
    return figure
