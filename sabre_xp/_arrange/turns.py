"""The changes that the data leave open: a group's direction, a ring's cut, and their sequence."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._engine.assess import Estimate, Moves
from .._orders import inverse


class Turn(NamedTuple):
    """A group may be read `backwards`, and a ring then begin `cut` places on."""

    backwards: bool = False
    cut: int = 0

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.roll(values[::-1] if self.backwards else values, -self.cut)


def turned(estimate: Estimate, sequence: np.ndarray, turns: Sequence[Turn]) -> Estimate:
    """With the groups in this `sequence`, each after its turn. Blank items stay last."""
    found, (firsts, sizes) = estimate.order, estimate.spans
    along, joins = estimate.position[found], np.append(estimate.links, 0)
    olds, position, links = np.arange(len(found)), along.copy(), joins.copy()
    signs, begin = np.ones(len(found), np.int8), 0
    for group in sequence:
        turn, first, size = turns[group], firsts[group], sizes[group]
        old, new = np.arange(first, first + size), slice(begin, begin + size)
        olds[new], signs[old] = turn.of(old), -1 if turn.backwards else 1
        position[new] = begin + _positions(along[old] - first, turn)
        links[new] = _links(joins[old][:-1], estimate.seam, turn)
        begin += size

    order, numbers = found[olds], inverse(sequence)
    backwards = np.array([[turn.backwards] for turn in turns])
    return replace(
        estimate,
        position=np.maximum.accumulate(position)[inverse(order)],
        groups=np.where(np.isinf(estimate.spread), len(turns) - 1, numbers[estimate.groups]),
        rings=estimate.rings[sequence],
        links=links[:-1],
        junctions=np.where(backwards, estimate.ends[:, ::-1], estimate.ends)[sequence],
        moves=Moves(order, found, inverse(olds).astype(float), signs),
    )


def _positions(along: np.ndarray, turn: Turn) -> np.ndarray:
    """Of one group's items, first to last, counted from its first place."""
    size, cut = len(along), turn.cut
    along = size - 1 - along[::-1] if turn.backwards else along
    if not cut:
        return along
    opening = (along[cut - 1] + along[cut]) / 2
    return np.r_[along[cut:], along[:cut] + size] - opening - 0.5


def _links(inside: np.ndarray, seam: float, turn: Turn) -> np.ndarray:
    """After each item of one group. The last leads to another group, and has no support."""
    closed = np.append(inside[::-1] if turn.backwards else inside, seam)
    return np.append(np.roll(closed, -turn.cut)[:-1], 0)
