"""The reasons not to trust one linear order."""

from decimal import ROUND_DOWN, Decimal
from enum import Enum

import numpy as np

from .estimate import Estimate

STABLE = 0.88  # solved problems seldom fall below this, and clouds seldom reach it
LOW_LINK = 0.3  # sound joins seldom fall below 0.5


class Doubt(Enum):
    """A reason for doubt. Its name is that in `Seriation.doubts`, and its value is the warning."""

    backwards = (
        'The matrix looks like the opposite of what `kind` says. Pass kind="distance" if small '
        'entries mean close items, and kind="similarity" if large ones do.'
    )
    constant = "The matrix is constant off its diagonal, so every order is as good as any other."
    undecided = (
        "The thresholds decide nothing: every comparison is 0. The theorem's deltas exceed all "
        "distances at any practical n. Pass deltas=None to calibrate them from the data."
    )
    groups = (
        "The items fall into unlinked groups, or barely linked ones. Each group is contiguous and "
        "ordered inside, but the sequence and direction of the groups may mean nothing."
    )
    branches = (
        "The items lie on three or more arms that meet, not on one line. `groups` numbers the "
        "arms, and each is contiguous and ordered inside."
    )
    circle = (
        "The items form a circle, not a line. The order is that circle, cut open at one point. "
        'Pass shape="circle" if you expect that, or shape="line" to rule it out.'
    )
    noise = "No order stands out from the noise: most items fit a wide range of places."
    unstable = (
        "The order is unstable: it changes when parts of the data count more or less. The items "
        "may have a second dimension, clusters or recurring states, or too much noise. "
        "Low links, if there are few, show which joins are in doubt."
    )


def stability_text(stability: float) -> str:
    """Return two decimals, rounded down, so that a value under `STABLE` never reads as that."""
    return str(Decimal(str(stability)).quantize(Decimal("0.01"), ROUND_DOWN))


def doubts_of(estimate: Estimate, shape: str, constant: bool, backwards: bool) -> list[Doubt]:
    """Return the doubts that apply. `constant` and `backwards` are what the input checks found."""
    several = len(estimate.position) > 2
    if constant and several:
        return [Doubt.constant]
    undecided = several and np.ptp(estimate.position) == 0 and estimate.stability == 0
    has_parts = estimate.has_groups or estimate.branched  # which stand out from the noise
    noise = estimate.noise > 0.5 and not has_parts
    applies = {
        Doubt.backwards: backwards,
        Doubt.undecided: undecided,
        Doubt.groups: estimate.has_groups,
        Doubt.branches: estimate.branched,
        Doubt.circle: estimate.circular and shape != "circle",
        Doubt.noise: noise,
        Doubt.unstable: several and estimate.stability < STABLE and not (noise or undecided),
    }
    return [doubt for doubt, found in applies.items() if found]
