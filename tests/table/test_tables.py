"""Tables of items by features."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.stats import kendalltau

from sabre_xp import InputError, SeriationWarning, metrics, models, sabre, similarity
from sabre_xp._api import table as table_method
from sabre_xp._backend import to_host
from sabre_xp._table import METRICS, Cells

from ..support.cases import covered, quietly

COUNTS = models.plant_table(300, 60, noise="poisson", intensity=4)
NOISY = models.plant_table(400, 120, sigma=0.4)


@pytest.fixture
def small_sample(monkeypatch):
    """Most rows of a small table are then placed as those of a large one are."""
    monkeypatch.setattr(table_method, "SAMPLE", 200)


def table(X, **options):
    return sabre(X, kind="table", **options)


def oracle_error(problem, sigma=None, intensity=1):
    """Of posterior means that know every feature's curve."""
    n = len(problem.truth)
    bumps = np.exp(-(((np.arange(n)[:, None] - problem.peaks) / (0.1 * n)) ** 2))
    if sigma is None:
        means = intensity * np.maximum(bumps, 0.01)
        scores = problem.table @ np.log(means).T - means.sum(axis=1)
    else:
        scores = (problem.table @ bumps.T - (bumps**2).sum(axis=1) / 2) / sigma**2
    posterior = np.exp(scores - scores.max(axis=1, keepdims=True))
    position = posterior @ np.arange(n) / posterior.sum(axis=1)
    return metrics.l1(position.argsort().argsort(), problem.truth)


@pytest.mark.parametrize(
    ("problem", "best"),
    [(COUNTS, oracle_error(COUNTS, intensity=4)), (NOISY, oracle_error(NOISY, 0.4))],
    ids=["counts", "measurements"],
)
def test_close_to_the_oracle_as_a_table_and_as_its_matrix(problem, best):
    direct, by_matrix = table(problem.table), sabre(similarity(problem.table))
    assert metrics.l1(direct.rank, problem.truth) < 1.3 * best
    assert metrics.l1(by_matrix.rank, problem.truth) < 1.55 * best
    assert covered(direct, problem.truth) > 0.9
    assert covered(by_matrix, problem.truth) > 0.8
    assert by_matrix.columns is None
    direction = kendalltau(direct.rank, problem.truth).statistic
    assert kendalltau(direct.columns.rank, problem.peaks).statistic * direction > 0.8


def test_many_rows_need_little_memory_and_lose_nothing(small_sample):
    problem = models.plant_table(60_000, 100, sigma=0.3, dtype="float32")
    table(problem.table[:300])  # loads the compiled code
    tracemalloc.start()
    result = table(problem.table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * problem.table.nbytes
    assert metrics.l1(result.rank, problem.truth) < 0.012 * 60_000
    assert covered(result, problem.truth) > 0.88
    assert len(result.links) == 59_999


def memory_map(X, folder):
    np.save(folder / "X.npy", X)
    return np.load(folder / "X.npy", mmap_mode="r")


STORAGES = {
    "frame": lambda X, _: pd.DataFrame(X),
    "csr": lambda X, _: sparse.csr_array(X),
    "csc matrix": lambda X, _: sparse.csc_matrix(X),
    "memory map": memory_map,
    "dask": lambda X, _: da.from_array(X, chunks=(70, 25)),
}


@pytest.mark.parametrize("name", STORAGES)
def test_every_storage_gives_the_same_order(name, small_sample, tmp_path):
    X = STORAGES[name](COUNTS.table, tmp_path)
    result, expected = table(X), table(COUNTS.table)
    assert metrics.l1(result.rank, expected.rank) < 0.5
    assert metrics.l1(result.columns.rank, expected.columns.rank) < 0.5
    found = result.reorder(X)
    found = found.toarray() if sparse.issparse(found) else np.asarray(found)
    np.testing.assert_array_equal(found, COUNTS.table[result.order][:, result.columns.order])


@pytest.mark.parametrize("problem", [COUNTS, NOISY], ids=["counts", "measurements"])
def test_every_back_end_gives_the_same_order(backend, problem, small_sample):
    X = np.where(np.random.default_rng(0).random(problem.table.shape) < 0.02, np.nan, problem.table)
    result, expected = quietly(backend.put(X), kind="table"), quietly(X, kind="table")
    placed = result.place(backend.put(X[:5]))
    assert all(map(backend.holds, (result.rank, result.columns.rank, placed.low)))
    assert metrics.l1(to_host(result.rank), expected.rank) < 2


@pytest.mark.slow
def test_a_sparse_table_is_never_made_dense(small_sample):
    n, width, rng = 20_000, 40_000, np.random.default_rng(0)
    truth = rng.permutation(n)
    columns = (truth[:, None] / n * 0.9 + rng.uniform(0, 0.1, (n, 150))) * width
    cells = (
        np.ones(columns.size, np.float32),
        (np.arange(n).repeat(150), columns.ravel().astype(int)),
    )
    X = sparse.csr_array(cells, (n, width))
    tracemalloc.start()
    result = quietly(X, kind="table")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * n * width / 3
    assert metrics.l1(result.rank, truth) < 0.015 * n


@pytest.mark.parametrize("problem", [COUNTS, models.plant_table(300, 80)], ids=["counts", "levels"])
def test_rows_are_not_ordered_by_their_size(problem):
    rng = np.random.default_rng(0)
    X = problem.table * np.exp(rng.uniform(0, 5, (300, 1)))
    X = rng.poisson(X) if problem is COUNTS else X
    assert metrics.l1(table(X).rank, problem.truth) < 4


@pytest.mark.parametrize(
    "spoil",
    [
        lambda X, rng: (X - X.mean(axis=1, keepdims=True)) * rng.lognormal(0, 1, (400, 1)),
        lambda X, rng: np.where(rng.random(X.shape) < 0.005, 50, X),
    ],
    ids=["signed sizes", "outliers"],
)
def test_what_says_nothing_of_the_place_does_little_harm(spoil):
    X = spoil(NOISY.table, np.random.default_rng(0))
    assert metrics.l1(table(X).rank, NOISY.truth) < 1.6 * oracle_error(NOISY, 0.4)


def test_baselines_do_little_harm_and_their_own_order_is_named():
    baselines = np.random.default_rng(0).normal(0, 2, (400, 1))
    with pytest.warns(SeriationWarning, match='overall level.*treat_as="coordinates"'):
        result = table(NOISY.table + baselines)
    assert metrics.l1(result.rank, NOISY.truth) < 1.6 * oracle_error(NOISY, 0.4)
    by_level = table(NOISY.table + baselines, treat_as="coordinates")
    assert abs(np.corrcoef(by_level.rank, baselines[:, 0])[0, 1]) > 0.9


def test_a_level_that_follows_the_pattern_is_kept():
    """Warm days have one pattern over the stations, and spring's differs from autumn's a little."""
    rng = np.random.default_rng(0)
    angle = 2 * np.pi * (day := rng.permutation(200))[:, None] / 200
    X = rng.uniform(5, 15, 30) * np.cos(angle - rng.uniform(0, 0.3, 30)) + rng.normal(0, 5, 30)
    order = table(X + 0.1 * rng.standard_normal(X.shape), shape="circle").order
    assert np.abs((np.diff(day[order]) + 100) % 200 - 100).max() < 6


def test_columns_in_any_units():
    X = (NOISY.table + 5) * 10 ** np.random.default_rng(0).uniform(-3, 3, 120)
    assert metrics.l1(table(X).rank, table(NOISY.table).rank) < 1


@pytest.mark.parametrize("problem", [COUNTS, NOISY], ids=["counts", "measurements"])
def test_nan_is_a_missing_cell(problem):
    missing = np.random.default_rng(0).random(problem.table.shape) < 0.3
    result = table(np.where(missing, np.nan, problem.table + 50 * (problem is NOISY)))
    whole = metrics.l1(table(problem.table).rank, problem.truth)
    assert metrics.l1(result.rank, problem.truth) < 1.6 * whole
    assert covered(result, problem.truth) > 0.85


@pytest.mark.parametrize("sampled", [False, True])
def test_empty_rows_and_constant_columns_are_named_and_come_last(sampled, request):
    if sampled:
        request.getfixturevalue("small_sample")
    frame = pd.DataFrame(COUNTS.table).rename(index="r{}".format, columns="c{}".format)
    frame.iloc[5], frame.iloc[9], frame["c3"] = 0, np.nan, 0
    with pytest.warns(SeriationWarning) as caught:
        result = table(frame)
    assert [str(w.message).split(": ")[1] for w in caught] == ["'r5', 'r9'.", "'c3'."]
    assert (result.labels[-2:], result.columns.labels[-1]) == (["r5", "r9"], "c3")
    pd.testing.assert_frame_equal(
        result.reorder(frame.iloc[::-1, ::-1]), frame.loc[result.labels, result.columns.labels]
    )


@pytest.mark.parametrize("sampled", [False, True])
def test_circles_and_groups(sampled, request):
    if sampled:
        request.getfixturevalue("small_sample")
    ring = models.plant_table(400, 80, shape="circle", noise="poisson", intensity=5)
    result = quietly(ring.table, kind="table")
    assert (result.doubts, result.circular) == (("circle",), True)
    steps = np.abs((np.diff(ring.truth[result.order]) + 200) % 400 - 200)
    assert steps.max() < 30
    assert np.abs((np.diff(ring.peaks[result.columns.order]) + 200) % 400 - 200).max() < 40

    other = models.plant_table(200, 50, noise="poisson", intensity=6, seed=1)
    result = quietly(sparse.block_diag([COUNTS.table, other.table]), kind="table")
    assert result.doubts == ("groups",)
    assert len(set(zip(result.groups, np.arange(500) < 300))) == 2
    assert len(set(zip(result.columns.groups, np.arange(110) < 60))) == 2
    assert metrics.l1(result.rank[:300].argsort().argsort(), COUNTS.truth) < 5


def test_tables_with_no_order_are_doubted():
    rng = np.random.default_rng(0)
    for X in (rng.standard_normal((300, 30)), rng.poisson(1, (300, 30)), rng.random((300, 2))):
        assert {"noise", "unstable"} & set(quietly(X, kind="table").doubts)


def test_consecutive_ones_come_out_exactly():
    rng = np.random.default_rng(0)
    truth, starts = rng.permutation(40), np.r_[-3:39, rng.integers(0, 30, 20)]
    X = (starts <= truth[:, None]) & (truth[:, None] < starts + rng.integers(5, 12, 62))
    ordered = table(X).reorder(X)
    assert (np.abs(np.diff(1 * ordered, axis=0, prepend=0, append=0)).sum(axis=0) == 2).all()


def test_rows_that_are_alike_up_to_their_signs():
    rng = np.random.default_rng(0)
    markers, truth = np.cumsum(rng.random((150, 400)) < 0.03, axis=0) % 2, rng.permutation(150)
    markers = (markers + rng.integers(2, size=400) + rng.integers(2, size=(150, 1))) % 2
    assert metrics.l1(table(markers[truth]).rank, truth) < 1


def test_a_noisy_straight_gradient():
    rng = np.random.default_rng(0)
    truth = rng.permutation(300)
    X = truth[:, None] / 300 * rng.standard_normal(200) + 0.6 * rng.standard_normal((300, 200))
    assert metrics.l1(quietly(X, kind="table").rank, truth) < 14


@pytest.mark.parametrize("metric", ["braycurtis"])
def test_a_given_metric_is_honoured(metric, monkeypatch):
    expected = quietly(similarity(COUNTS.table, metric=metric))
    np.testing.assert_array_equal(
        quietly(COUNTS.table, kind="table", metric=metric).order, expected.order
    )
    monkeypatch.setattr(table_method, "SAMPLE", 200)
    sampled = quietly(sparse.csr_array(COUNTS.table), kind="table", metric=metric)
    assert metrics.l1(sampled.rank, COUNTS.truth) < 1.7 * metrics.l1(expected.rank, COUNTS.truth)


def plain(metric, x, y):
    known = ~np.isnan(x + y)
    x, y, up = x[known], y[known], len(x) / known.sum()
    if metric == "hellinger":
        return 1 - np.sqrt(max(1 - np.sqrt(x / x.sum() * y / y.sum()).sum(), 0))
    if metric in ("dot", "euclidean", "manhattan"):
        sums = {"dot": x @ y, "euclidean": (x - y) @ (x - y), "manhattan": -abs(x - y).sum()}
        return -np.sqrt(up * sums[metric]) if metric == "euclidean" else up * sums[metric]
    return 1 - cdist(*(([x > 0], [y > 0]) if metric == "jaccard" else ([x], [y])), metric)[0, 0]


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("metric", METRICS)
def test_metrics_skip_missing_cells(metric, storage):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((9, 30)) < 0.2, np.nan, rng.poisson(1.5, (9, 30)))
    found = METRICS[metric](Cells.of(storage(X[:4])), Cells.of(storage(X[4:])))
    np.testing.assert_allclose(found, [[plain(metric, x, y) for y in X[4:]] for x in X[:4]])


@given(
    X=arrays(
        float,
        st.tuples(st.integers(1, 20), st.integers(1, 9)),
        elements=st.sampled_from([0, 0, 1, 1, 2.5, -3, 1e6, np.nan]),
    ),
    form=st.sampled_from([np.asarray, np.abs, sparse.csr_array, lambda X: X == 1]),
)
def test_any_table_gives_two_permutations_and_is_left_alone(X, form):
    before, result = X.copy(), quietly(form(X), kind="table")
    np.testing.assert_array_equal(X, before)
    for axis, size in zip((result, result.columns), X.shape):
        assert sorted(axis.order) == list(range(size))
        assert (np.diff(axis.groups[axis.order]) >= 0).all()
        assert len(axis.links) == size - 1
        assert np.isfinite([*axis.position, *axis.interval()[0]]).all()
    assert np.isfinite(pickle.loads(pickle.dumps(result)).place(form(X))).all()


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.ones(5), {}, "items by features"),
        (np.ones((0, 5)), {}, "items by features"),
        ([[1, 2], [np.inf, 0]], {}, r"infinite.*\(1, 0\)"),
        (sparse.csr_array([[1, -np.inf]]), {}, r"infinite.*\(0, 1\)"),
        (pd.DataFrame({"a": [1, 2], "b": ["x", 3]}), {}, r"'x' at \(0, 'b'\)"),
        (NOISY.table, {"metric": "hellinger"}, "negative"),
        (NOISY.table, {"metric": "chebyshev"}, "unknown"),
        (np.eye(3), {"metric": "cosine", "kind": "similarity"}, 'kind="table"'),
    ],
)
def test_bad_tables(X, options, message):
    with pytest.raises(InputError, match=message):
        sabre(X, **{"kind": "table"} | options)


@pytest.mark.parametrize("shape", [(10, 8), (5000, 700)])
def test_the_picture_has_its_band_on_the_diagonal(shape, small_sample):
    X = models.plant_table(*shape, width=0.2, noise="poisson", intensity=20).table
    image = quietly(X, kind="table").plot(X).axes[1].images[0].get_array()
    assert image.shape == tuple(np.minimum(shape, 600))
    peaks = image.argmax(axis=0)
    assert kendalltau(peaks, np.arange(len(peaks))).statistic > 0.8


def test_planted_columns_peak_where_they_say():
    problem = models.plant_table(500, 20, sigma=0, shape="circle")
    gaps = problem.truth[problem.table.argmax(axis=0)] - problem.peaks
    assert (np.abs((gaps + 250) % 500 - 250) <= 0.5).all()
