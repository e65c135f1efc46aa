"""The fit decides: the misfit, the annealing, and what must not change an order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import kendalltau
from sklearn.datasets import load_diabetes

from sabre_xp import metrics, models, sabre
from sabre_xp._backend import Backend
from sabre_xp._engine import MatrixData
from sabre_xp._engine.anneal import metropolis
from sabre_xp._engine.choose.misfit import MatrixMisfit
from sabre_xp._engine.refine import Placement
from sabre_xp._engine.refine.falloff import EVEN, Entries, Falloff, fit_spacing
from sabre_xp._matrix import DenseMatrix

from ..support.cases import covered, noise, quietly, symmetric

SEEDS = st.integers(0, 9999)


def tau(rank, truth):
    return abs(kendalltau(rank, truth).statistic)


def crowded(n, fall, sigma, seed=0):
    """Return a matrix of items that are four times as crowded at one end, and their ranks."""
    truth = np.random.default_rng(seed).permutation(n)
    places = (4 ** (truth / n) - 1) / 3
    return fall(np.abs(places[:, None] - places)) + sigma * noise(n, seed), truth


@given(seed=SEEDS, m=st.integers(2, 14), ring=st.booleans())
def test_a_move_changes_the_likelihood_as_a_plain_sum_says(seed, m, ring):
    rng = np.random.default_rng(seed)
    pairs = np.stack([symmetric(rng.normal(size=(m, m))) for _ in range(2)], axis=2)
    lengths, order = rng.integers(1, 5, m), rng.permutation(m)
    tables = rng.normal(size=(max(lengths.sum() // 2 - 1, 1), 2))

    def plain(order):
        middles = np.cumsum(lengths[order]) - lengths[order] / 2
        total = 0.0
        for p, q in zip(*np.triu_indices(m, 1)):
            gap = middles[q] - middles[p]
            gap = int(min(gap, lengths.sum() - gap) if ring else gap)
            total += pairs[order[p], order[q]] @ tables[gap] if gap < len(tables) else 0
        return total

    a, b, c = np.sort(rng.integers(0, m + 1, 3))
    turn_first, turn_second = map(bool, rng.integers(2, size=2))
    first, second = order[a:b][:: -1 if turn_first else 1], order[b:c][:: -1 if turn_second else 1]
    moved = np.r_[order[:a], second, first, order[c:]]
    given = pairs.astype(np.float32), tables.astype(np.float32), lengths, ring, order
    scratch = np.empty((2, m), np.int64)
    before = metropolis._across(*given, (a, a, c, False, False), b, scratch)
    after = metropolis._across(*given, (a, b, c, turn_first, turn_second), a + c - b, scratch)
    assert after - before == pytest.approx(plain(moved) - plain(order), abs=1e-3)


def test_the_spacing_of_the_places_is_found():
    n = 200
    A, truth = crowded(n, lambda gap: np.exp(-gap / 0.1), 0.05)
    order, halves = np.argsort(truth), 2 * np.arange(n, dtype=np.int32)
    entries = Entries(halves, np.tile(halves, (n, 1)), A[np.ix_(order, order)], 1 - np.eye(n))
    fit = fit_spacing(entries, Falloff.of(entries, n, False, EVEN))
    found = fit.coordinates[halves] / len(fit.profile)
    np.testing.assert_allclose(found, (4 ** (np.arange(n) / n) - 1) / 3, atol=0.02)


@pytest.mark.parametrize("n", [150, 1200])
def test_a_fold_has_more_misfit(n):
    A, truth = crowded(n, lambda gap: np.exp(-gap / 0.1), 0.2)
    order = np.argsort(truth)
    right = Placement.at(order, 1)
    turned = Placement.at(np.r_[order[: n // 2][::-1], order[n // 2 :]], 1)
    zipped = Placement.at(np.argsort(np.abs(truth - n / 2)), 1)
    measure = MatrixMisfit.of(MatrixData(DenseMatrix(A, Backend.host()), 1), turned, False)

    def misfit(placed, ring):
        return measure.fit(placed, ring).misfit

    assert misfit(right, False) + n < min(misfit(turned, False), misfit(zipped, False))
    assert misfit(right, False) < misfit(right, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "fall", "sigma"),
    [
        (300, lambda gap: 1.0 * (gap < 0.5), 0.1),
        (120, lambda gap: np.exp(-((gap / 0.03) ** 2)), 0.03),
        (400, lambda gap: (1 + gap / 0.02) ** -1.2, 0.1),
        (160, lambda gap: 1.0 * (gap < 0.04), 0.35),
    ],
    ids=["sharp edge", "narrow and clean", "power law", "narrow and faint"],
)
def test_a_plain_line_of_uneven_spacing_comes_back_whole(n, fall, sigma):
    A, truth = crowded(n, fall, sigma)
    result = quietly(A)
    assert tau(result.rank, truth) > 0.9
    assert set(result.doubts) <= {"unstable"}


@pytest.mark.parametrize("seed", range(3))
def test_a_join_that_nothing_supports_is_not_reliable(seed):
    truth = np.random.default_rng(seed).permutation(120)
    places = truth + 3 * (truth >= 55)
    result = quietly(1.0 * (np.abs(places[:, None] - places) <= 3) + 0.3 * noise(120, seed))
    assert not result.reliable
    assert tau(result.rank[truth < 55], truth[truth < 55]) > 0.9


@pytest.mark.slow
def test_intervals_still_cover_after_annealing():
    problems = [models.plant(models.band(0.2), 150, sigma=0.5, seed=seed) for seed in range(4)]
    assert np.mean([covered(quietly(each.matrix), each.truth) for each in problems]) > 0.91


def test_a_few_strong_correlations_are_not_noise():
    assert "noise" not in quietly(np.corrcoef(load_diabetes().data.T)).doubts


@settings(max_examples=10)
@given(seed=SEEDS, n=st.integers(20, 300), farness=st.floats(2, 1000), thick=st.booleans())
def test_one_far_item_leaves_the_order_of_the_others_alone(seed, n, farness, thick):
    rng = np.random.default_rng(seed)
    points = np.c_[rng.permutation(n) / n, rng.normal(0, 0.02 if thick else 0.002, (n, 3))]
    D = np.pad(cdist(points, points), (0, 1))
    D[-1, :-1] = D[:-1, -1] = farness + 0.2 * rng.random(n)
    alone, together = (quietly(each, kind="distance") for each in (D[:-1, :-1], D))
    assert together.rank[-1] in (0, n)
    assert tau(together.rank[:-1], alone.rank) == pytest.approx(1)
    assert together.links.min() == 0


def test_far_items_go_to_the_ends_that_they_are_more_like():
    places = np.r_[-9, -4, np.arange(60) / 60, 5]
    result = quietly(np.abs(places[:, None] - places) + 0.01 * noise(63), kind="distance")
    assert result.order[[0, 1, -1]].tolist() == [0, 1, 62]
    assert 25 < result.place(np.abs(places - 0.5)).position[0] < 39


@settings(max_examples=10)
@given(seed=SEEDS, n=st.integers(15, 120), kind=st.sampled_from(["similarity", "table"]))
def test_repeated_rows_change_nothing(seed, n, kind):
    items = np.r_[:n, np.random.default_rng(seed).integers(n, size=n // 4)]
    if kind == "table":
        data = models.plant_table(n, 30, sigma=0.1, width=0.3, seed=seed).table
        repeated = data[items]
    else:
        data = models.plant(models.linear(), n, sigma=0.05, seed=seed).matrix
        repeated = data[np.ix_(items, items)]
    once, again = quietly(data, kind=kind), quietly(repeated, kind=kind)
    np.testing.assert_array_equal(again.position, again.position[items])
    # In a table the copies shift the columns' means and spreads a little.
    assert tau(again.position[:n], once.rank) > (0.95 if kind == "table" else 0.999)


@pytest.mark.parametrize(("kernel", "n"), [(models.linear, 2000), (models.warped, 600)])
def test_less_noise_gives_no_worse_an_order(kernel, n):
    problems = (models.plant(kernel(), n, sigma=sigma, seed=1) for sigma in (0.01, 0.003, 0.001))
    errors = [metrics.l1(sabre(problem.matrix).rank, problem.truth) for problem in problems]
    assert np.diff(errors).max() < 0.05
