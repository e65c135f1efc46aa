"""`method="clusters"`, and what it shares with a path: huge entries, NaN and the start."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

from sabre_xp import BackendError, InputError, SeriationWarning, load, models, sabre

from ..support.cases import quietly

for_heat_maps = pytest.mark.parametrize("method", ["clusters", "path"])


def cloud(n, seed=0):
    return squareform(pdist(np.random.default_rng(seed).normal(size=(n, 4))))


def length(D, order):
    return D[order[:-1], order[1:]].sum()


def by_distance(D, method="clusters", **options):
    return quietly(D, kind="distance", method=method, **options)


def all_flips(node):
    if node.is_leaf():
        return [[node.id]]
    halves = itertools.product(all_flips(node.left), all_flips(node.right))
    return [order for left, right in halves for order in (left + right, right + left)]


def assert_is_its_tree(tree, order):
    assert hierarchy.is_valid_linkage(tree)
    assert hierarchy.leaves_list(tree).tolist() == list(order)


@given(n=st.integers(3, 10), seed=st.integers(0, 9999))
def test_no_flip_of_scipys_tree_is_shorter(n, seed):
    D = cloud(n, seed)
    plain, result = hierarchy.linkage(squareform(D), "average"), by_distance(D)
    flips = all_flips(hierarchy.to_tree(plain))
    assert result.order.tolist() in flips
    assert length(D, result.order) == pytest.approx(min(length(D, order) for order in flips))
    assert_is_its_tree(result.linkage(D), result.order)
    np.testing.assert_allclose(hierarchy.cophenet(result.linkage(D)), hierarchy.cophenet(plain))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_it_is_never_longer_than_scipys_leaf_ordering(backend, monkeypatch, dtype):
    monkeypatch.setattr("sabre_xp._path.leaves.WORTH_A_DEVICE", 20_000)
    D = cloud(150)
    theirs = hierarchy.leaves_list(hierarchy.linkage(squareform(D), "average", None, True))
    order = np.asarray(by_distance(backend.put(D.astype(dtype)))._estimate.order)
    assert length(D, order) == pytest.approx(length(D, by_distance(D).order))
    assert length(D, order) <= length(D, theirs)


def test_the_tree_follows_labels_a_reversal_and_a_saved_file(tmp_path):
    names = [f"x{at}" for at in range(30)]
    C = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 30)), columns=names).corr()
    result = sabre(C, method="clusters")
    plain = hierarchy.linkage(squareform(1 - C, checks=False), "average")
    np.testing.assert_allclose(result.linkage(C)[:, 2], plain[:, 2])
    result.save(tmp_path / "saved")
    turned = C.iloc[::-1, ::-1]
    for each in (result.reversed(), load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert turned.index[hierarchy.leaves_list(each.linkage(turned))].tolist() == each.labels


def test_a_table_has_a_tree_on_each_axis():
    X = models.plant_table(60, 20, sigma=0.2).table
    X[:, 3] = 1
    result = quietly(X, kind="table", method="clusters")
    for axis in (result, result.columns):
        assert_is_its_tree(axis.linkage(X), axis.order)
    assert (result.method, result.columns.order[-1]) == ("clusters", 3)


@pytest.mark.parametrize(("n", "blank"), [(2, 0), (4, 4), (6, 3), (9, 1), (40, 7)])
def test_blank_items_come_last_and_are_leaves_too(n, blank):
    D = cloud(n)
    D[:blank] = D[:, :blank] = np.nan
    result = by_distance(D)
    assert_is_its_tree(result.linkage(D), result.order)
    assert sorted(result.order[n - blank :]) == list(range(blank))


def test_nan_counts_as_the_farthest_and_what_is_not_stored_as_zero():
    D = cloud(40)
    cut_off = np.where(D > 3, np.nan, D)
    filled = np.minimum(np.where(D > 3, np.inf, D), np.nanmax(cut_off))
    np.testing.assert_array_equal(by_distance(cut_off).order, by_distance(filled).order)
    S = np.maximum(3 - D, 0)
    stored = quietly(sparse.csr_array(S), method="clusters")
    np.testing.assert_array_equal(stored.order, quietly(S, method="clusters").order)


def test_what_it_cannot_do_is_refused_at_once():
    with pytest.raises(BackendError, match=r'"clusters" on 400,000 items.*method="path"'):
        sabre(sparse.eye_array(400_000, k=1), method="clusters")
    for options in ({"before": [(0, 1)]}, {"shape": "circle"}):
        with pytest.raises(InputError, match='"clusters"'):
            by_distance(cloud(9), **options)
    with pytest.raises(InputError, match="no model"):
        by_distance(cloud(9)).place(np.ones(9))


@for_heat_maps
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("copies", [1, 60])
def test_huge_similarities_of_copies_erase_no_others(method, dtype, copies):
    items = np.r_[np.arange(80), np.arange(copies)]
    D = cloud(80)[np.ix_(items, items)]
    huge, capped = (
        quietly(1 / (D + least).astype(dtype), method=method) for least in (1e-20, 1e-3)
    )
    assert length(D, huge.order) < 1.03 * length(D, capped.order)
    heights = huge.linkage(1 / (D + 1e-20))[:, 2]
    assert len(np.unique(heights.round(3))) > 20
    assert heights.max() < 10


def test_a_huge_diagonal_leaves_the_tree_of_any_order_its_clusters():
    x = np.r_[np.arange(30), 200 + np.arange(10)] + np.random.default_rng(0).random(40) / 2
    S = 1 / (abs(x[:, None] - x) + 1e-12)
    tree = quietly(S).linkage(S)
    assert sorted(tree[int(half) - 40, 3] for half in tree[-1, :2]) == [10, 30]


@for_heat_maps
@pytest.mark.parametrize("place", [0, 19, 20, 39, 40, 59])
def test_the_group_of_the_start_comes_first_from_its_nearer_end(method, place):
    x = np.random.default_rng(1).permutation(60)
    A = (x[:, None] // 20 == x // 20) * np.exp(-abs(x[:, None] - x) / 7)
    result = quietly(A, method=method, start=int(np.flatnonzero(x == place)[0]))
    assert abs(x[result.order[:20]] - place).tolist() == list(range(20))
    assert_is_its_tree(result.linkage(A), result.order)


def test_a_path_takes_a_known_pair_before_an_unknown_one():
    kinds = np.arange(120) // 6
    unknown = np.triu(np.random.default_rng(3).random((120, 120)) < 0.6, 1)
    D = 1.0 * (kinds[:, None] != kinds)
    D[(unknown | unknown.T) & (D > 0)] = np.nan
    assert length(D, by_distance(D, "path").order) == 19


@for_heat_maps
def test_the_pseudotime_of_a_heat_map_warns_of_a_fork(method):
    along, arm = np.divmod(np.arange(240), 3)
    points = np.random.default_rng(0).normal(np.eye(3)[arm] * along[:, None], 0.5)
    with pytest.warns(SeriationWarning, match="arms that meet"):
        by_distance(squareform(pdist(points)), method, start=237).pseudotime()
