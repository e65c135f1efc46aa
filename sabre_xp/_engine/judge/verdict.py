"""The one rule that picks among the proposals."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..._orders import ranks
from ..._progress import stage
from ..graph import opened
from ..propose import Proposal
from ..summarise import Summary
from .branches import find_branches
from .chance import beats_chance
from .groups import find_groups
from .parts import Parts
from .rings import is_closed, is_hollow
from .score import has_trend, is_thin, score

TOLERANCE = 0.2  # of the score: the true order need not be the one that best suits noisy neighbours

Ranking = list[tuple[float, Proposal]]  # each with its score, from the best down


@dataclass(frozen=True)
class Verdict:
    """The `best` order of a summary, and what the judge found of its shape.

    It is `thin` if it follows a thin curve, and `noise` if there is no more order than by chance.
    `parts` are its groups or arms. `rivals` are the good proposals of its shape that no search
    made.
    """

    summary: Summary
    best: Proposal
    thin: bool
    noise: bool
    parts: Parts | None
    rivals: list[Proposal]

    @property
    def ring(self) -> bool:
        """Return whether the best order is a ring."""
        return self.best.ring

    @cached_property
    def has_trend(self) -> bool:
        """Return whether similarity falls broadly along the best order."""
        return has_trend(self.summary, self.best)

    @property
    def is_broad(self) -> bool:
        """Return whether whole rows say more of the order than nearest neighbours do."""
        by_rows = self.summary.by_rows and not self.best.searched
        return bool(self.rivals) and (by_rows or self.has_trend)

    def accepts(self, refined: np.ndarray, start: np.ndarray) -> bool:
        """Return whether the `refined` positions of the items may replace those at the `start`.

        They may score a little worse, but on a thin curve they must score clearly better.
        """
        loss = self._loss(self._node_order(refined), self._node_order(start))
        return loss < (-TOLERANCE if self.thin else TOLERANCE)

    def tolerates(self, rival: np.ndarray, order: np.ndarray) -> bool:
        """Return whether the `rival` order of the nodes scores about as well as `order`."""
        return self._loss(rival, order) < TOLERANCE

    def _node_order(self, position: np.ndarray) -> np.ndarray:
        """Return the order of the nodes that these positions of the items imply."""
        return self.summary.node_order(ranks(position), self.ring)

    def _loss(self, rival: np.ndarray, order: np.ndarray) -> float:
        """Return how much worse the `rival` order of the nodes scores than `order`."""
        new, old = (score(self.summary, Proposal(each, self.ring)) for each in (rival, order))
        return new - old


@stage("order")
def judge(summary: Summary, batches: Iterable[list[Proposal]], shape: str) -> Verdict:
    """Return the verdict on the proposals. A thin curve stands, and else the least `score` wins.

    Later `batches` are made only if they could matter. Unless a `shape` is asked for, a ring must
    be closed, and if it is not thin also hollow.
    """
    seen: list[Proposal] = []
    for proposals in batches:
        seen += proposals
        curve = _thin_curve(summary, proposals, shape)
        if curve:
            break
        if summary.by_rows and any(has_trend(summary, each) for each in proposals):
            break  # a search could only follow the noise
    scores = [score(summary, each) for each in seen]
    ranking = [(scores[at], seen[at]) for at in np.argsort(scores, kind="stable")]
    best = curve or next(each for _, each in ranking if suits(summary, each, shape))
    rivals = _good([pair for pair in ranking if pair[1].ring == best.ring])
    if best.ring:
        best = best._replace(order=opened(summary.weights, best.order))

    thin = curve is not None
    noise = not (thin or any(summary.transitivity) or beats_chance(summary, seen))
    return Verdict(summary, best, thin, noise, _parts(summary, best, ranking, thin), rivals)


def _good(ranking: Ranking) -> list[Proposal]:
    """Return the best two proposals that no search made, and any others that score as well."""
    smooth = [(points, each) for points, each in ranking if not each.searched]
    return [
        each
        for place, (points, each) in enumerate(smooth)
        if place < 2 or points < smooth[0][0] + TOLERANCE
    ]


def _parts(summary: Summary, best: Proposal, ranking: Ranking, thin: bool) -> Parts | None:
    """Return the arms or the groups of a line, or None if it is all of a piece."""
    if best.ring:
        return None
    searched = next((each for _, each in ranking if each.searched and not each.ring), best)
    return find_branches(summary, thin) or find_groups(summary, searched.order, best.order)


def _thin_curve(summary: Summary, proposals: list[Proposal], shape: str) -> Proposal | None:
    """Return the best searched proposal of a shape in which one is thin, or None.

    A circle is also a thin line once it is cut, so rings come first.
    """
    searched = [each for each in proposals if each.searched]
    for ring in (True, False):
        rivals = [each for each in searched if each.ring == ring]
        if any(is_thin(summary, each) for each in rivals):
            best = min(rivals, key=partial(score, summary))
            if suits(summary, best, shape):
                return best
    return None


def suits(summary: Summary, proposal: Proposal, shape: str) -> bool:
    """Return whether the proposal has the shape that was asked for, or one that the data allow."""
    if shape != "auto":
        return proposal.ring == (shape == "circle")
    if not proposal.ring:
        return True
    order = proposal.order
    return is_closed(summary, order) and (is_thin(summary, proposal) or is_hollow(summary, order))
