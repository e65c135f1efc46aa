"""Planted versions of the ways in which real data go wrong: bends, loops, groups and clouds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.stats import kendalltau

from sabre_xp import InputError, SeriationWarning, metrics, models, sabre, similarity
from sabre_xp._engine.assess import _replicate, agreement, aligned
from sabre_xp._engine.graph import Graph, cost, local_search, search
from sabre_xp._progress import Listener, listening

from ..support.cases import noise, oriented, quietly, symmetric


def places(n, seed=0):
    return np.random.default_rng(seed).permutation(n)


def closeness(points, blur=0.0):
    points = np.random.default_rng(1).normal(points, blur)
    return -cdist(points, points)


def tau(rank, truth):
    return abs(kendalltau(rank, truth).statistic)


def on_the_ring(truth, rank):
    """The truth, turned and maybe reflected to lie as near as it can to `rank`."""
    n = len(truth)
    turned = [(side + shift) % n for side in (truth, -truth) for shift in range(n)]
    return min(turned, key=lambda each: ring_gaps(each, rank).sum())


def ring_gaps(first, second):
    return np.abs((first - second + len(first) // 2) % len(first) - len(first) // 2)


CURVES = {
    "hairpin": lambda t: np.c_[np.abs(t - 0.4), 0.04 * np.tanh(30 * (t - 0.4))],
    "spiral": lambda t: (1 + 3 * t)[:, None] * np.c_[np.cos(15 * t), np.sin(15 * t)],
    "helix": lambda t: np.c_[np.cos(25 * t), np.sin(25 * t), 2 * t],
    "walk": lambda t: (
        np.random.default_rng(0).normal(size=(len(t), 8)).cumsum(0)[t.argsort().argsort()]
    ),
}


@pytest.mark.parametrize("name", CURVES)
def test_curves_that_bend_back(name):
    n = 600
    truth = places(n)
    result = sabre(closeness(CURVES[name](truth / n), 0.1 / n))
    assert tau(result.rank, truth) > 0.99
    assert (result.doubts, result.circular, result.groups.any()) == ((), False, False)


@pytest.mark.parametrize("n", [120, 1300])
def test_a_thin_loop_is_not_zipped_shut(n):
    truth = places(n)
    angle = 2 * np.pi * truth / n
    with pytest.warns(SeriationWarning, match="circle"):
        result = sabre(closeness(np.c_[np.cos(angle), 0.15 * np.sin(angle)], 0.002))
    assert (result.doubts, result.circular) == (("circle",), True)
    assert ring_gaps(on_the_ring(truth, result.rank), result.rank).mean() < n / 200


def noisy_ring(n):
    truth = places(n)
    gaps = np.abs(truth[:, None] - truth)
    return np.exp(-np.minimum(gaps, n - gaps) / (0.1 * n)) + 0.3 * noise(n), truth


@pytest.mark.parametrize("n", [400, 1200])
def test_refinement_and_intervals_work_round_the_ring(n):
    A, truth = noisy_ring(n)
    result = sabre(A, shape="circle")
    truth, (low, high) = on_the_ring(truth, result.rank), result.interval()
    gaps, at_the_seam = ring_gaps(truth, result.rank), ring_gaps(0 * truth, result.rank) < n / 30
    assert (result.reliable, result.circular) == (True, True)
    assert gaps[at_the_seam].mean() < 1.5 * gaps.mean() < 0.01 * n
    assert np.mean((truth - low) % n <= (high - low) % n) > 0.9
    assert (low > high).any()
    assert 0 <= min(low.min(), high.min()) <= max(low.max(), high.max()) < n


def test_a_line_is_never_closed_when_asked_for():
    result = quietly(noisy_ring(200)[0], shape="line")
    assert not result.circular
    assert "circle" not in result.doubts
    assert (np.diff(result.interval(), axis=0) >= 0).all()


@pytest.mark.parametrize("options", [{"shape": "ring"}, {"shape": "circle", "method": "paper"}])
def test_bad_shapes(options):
    with pytest.raises(InputError, match="shape"):
        sabre(np.eye(3), **options)


def genome(sizes, seed=0):
    """Contacts fall as one over the distance, over a background, with uneven coverage."""
    rng, truth = np.random.default_rng(seed), places(sum(sizes), seed)
    group = np.searchsorted(np.cumsum(sizes), truth, side="right")
    means = 1 + (group[:, None] == group) * (1 + 150 / (1 + np.abs(truth[:, None] - truth)))
    coverage = rng.lognormal(0, 0.4, len(truth))
    return symmetric(rng.poisson(means * np.outer(coverage, coverage))), truth, group


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_weakly_linked_chromosomes(form):
    A, truth, group = genome([220, 150, 90, 40, 25])
    with pytest.warns(SeriationWarning, match="groups"):
        result = sabre(form(A))
    assert result.doubts == ("groups",)
    assert len(set(zip(result.groups, group))) == result.groups.max() + 1 == 5
    changes, (low, high) = np.diff(result.groups[result.order]), result.interval()
    assert set(changes) == {0, 1}
    assert (result.links[changes == 1] == 0).all()
    for inside in (group == label for label in range(5)):
        rank, first = result.rank[inside], result.rank[inside].min()
        true = first + oriented(truth[inside] - truth[inside].min(), rank)
        assert metrics.l1(rank - first, true - first) < 1.5
        assert first <= low[inside].min() <= high[inside].max() <= rank.max()
        assert np.mean((low[inside] <= true) & (true <= high[inside])) > 0.85


def test_a_circle_beside_a_line():
    ring, line = noisy_ring(200)[0], models.plant(models.band(0.1), 80).matrix
    result = quietly(sparse.block_diag([np.maximum(ring, 0), np.maximum(line, 0)]))
    assert (result.doubts, result.circular) == (("groups", "circle"), True)
    assert (np.diff(result.interval(), axis=0)[0, 200:] >= 0).all()


def test_a_weak_join_has_the_lowest_link():
    truth = places(200)
    along = truth + 25.0 * (truth >= 120)
    result = quietly(np.exp(-np.abs(along[:, None] - along) / 40) + 0.01 * noise(200))
    first_part = truth[result.order] < 120
    assert np.flatnonzero(np.diff(first_part)).tolist() == [np.argmin(result.links)]
    assert result.links.min() < 0.3 < 0.8 < np.median(result.links)
    assert result.links.shape == (199,)


CLOUDS = {
    "square": lambda rng: closeness(rng.random((400, 2))),
    "cube": lambda rng: closeness(rng.random((200, 5))),
    "correlated noise": lambda rng: np.corrcoef(rng.standard_normal((200, 30))),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("name", CLOUDS)
def test_items_with_no_one_order_are_doubted(name, method):
    with pytest.warns(SeriationWarning):
        result = sabre(CLOUDS[name](np.random.default_rng(0)), method=method)
    assert "unstable" in result.doubts
    assert not result.reliable


@pytest.mark.parametrize("ring", [False, True])
def test_stability_is_counted_from_chance(ring):
    rng, unrelated = np.random.default_rng(0), np.abs(noise(200))
    assert agreement(aligned(np.argsort(_replicate(unrelated, 1.0, ring, rng)), ring), ring) < 0.25
    assert agreement(np.arange(200), ring) == 1


@pytest.mark.slow
@pytest.mark.parametrize("n", [40, 100, 500])
@pytest.mark.parametrize("seed", range(4))
def test_a_branch_is_not_passed_off_as_the_rest_of_a_line(n, seed):
    rng, truth = np.random.default_rng(seed), places(n, seed)
    points = rng.normal(np.eye(3)[truth % 3] * truth[:, None] / n, 0.01)
    assert not quietly(closeness(points)).reliable


def test_intervals_widen_where_the_noise_is_shared_along_rows():
    rng, truth = np.random.default_rng(3), places(80)
    finds = rng.poisson(3 * np.exp(-(((truth[:, None] - rng.uniform(-5, 85, 80)) / 10) ** 2)))
    result = sabre(similarity(finds))
    truth, (low, high) = oriented(truth, result.rank), result.interval()
    assert np.mean((low <= truth) & (truth <= high)) > 0.8
    assert np.median(high - low) < 12


@pytest.mark.slow
def test_intervals_hold_beside_the_edges_of_blocks():
    problem = models.plant(models.blocks(), 600, sigma=0.2)
    result = sabre(problem.matrix)
    truth, (low, high) = oriented(problem.truth, result.rank), result.interval()
    beside = np.abs((truth + 75) % 150 - 75) < 15
    assert np.mean(((low <= truth) & (truth <= high))[beside]) > 0.8


def test_a_narrow_band_in_a_large_sparse_graph():
    problem = models.plant_sparse(models.band(10 / 12_000), 12_000, degree=60)
    assert metrics.max_error(sabre(problem.matrix).rank, problem.truth) < 0.001


@given(n=st.integers(4, 80), seed=st.integers(0, 999), ring=st.booleans())
def test_the_search_finds_the_plain_minimum_of_a_clean_graph(n, seed, ring):
    truth = places(n, seed)
    gaps = np.abs(truth[:, None] - truth)
    gaps = np.minimum(gaps, n - gaps) if ring else gaps
    weights = np.where(gaps > 0, np.maximum(gaps, 1) ** -1.5, 0)
    plain = sum(w * (1 - d**-0.5) for w, d in zip(weights[gaps > 0], gaps[gaps > 0]))
    order = search(Graph.of(weights), ring, np.random.default_rng(seed))
    assert cost(weights, order, ring) == pytest.approx(plain / weights.sum())


@given(
    cuts=st.lists(st.integers(0, 20), min_size=3, max_size=3).map(sorted),
    steps=st.tuples(*[st.sampled_from([1, -1])] * 2),
)
def test_the_exact_change_of_a_move_is_that_of_the_criterion(cuts, steps):
    (a, b, c), own, weights = cuts, np.arange(20), np.abs(noise(20)) * (1 - np.eye(20))
    moved = np.r_[own[:a], own[b:c][:: steps[1]], own[a:b][:: steps[0]], own[c:]]
    by_gap = 1 - np.maximum(np.abs(np.arange(-20, 20)), 1) ** -0.5
    move = a, b, c, steps[0] < 0, steps[1] < 0
    change = local_search._exact_change(np.float32(weights), np.float32(by_gap), move)
    plain = cost(weights, moved, False) - cost(weights, own, False)
    assert change == pytest.approx(plain * weights.sum() / 2, abs=1e-4)


@settings(max_examples=15)
@given(n=st.integers(3, 60), seed=st.integers(0, 999), shape=st.sampled_from(["auto", "circle"]))
def test_any_result_is_well_formed(n, seed, shape):
    rng = np.random.default_rng(seed)
    result = quietly(
        closeness(rng.normal(size=(n, 2)) + 9 * rng.integers(0, 3, (n, 2))), shape=shape
    )
    assert result.groups[result.order[0]] == 0
    assert set(np.diff(result.groups[result.order])) <= {0, 1}
    assert result.links.shape == (n - 1,)
    assert 0 <= min(result.stability, *result.links) <= max(result.stability, *result.links) <= 1
    assert result.reliable == (not result.doubts)
    assert bool({"groups", "branches"} & set(result.doubts)) == result.groups.any()


def test_clusters_with_no_order_inside_are_not_annealed():
    rng, cluster, stages = np.random.default_rng(0), np.arange(600) % 2, []
    points = rng.normal(20 * np.eye(20)[cluster])

    class Watcher(Listener):
        enter = stages.append

    with listening(Watcher()):
        result = quietly(-similarity(points, metric="euclidean"), kind="distance")
    assert len(set(zip(result.groups, cluster))) == 2
    assert stages.count("refinement") <= 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 4])
def test_a_long_grid_is_no_circle(seed):
    items = places(2000, seed)
    grid = sparse.csr_array(cdist(*[np.column_stack(np.divmod(items, 100))] * 2) == 1)
    result = quietly(grid)
    assert not result.circular
    assert tau(result.rank, items % 100) > 0.95
