"""No container loses a row, mixes up labels, or has its missing values read as data."""

import itertools
from types import SimpleNamespace

import dask
import dask.array as da
import dask.dataframe as dd
import h5py
import numpy as np
import pandas as pd
import pyarrow
import pytest
import xarray
import zarr
from anndata import AnnData
from hypothesis import given, settings
from hypothesis import strategies as st

from sabre_xp import InputError, SeriationWarning, metrics, models, read, sabre
from sabre_xp.estimators import Seriator

from ..support.cases import Counted, quietly, symmetric
from ..support.tools import need

PROBLEM = models.plant(models.band(0.3), 40, sigma=0.02)
NAMES = [f"s{at}" for at in range(40)]
HOLES = symmetric(np.random.default_rng(0).random((40, 40)) < 0.1) > 0
HOLED = np.where(HOLES, np.nan, PROBLEM.matrix.round(3))


def from_parquet(frame, parts, folder):
    dd.from_pandas(frame, parts, sort=False).to_parquet(folder)
    return dd.read_parquet(folder)


def shuffled_anew(frame, parts, _):
    """Its partitions have their rows in another order each time, as those of a join may."""
    seeds = itertools.count()
    lazy = dd.from_pandas(frame, parts, sort=False)
    shuffle = dask.delayed(lambda part: part.sample(frac=1, random_state=next(seeds)), pure=False)
    return dd.from_delayed([shuffle(part) for part in lazy.to_delayed()], meta=frame[:0])


def joined(frame, parts, _):
    left, right = (
        dd.from_pandas(frame[[name]], parts + at, sort=False) for at, name in enumerate("xy")
    )
    return left.join(right)


CONTAINERS = {
    "pandas": lambda frame, *_: frame,
    "xarray": lambda frame, *_: xarray.DataArray(frame),
    "xarray in chunks": lambda frame, parts, _: xarray.DataArray(frame).chunk(parts + 1),
    "arrow": lambda frame, *_: pyarrow.Table.from_pandas(frame),
    "anndata": lambda frame, *_: AnnData(frame),
    "dask": lambda frame, parts, _: dd.from_pandas(frame, parts),
    "dask from parquet": from_parquet,
    "dask, shuffled anew": shuffled_anew,
    "dask, joined": joined,
}


@pytest.mark.parametrize("container", CONTAINERS)
@settings(max_examples=4)
@given(n=st.integers(9, 30), parts=st.integers(1, 8), seed=st.integers(0, 99))
def test_each_row_gives_one_item_with_its_own_label(tmp_path_factory, container, n, parts, seed):
    x = np.random.default_rng(seed).permutation(n) + 1.0
    frame = pd.DataFrame({"x": x, "y": 2 * x}, [f"{place:02.0f}" for place in x])
    given = CONTAINERS[container](frame, parts, tmp_path_factory.mktemp("frame"))
    result = sabre(given, kind="table", metric="euclidean", start="01")
    assert result.labels == sorted(frame.index)
    if container.startswith("dask"):
        assert result.reorder(given).compute()["x"].tolist() == sorted(x)


def test_the_holes_of_a_join_are_missing_though_dask_expects_whole_numbers():
    counts = pd.DataFrame(models.plant_table(40, 12, noise="poisson").table.astype(int), NAMES)
    left, right = counts.iloc[:, :6], counts.iloc[5:, 6:]
    lazy = dd.from_pandas(left, 2).join(dd.from_pandas(right, 1))
    expected = quietly(left.join(right).sort_index(), kind="table")
    assert quietly(lazy, kind="table").labels == expected.labels


class MaskingWhereNeeded(Counted):
    """As netCDF4 can, it gives plain whole numbers unless a slice has a hole."""

    def __getitem__(self, at):
        block = super().__getitem__(at)
        return np.ma.masked_equal(block, -999) if (block == -999).any() else block


def masked_chunks(coded):
    return da.from_array(coded, 15).map_blocks(np.ma.masked_equal, -999, meta=coded[:0, :0])


@pytest.mark.parametrize("container", [MaskingWhereNeeded, masked_chunks])
@pytest.mark.parametrize("small", [0, 10**6])
def test_a_mask_of_any_block_marks_missing_pairs(monkeypatch, container, small):
    monkeypatch.setattr("sabre_xp._input.lazy.SMALL_STORE", small)
    coded = np.where(HOLES & ~np.eye(40, dtype=bool), -999, 1000 * PROBLEM.matrix).astype(int)
    with pytest.warns(SeriationWarning, match=f"{np.triu(HOLES, 1).sum()} of the 780 pairs"):
        assert metrics.l1(sabre(container(coded)).rank, PROBLEM.truth) < 0.5


def test_the_transformer_keeps_a_mask():
    X = models.plant_table(60, 20, sigma=0.1).table
    mask = np.random.default_rng(0).random(X.shape) < 0.1
    masked, holed = np.ma.masked_array(X + 1e6 * mask, mask), np.where(mask, np.nan, X)
    found, expected = (Seriator().fit(each[:50]).transform(each) for each in (masked, holed))
    np.testing.assert_allclose(found, expected)


def write_packed(path):
    data = xarray.DataArray(HOLED, {"a": NAMES, "b": NAMES}, name="sim")[:, ::-1]
    packing = {"sim": {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -9999}}
    if path.suffix == ".nc":
        data.to_netcdf(path, engine="h5netcdf", encoding=packing)
    else:
        data.to_zarr(path, encoding=packing, zarr_format=int(path.stem), consolidated=False)


@pytest.mark.parametrize("name", ["4.nc", "2.zarr", "3.zarr", "3.zarr/sim"])
@pytest.mark.parametrize("small", [0, 10**6])
def test_what_xarray_wrote_comes_back_decoded_and_labelled(tmp_path, monkeypatch, name, small):
    monkeypatch.setattr("sabre_xp._input.lazy.SMALL_STORE", small)
    write_packed(tmp_path / name.removesuffix("/sim"))
    pd.testing.assert_frame_equal(read(tmp_path / name), pd.DataFrame(HOLED, NAMES, NAMES))


@pytest.mark.parametrize("name", ["4.nc", "2.zarr", "3.zarr"])
def test_a_bare_store_with_a_fill_value_is_warned_of(tmp_path, name):
    write_packed(tmp_path / name)
    opened = (h5py.File if name == "4.nc" else zarr.open)(tmp_path / name, mode="r")
    with pytest.warns(SeriationWarning) as said:
        sabre(opened["sim"], kind="table")
    assert "_FillValue" in str(said[0].message)


@pytest.mark.parametrize(
    ("code", "kind"), [(-1, "distance"), (9999, "distance"), (-99, "similarity")]
)
def test_a_code_for_a_missing_pair_is_named(code, kind):
    with pytest.warns(SeriationWarning) as said:
        sabre(np.where(HOLES, code, 2 - PROBLEM.matrix), kind=kind)
    assert f"Some values are {code}," in str(said[0].message)


@pytest.mark.parametrize("code", [9, -127, -1])
def test_a_code_for_a_failed_call_is_named(code):
    rng = np.random.default_rng(0)
    calls = np.where(rng.random((30, 40)) < 0.05, code, rng.integers(0, 3, (30, 40)))
    with pytest.warns(SeriationWarning) as said:
        sabre(calls, kind="table", treat_as="genotypes")
    assert f"Some values are {code}," in str(said[0].message)


def test_ordinary_values_are_no_codes():
    gaps = abs(np.arange(10)[:, None] - np.arange(10))
    for entries, kind in (
        (gaps, "distance"),
        (-1 * (gaps < 3), "distance"),
        (10 - gaps, "similarity"),
    ):
        assert sabre(entries, kind=kind).reliable


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_chunks_of_numpys_matrix_are_plain_arrays():
    chunks = da.from_array(PROBLEM.matrix, 15).map_blocks(np.asmatrix)
    assert metrics.l1(sabre(chunks).rank, PROBLEM.truth) < 0.5


def test_an_array_whose_library_lacks_what_is_needed_is_refused_by_name():
    class Meagre:
        shape, ndim, dtype, device = (4, 4), 2, np.dtype(float), "cpu"

        def __array_namespace__(self, api_version=None):
            return SimpleNamespace(__name__="meagre", asarray=np.asarray)

    with pytest.raises(InputError, match=r"tests\.Meagre, on which.*Convert it"):
        sabre(Meagre())


def ordered_in_a_task():
    return sabre(da.from_array(PROBLEM.matrix, 20)).rank


@pytest.mark.slow
def test_a_task_of_a_cluster_with_one_thread_can_call_sabre():
    distributed = need("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(processes=False, **options) as client:
        assert metrics.l1(client.submit(ordered_in_a_task).result(60), PROBLEM.truth) < 0.5
