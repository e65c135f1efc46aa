"""Rarer containers and storage give the usual order, and faulty input is refused with its cause."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sabre_xp import InputError, metrics, models, paper, sabre, similarity
from sabre_xp._input import Labelled
from sabre_xp._matrix import blocked

from ..support.cases import noise, quietly
from ..support.tools import need

NAMES = [*"abcdefgh"]
A = models.plant(models.linear(), 8, sigma=0).matrix
FRAME = pd.DataFrame(A, NAMES, NAMES)
COUNTS = models.plant_table(40, 12, noise="poisson", intensity=20).table


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sabre(Labelled(COUNTS, ["a"] * 40), kind="table", start="a"), "of 40 items"),
        (lambda: sabre(noise(30), before=[(k, (k + 1) % 30) for k in range(30)]), r"\.\.\."),
        (lambda: sabre(need("anndata").AnnData(shape=(3, 3)), kind="table"), "has no X"),
        (lambda: sabre(need("pyarrow").table({"a": [*"xy"], "b": [*"xy"]})), "not numeric"),
        (lambda: sabre(need("dask.array").from_array(np.full((3, 3), "a"))), "real numbers"),
        (lambda: sabre((x := need("dask.array").from_array(A))[x[0] > 0]), "shape is unknown"),
        (lambda: sabre(A).reorder(nx.path_graph(3)), "this graph 3"),
        (lambda: sabre(A).place(np.ones((2, 2, 8))), "a row for each new item"),
        (lambda: quietly(COUNTS, kind="table").columns.linkage(COUNTS[:, :5]), "this table 5"),
        (lambda: metrics.frobenius([0, 1], [0, 1], np.eye(3)), "F must be 2 x 2"),
        (lambda: metrics.l1([0, np.nan], [0, 1]), "must be finite"),
        (lambda: metrics.two_sum([[0, np.nan], [np.nan, 0]]), "NaN or infinite"),
        (lambda: models.bi_lipschitz([[1]]), "at least 2 rows"),
        (lambda: models.spacing([0, 5]), "each from 0 to 1"),
        (lambda: models.plant(models.band(), 3, truth=[0, 1, 7]), "each from 0 to 2"),
        (lambda: models.plant(models.band(), 0), "at least 1"),
        (lambda: models.plant_block(models.band(), range(4), slice(0), slice(2)), "not empty"),
        (lambda: models.plant_table(5, 0), "features >= 1"),
        (
            lambda: paper.reevaluate_comparisons(0 * A, A, A, 1, 0, split="leave-out", parts=[0]),
            "would ignore `parts`",
        ),
    ],
)
def test_faulty_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_frame_of_sparse_columns_gives_the_dense_order():
    assert sabre(FRAME.astype(pd.SparseDtype(float, 0))).labels == sabre(FRAME).labels


def test_a_sparse_table_with_repeated_entries_adds_them_up_and_is_left_alone():
    half = sparse.csr_array(COUNTS / 2)
    repeated = np.repeat(half.data, 2), np.repeat(half.indices, 2), 2 * half.indptr
    table = sparse.csr_array(repeated, half.shape)
    np.testing.assert_allclose(similarity(table), similarity(COUNTS))
    assert table.nnz == 2 * half.nnz


def test_the_similarities_of_labelled_rows_are_a_frame():
    found = similarity(need("xarray").DataArray(COUNTS[:8], [NAMES, range(12)]))
    assert found.index.tolist() == found.columns.tolist() == NAMES


def test_labelled_vectors_and_read_matrices_are_reordered_by_label():
    result = sabre(FRAME)
    vector = need("xarray").DataArray(np.arange(8), [NAMES[::-1]])
    assert result.reorder(vector).indexes["dim_0"].tolist() == result.labels
    found = result.reorder(Labelled(A, NAMES, NAMES))
    assert found.labels == result.labels
    np.testing.assert_array_equal(found.data, result.reorder(A))


@pytest.mark.parametrize("storage", ["array", "dask"])
def test_a_subset_that_is_too_large_to_copy_is_read_in_place(storage, monkeypatch):
    problem = models.plant(models.band(), 200, sigma=0.1)
    matrix = np.pad(problem.matrix, (0, 1), constant_values=np.nan)
    monkeypatch.setattr(blocked, "LARGEST_COPY", 50)
    result = quietly(need("dask.array").from_array(matrix, 90) if storage == "dask" else matrix)
    assert result.order[-1] == 200
    assert metrics.l1(result.rank[:200], problem.truth) < 1


def test_the_paper_numbers_groups_that_its_order_keeps_together():
    places = np.arange(120)
    same = (places[:, None] < 60) == (places < 60)
    matrix = same * (0.5 + np.exp(-np.abs(places[:, None] - places) / 15)) + 0.01 * noise(120)
    result = quietly(matrix, method="paper")
    assert "groups" in result.doubts
    assert sorted(result.groups[[0, -1]]) == [0, 1]
    assert np.ptp(result.groups[:60]) == np.ptp(result.groups[60:]) == 0


def test_measurements_are_drawn_as_z_scores():
    table = models.plant_table(60, 20).table
    figure = quietly(table, kind="table").plot(table)
    (ordered,) = (axes for axes in figure.axes if axes.get_title() == "Ordered")
    np.testing.assert_allclose(ordered.images[0].get_array().std(axis=0), 1, atol=0.01)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy's own, of sums that overflow
@pytest.mark.parametrize("method", ["auto", "path", "paper"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_infinite_distances_may_be_replaced_by_the_largest_float(method, dtype):
    places = np.random.default_rng(0).permutation(120)
    gaps = abs(places[:, None] - places)
    distances = np.where(gaps > 30, np.inf, gaps + 0.1 * abs(noise(120))).astype(dtype)
    found = quietly(np.nan_to_num(distances), kind="distance", method=method, start=places.argmin())
    assert abs(found.rank - places).mean() < 1
    assert np.isfinite(found.sigma)


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_infinity_on_one_side_is_named_however_the_matrix_lies(order):
    A = np.ones((6, 6), order=order)
    A[4, 1] = np.inf
    with pytest.raises(InputError, match=r"1 entry is infinite, the first at \(4, 1\)"):
        sabre(A)
