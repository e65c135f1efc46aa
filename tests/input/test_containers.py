"""Labelled containers, pairs, and matrices that are given only in part."""

import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sabre_xp import InputError, SeriationWarning, metrics, models, sabre
from sabre_xp._input import taken_apart

from ..support.cases import quietly
from ..support.tools import need

PROBLEM = models.plant(models.band(0.2), 60, sigma=0.05)
A, NAMES = PROBLEM.matrix, [f"g{i}" for i in range(60)]
FRAME, EXPECTED = pd.DataFrame(A, NAMES, NAMES), sabre(A)
LOWER = np.tri(60, dtype=bool)
X = models.plant_table(60, 12, width=0.2, noise="poisson", intensity=20).table


@pytest.mark.parametrize(
    "given",
    [
        np.where(LOWER, A, np.nan),
        np.ma.masked_array(A, LOWER),
        np.where(LOWER & (np.arange(60) % 2 == 0), np.nan, A),
        sparse.csr_array(np.where(LOWER, np.nan, A)),
        da.from_array(np.where(LOWER, A, np.nan), chunks=25),
    ],
    ids=["lower", "masked", "some pairs", "sparse", "dask"],
)
def test_a_pair_that_is_given_one_way_is_mirrored(given):
    assert metrics.l1(sabre(given).rank, EXPECTED.rank) < 0.1


def test_one_such_pair_is_found_in_a_large_matrix():
    large = models.plant(models.band(), 1200, dtype="float32").matrix
    large[700, 31] = np.nan
    assert sabre(large).reliable  # and no warning of a missing pair


def xarray_of(frame):
    import xarray

    return xarray.DataArray(frame)


def polars_of(frame):
    return need("polars").from_pandas(frame.reset_index())


def arrow_of(frame):
    import pyarrow

    return pyarrow.Table.from_pandas(frame)


def anndata_of(frame):
    import anndata

    return anndata.AnnData(frame)


@pytest.mark.parametrize("container", [xarray_of, polars_of, arrow_of, anndata_of])
def test_labels_are_kept_and_reorder_keeps_the_type(container):
    table = pd.DataFrame(X, NAMES, list("abcdefghijkl"))
    for frame, kind in ((FRAME[NAMES[::-1]], "similarity"), (table, "table")):
        result, expected = quietly(container(frame), kind=kind), quietly(frame, kind=kind)
        assert result.labels == expected.labels
        found = result.reorder(container(frame[::-1]))
        assert type(found) is type(container(frame))
        parts = taken_apart(found)
        pd.testing.assert_frame_equal(
            pd.DataFrame(parts.data, parts.labels, parts.columns), expected.reorder(frame)
        )


def test_a_distance_matrix_of_scikit_bio():
    skbio = need("skbio")
    distances = skbio.DistanceMatrix(np.where(np.eye(60), 0, 2 - A), NAMES)
    result = sabre(distances, kind="distance")
    assert result.labels == sabre(distances).labels == [NAMES[item] for item in result.order]
    assert metrics.l1(result.rank, PROBLEM.truth) < 1
    assert list(result.reorder(distances).ids) == result.labels


def test_reorder_names_a_label_that_differs():
    result = sabre(FRAME)
    with pytest.raises(InputError, match="unknown are 'G7'; lacking are 'g7'"):
        result.reorder(FRAME.rename(index={"g7": "G7"}, columns={"g7": "G7"}))
    for others in (FRAME.rename(index=str.upper, columns=str.upper), pd.DataFrame(A)):
        np.testing.assert_array_equal(result.reorder(others), result.reorder(A))


def test_columns_alone_may_hold_the_labels():
    frame = pd.DataFrame(A, columns=NAMES)
    result = sabre(frame)
    assert result.labels == sabre(FRAME).labels == result.reorder(frame).columns.tolist()


def test_a_series_of_labelled_pairs():
    pairs = FRAME.where(~LOWER).stack().dropna().sample(frac=1, random_state=0)
    result = sabre(pairs)
    assert metrics.l1(np.argsort([NAMES.index(name) for name in result.labels]), PROBLEM.truth) < 1
    firsts = [result.labels.index(first) for first, _ in result.reorder(pairs).index]
    assert firsts == sorted(firsts)
    with pytest.warns(SeriationWarning, match=r"case or spaces.*\('a b', 'A  b'\)"):
        assert len(sabre(pd.Series({("a b", "c"): 1, ("c", "A  b"): 2})).order) == 3


def near_distances():
    x = np.random.default_rng(0).uniform(0, 1, 200)
    gaps = np.abs(x[:, None] - x)
    return sparse.csr_array(np.where(gaps < 0.1, gaps, 0)), x.argsort().argsort()


def test_the_padding_of_a_bsr_matrix_is_no_distance():
    distances, truth = near_distances()
    assert metrics.l1(sabre(distances.tobsr((4, 4)), kind="distance").rank, truth) == 0


def test_distances_with_a_cut_off_are_not_taken_for_similarities():
    with pytest.warns(SeriationWarning) as caught:
        assert "backwards" in sabre(near_distances()[0]).doubts
    assert 'kind="distance"' in str(caught[0].message)


def test_an_h5py_data_set_is_reordered_as_an_array(tmp_path):
    with h5py.File(tmp_path / "A.h5", "w") as file:
        file["A"] = A
        np.testing.assert_array_equal(sabre(file["A"]).reorder(file["A"]), EXPECTED.reorder(A))
