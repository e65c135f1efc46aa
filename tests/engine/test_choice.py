"""The loop that chooses, the readings of levels and holes, and the doubts of easy cases."""

import gc
import weakref
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import kendalltau

from sabre_xp import SeriationWarning, load, metrics, sabre, similarity
from sabre_xp._engine.choose import select

from ..support.cases import Counted, noise, quietly


def tau(rank, truth):
    return abs(kendalltau(rank, truth).statistic)


def criterion(costs, firm, improved=lambda field: []):
    return SimpleNamespace(
        cost=costs.__getitem__, improved=improved, is_firm=lambda field: field.winner in firm
    )


def test_the_least_cost_wins_and_a_tie_goes_to_the_first():
    field = select([["a", "b"], ["c", "d"]], criterion({"a": 2, "b": 1, "c": 1, "d": 3}, ""))
    assert (field.winner, field.entered) == ("b", list("abcd"))


def test_a_firm_winner_spares_all_later_work():
    batches = iter([["a"], ["b"]])
    assert select(batches, criterion({}, "a", improved=pytest.fail)).winner == "a"
    assert list(batches) == [["b"]]


def test_improvements_compete_until_one_is_firm():
    field = select([[9]], criterion(range(10), [6], lambda field: [field.winner - 1]))
    assert field.entered == [9, 8, 7, 6]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("level", ["added", "as a factor"])
def test_a_level_gives_way_to_a_stable_pattern(level, seed):
    rng = np.random.default_rng(seed)
    truth, levels = rng.permutation(150), rng.normal(size=(150, 1))
    peaks = np.exp(-(((truth[:, None] / 150 - np.linspace(0, 1, 40)) / 0.2) ** 2))
    X = peaks + 6 * levels if level == "added" else (9 + peaks) * np.exp(0.3 * levels)
    assert tau(quietly(rng.normal(X, 0.04), kind="table").rank, truth) > 0.95


@pytest.mark.parametrize("cells", ["counts", "measurements"])
def test_a_level_is_the_order_if_the_rows_have_no_other(cells):
    rng = np.random.default_rng(1)
    truth = rng.permutation(160)
    means = 200 * (0.1 + truth[:, None] / 160) ** 2 * rng.uniform(0.5, 2, 25)
    X = rng.poisson(means) if cells == "counts" else rng.normal(means, 9)
    result = quietly(X, kind="table")
    assert (result.treated_as, "noise" in result.doubts) == (cells, False)
    assert tau(result.rank, truth) > 0.9


@pytest.mark.parametrize("seed", [14, 15])
def test_a_cloud_gains_no_stable_order_by_losing_its_levels(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(150, 50)) * rng.lognormal(0, 0.15, (150, 1))
    X += rng.normal(size=(150, 3)) @ rng.normal(0, 0.3, (3, 50))
    assert "unstable" in quietly(similarity(X, metric="euclidean")).doubts


@pytest.mark.parametrize("kind", ["similarity", "distance"])
def test_levels_that_are_added_to_a_matrix_are_taken_out_of_new_rows_too(kind, tmp_path):
    rng = np.random.default_rng(0)
    truth, levels = rng.permutation(320), rng.normal(0, 0.6, 320)
    A = (
        np.exp(-(((truth[:, None] - truth) / 15) ** 2))
        + 0.1 * noise(320)
        + levels
        + levels[:, None]
    )
    A = A if kind == "similarity" else 9 - A
    sabre(A[:300, :300], kind=kind).save(tmp_path / "result.npz")
    result = load(tmp_path / "result.npz")
    assert tau(result.rank, truth[:300]) > 0.98
    assert tau(result.place(A[300:, :300]).position, truth[300:]) > 0.95


@pytest.mark.parametrize("mean", [0, 5])
def test_holes_carry_the_order_of_measurements_that_have_none(mean):
    rng = np.random.default_rng(0)
    truth = rng.permutation(200)
    is_known = np.abs(truth[:, None] - np.linspace(-40, 240, 60)) < 70
    with pytest.warns(SeriationWarning, match="NaN follows a pattern"):
        result = sabre(np.where(is_known, rng.normal(mean, 1, (200, 60)), np.nan), kind="table")
    assert tau(result.rank, truth) > 0.9


@pytest.mark.parametrize("n", [8, 10, 12])
def test_an_exact_order_of_a_few_items_is_reliable(n):
    for seed in range(20, 26):
        rng = np.random.default_rng(seed)
        truth = rng.permutation(n)
        counts = np.triu(rng.poisson(2000 / (1 + np.abs(truth[:, None] - truth))), 1)
        assert metrics.max_error(sabre(counts + counts.T).rank, truth) == 0


@pytest.mark.parametrize(
    "draw", [lambda rng: rng.poisson(0.2, (60, 400)), lambda rng: rng.normal(size=(150, 30))]
)
def test_a_table_of_noise_is_called_so(draw):
    for seed in range(3):
        assert quietly(draw(np.random.default_rng(seed)), kind="table").doubts == ("noise",)


def test_no_cycle_holds_the_matrix_after_a_call():
    quietly(noise(40))  # compiling leaves cycles of its own
    A = noise(40)
    held = weakref.ref(A)
    gc.disable()
    try:
        quietly(A)
        del A
        assert held() is None
    finally:
        gc.enable()


def in_groups(n, size):
    places = np.random.default_rng(0).permutation(n)
    is_linked = places[:, None] // size == places // size
    return (is_linked * np.exp(-np.abs(places[:, None] - places) / 7)).astype(np.float32), places


@pytest.mark.parametrize("size", [10, 40])
def test_unlinked_groups_of_a_large_store_are_found_in_a_few_passes(size):
    A, places = in_groups(2640, size)
    store = Counted(A, (500, 500))
    groups = quietly(store).groups
    assert len(set(zip(groups, places // size))) == groups.max() + 1 == 2640 // size
    assert store.passes < 10


def test_a_link_that_is_no_items_neighbour_still_joins_two_groups():
    A, places = in_groups(120, 40)
    first, second = np.argsort(places)[[39, 40]]
    A[first, second] = A[second, first] = 1e-20
    assert quietly(A).groups.max() + 1 == 2


@pytest.mark.parametrize("seed", range(4))
def test_an_uneven_ring_of_noisy_neighbours_is_not_zipped_shut(seed):
    rng, n = np.random.default_rng(seed), 320
    x = np.cumsum(rng.exponential(size=n) * np.repeat(rng.lognormal(0, 0.5, 8), n // 8))
    gaps = abs(x[:, None] - x) / x[-1]
    entries = 1 / (1 + (np.minimum(gaps, 1 - gaps) / 0.08) ** 2) + 0.1 * noise(n, seed)
    named = (entries - 9 * np.eye(n)).argsort(axis=1).argsort(axis=1) >= n - 8
    items = rng.permutation(n)
    rank = quietly((named | named.T)[np.ix_(items, items)]).rank
    assert max(tau((rank + cut) % n, items) for cut in range(0, n, 4)) > 0.88
