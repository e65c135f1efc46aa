"""What users do with an order: frames, reordered data, and trees for heat maps."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster import hierarchy

from sabre_xp import InputError, models, sabre
from sabre_xp._result import linkage

from ..support.cases import noise, quietly
from ..support.tools import need

NAMES = [f"g{at}" for at in range(30)]
FRAME = pd.DataFrame(models.plant(models.band(0.3), 30, sigma=0.05).matrix, NAMES, NAMES)
PROBLEM = models.plant_table(30, 12, noise="poisson", intensity=20)
TABLE = pd.DataFrame(PROBLEM.table, NAMES).add_prefix("t")


def test_a_frame_has_each_item_beside_its_own_values():
    result = sabre(FRAME)
    frame = result.to_frame()
    assert frame.columns.tolist() == ["rank", "position", "low", "high", "group"]
    assert frame.index.tolist() == NAMES
    assert frame.sort_values("rank").index.tolist() == result.labels
    members = result.rank, result.position, *result.interval(), result.groups
    np.testing.assert_array_equal(frame.T, members)
    assert sabre(FRAME.to_numpy()).to_frame().index.tolist() == list(range(30))


@pytest.mark.parametrize(("data", "kind"), [(FRAME, "similarity"), (TABLE, "table")])
def test_anything_with_the_items_on_one_axis_is_reordered(data, kind, backend):
    result, ages = quietly(data, kind=kind), pd.Series(range(30), NAMES, name="age")
    order = result.order.tolist()
    pd.testing.assert_series_equal(result.reorder(ages[::-1]), ages.iloc[order])
    assert result.reorder(NAMES) == result.reorder(ages.index).tolist() == result.labels
    assert result.reorder([(at, "x") for at in range(30)]) == [(at, "x") for at in order]
    assert backend.holds(result.reorder(backend.put(np.arange(30))))
    facts = pd.DataFrame({"age": ages, "site": "a"})
    pd.testing.assert_frame_equal(result.reorder(facts[::-1]), facts.iloc[order])
    pd.testing.assert_frame_equal(result.reorder(facts.T), facts.iloc[order].T)
    np.testing.assert_array_equal(result.reorder(np.eye(30)[:4]), np.eye(30)[:4, order])
    for wrong, message in ((np.ones(29), "this vector 29"), (ages.rename({"g1": "x"}), "'x'")):
        with pytest.raises(InputError, match=message):
            result.reorder(wrong)


def test_the_features_of_a_table_are_reordered_too():
    result = quietly(TABLE, kind="table")
    assert result.reorder(TABLE.sum()).index.tolist() == result.columns.labels
    pd.testing.assert_frame_equal(result.reorder(TABLE.T), result.reorder(TABLE).T)


def test_a_table_given_as_tuples_has_both_axes_reordered():
    result = quietly(TABLE, kind="table")
    rows = list(TABLE.itertuples(index=False, name=None))
    assert result.reorder(rows) == result.reorder(TABLE).to_numpy().tolist()


def plain_heights(D):
    runs, heights = [[at] for at in range(len(D))], []
    while len(runs) > 1:
        means = [D[np.ix_(a, b)].mean() for a, b in itertools.pairwise(runs)]
        at = int(np.argmin(means))
        runs[at : at + 2], heights = [runs[at] + runs[at + 1]], [*heights, means[at]]
    return np.maximum.accumulate(heights)


def assert_fits(tree, result):
    assert hierarchy.is_valid_linkage(tree, throw=True)
    assert (np.diff(tree[:, 2]) >= 0).all()
    assert hierarchy.leaves_list(tree).tolist() == result.order.tolist()


@pytest.mark.slow
@given(st.integers(2, 25), st.integers(0, 99))
def test_a_linkage_is_that_of_plain_loops(n, seed):
    D = abs(noise(n, seed)) * (1 - np.eye(n))
    result = quietly(D, kind="distance")
    tree = result.linkage(D)
    assert_fits(tree, result)
    assert hierarchy.dendrogram(tree, no_plot=True)["leaves"] == result.order.tolist()
    np.testing.assert_allclose(tree[:, 2], plain_heights(result.reorder(D)))


@pytest.mark.parametrize("form", ["dense", "sparse", "missing", "table"])
def test_cutting_a_linkage_gives_the_clusters(form, monkeypatch):
    rng = np.random.default_rng(0)
    cluster = rng.integers(4, size=600)
    X = rng.normal(5 * np.eye(4, 9)[cluster], 0.5)
    A = np.corrcoef(X)
    data = {
        "dense": A,
        "sparse": sparse.csr_array(A * (A > 0.6)),
        "missing": np.where(noise(600) > 1, np.nan, A),
        "table": X,
    }[form]
    # As z-scores, the five columns of noise would weigh as much as the gaps between the clusters.
    options = {"kind": "table", "treat_as": "coordinates"} if form == "table" else {}
    result = quietly(data, **options)
    for entries in (linkage.BAND_ENTRIES, 600 * 60):  # all pairs, and only those within 60 places
        monkeypatch.setattr(linkage, "BAND_ENTRIES", entries)
        tree = result.linkage(data)
        assert_fits(tree, result)
        assert len(set(zip(hierarchy.fcluster(tree, 4, "maxclust"), cluster))) == 4


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_seaborn_draws_the_order():
    need("seaborn")
    import seaborn

    for data, kind in ((FRAME, "similarity"), (TABLE, "table")):
        result = quietly(data, kind=kind).reversed()
        data = data.iloc[::-1, ::-1]
        trees = result.linkage(data), (result.columns or result).linkage(data)
        grid = seaborn.clustermap(data, row_linkage=trees[0], col_linkage=trees[1])
        pd.testing.assert_frame_equal(grid.data2d, result.reorder(data))
