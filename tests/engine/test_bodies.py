"""Items that fill more than a curve: sheets, thick rings, forks and many groups."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import kendalltau

from sabre_xp import SeriationWarning, models, sabre

from ..support.cases import noise, quietly, symmetric

N = 600
ROUTES = {
    "matrix": lambda X: quietly(cdist(X, X), kind="distance"),
    "table": lambda X: quietly(X, kind="table"),
}


def tau(first, second):
    return abs(kendalltau(first, second).statistic)


def features(rng, *coordinates, sigma=0.15):
    """Smooth functions of the coordinates, with noise."""
    waves = np.column_stack(coordinates) @ rng.normal(0, 2, (len(coordinates), 50))
    return rng.normal(np.cos(waves + rng.uniform(0, 7, 50)), sigma)


BODIES = {
    "sheet": lambda rng, x, y: features(rng, 4 * x, 1.5 * y),
    "tube": lambda rng, x, y: features(rng, 5 * x, 0.3 * np.cos(7 * y), 0.3 * np.sin(7 * y)),
    "rows of unequal noise": lambda rng, x, y: features(rng, 3 * x, sigma=y[:, None]),
}


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", BODIES)
def test_a_thick_body_is_ordered_along_its_axis(name, route):
    rng = np.random.default_rng(5)
    along, across = rng.random((2, N))
    result = ROUTES[route](BODIES[name](rng, along, across))
    assert tau(result.rank, along) > 0.9
    assert set(result.doubts) <= {"unstable"}


@pytest.mark.slow
def test_a_rows_own_level_does_not_become_the_order():
    problem, levels = models.plant(models.band(0.2), 200), np.random.default_rng(0).random(200)
    result = quietly(problem.matrix + levels + levels[:, None])
    assert tau(result.rank, problem.truth) > 0.9


@pytest.mark.parametrize("route", ROUTES)
def test_a_thick_ring_is_closed(route):
    rng = np.random.default_rng(0)
    angle, radius = 2 * np.pi * rng.permutation(N) / N, rng.uniform(0.7, 1.3, N)
    result = ROUTES[route](features(rng, radius * np.cos(angle), radius * np.sin(angle)))
    turns = np.exp(1j * angle), np.exp(-1j * angle)
    assert "circle" in result.doubts
    assert max(abs(np.mean(turn * np.exp(2j * np.pi * result.rank / N))) for turn in turns) > 0.97


@pytest.mark.parametrize("n", [100, 500])
@pytest.mark.parametrize("seed", range(3))
def test_no_ring_is_closed_round_a_disc(n, seed):
    points = np.random.default_rng(seed).standard_normal((n, 2))
    result = ROUTES["matrix"](points)
    assert not result.circular
    assert "unstable" in result.doubts


def star(arms, n):
    rng = np.random.default_rng(0)
    arm, along = rng.permutation(n) % arms, rng.random(n)
    return rng.normal(np.eye(arms)[arm] * along[:, None], 0.02), arm, along


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(("arms", "n"), [(3, 210), (3, 900), (4, 600)])
def test_arms_are_numbered_contiguous_and_ordered(arms, n, route):
    points, arm, along = star(arms, n)
    result = ROUTES[route](points)
    assert result.doubts == ("branches",)
    assert set(np.diff(result.groups[result.order])) == {0, 1}
    outer = along > 0.3
    assert len(set(result.groups[outer])) == len(set(zip(result.groups[outer], arm[outer]))) == arms
    for inside in (outer & (arm == label) for label in range(arms)):
        assert tau(result.rank[inside], along[inside]) > 0.9
    placed = result.place(points[outer] if route == "table" else cdist(points[outer], points))
    assert np.median(np.abs(placed.position - result.rank[outer])) < 0.02 * n


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_branches_are_named_in_a_warning(method):
    points = star(3, 210)[0]
    with pytest.warns(SeriationWarning) as caught:
        result = sabre(cdist(points, points), kind="distance", method=method)
    assert "branches" in result.doubts
    assert not result.reliable
    assert any("arms" in str(warning.message) for warning in caught)


def test_every_linkage_group_is_found():
    """Unlinked markers agree by chance, and most of all at the ends that a search joins."""
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(20), rng.integers(15, 50, 20))
    rates = np.where(np.diff(group, prepend=-1), 0.5, 0.03)
    markers = np.cumsum(rng.random((len(group), 200)) < rates[:, None], axis=0) % 2
    shuffle = rng.permutation(len(group))
    result = quietly(cdist(markers[shuffle], markers[shuffle], "hamming"), kind="distance")
    assert len(set(zip(result.groups, group[shuffle]))) == result.groups.max() + 1 == 20


def test_pieces_that_barely_touch_are_not_one_trusted_line():
    place = np.random.default_rng(0).permutation(300)
    apart = np.abs(place[:, None] - place) + 25 * ((place[:, None] < 140) != (place < 140))
    A = symmetric(np.random.default_rng(1).poisson(0.5 + 100 * np.exp(-apart / 6)))
    assert not quietly(A).reliable


@pytest.mark.slow
@pytest.mark.parametrize(("n", "count"), [(30, 3), (120, 2), (400, 5)])
def test_plain_blocks_are_groups_and_not_noise(n, count):
    block = np.random.default_rng(0).permutation(n) % count
    result = quietly((block[:, None] == block) + 0.15 * noise(n))
    assert "groups" in result.doubts
    assert "noise" not in result.doubts
    assert len(set(zip(result.groups, block))) == result.groups.max() + 1 == count


@pytest.mark.parametrize("n", [11, 60])
def test_seeds_and_shuffles_give_one_order_one_verdict(n):
    rng = np.random.default_rng(n)
    A = np.corrcoef(features(rng, np.linspace(0, 1.5, n), 0.4 * rng.random(n), sigma=0.4))
    verdicts = {}
    for seed in range(8):
        shuffle = rng.permutation(n)
        result = quietly(A[np.ix_(shuffle, shuffle)], seed=seed)
        order = tuple(shuffle[result.order])
        verdict = result.doubts, round(result.stability, 6)
        verdicts.setdefault(min(order, order[::-1]), []).append(verdict)
    assert max(map(len, verdicts.values())) > 1
    assert all(len(set(same)) == 1 for same in verdicts.values())
