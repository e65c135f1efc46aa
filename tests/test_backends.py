"""The methods on every back end, and the rules of the CuPy path."""

import subprocess
import sys
from collections import Counter
from types import SimpleNamespace

import array_api_strict as strict
import numpy as np
import pytest
from scipy import sparse

from sabre_xp import BackendError, InputError, metrics, models, sabre, similarity
from sabre_xp._backend import Backend, choose_backend, cuda, to_host
from sabre_xp._cli.main import main

from .support.cases import quietly, symmetric
from .support.tools import has_gpu, need

METHODS = ["auto", "paper"]


def planted(n=260, dtype="float32"):
    return models.plant(models.warped(), n, sigma=0.1, dtype=dtype).matrix


def assert_same_order(result, expected):
    assert np.abs(to_host(result.rank) - expected.rank).mean() < 0.5


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("method", METHODS)
def test_every_backend_agrees_with_numpy(backend, method, dtype):
    A = planted(dtype=dtype)
    result = sabre(backend.put(A), method=method)
    assert_same_order(result, sabre(A, method=method))
    assert result.backend == backend.name
    reordered = result.reorder(backend.put(A))
    assert all(map(backend.holds, (result.order, result.position, *result.interval(), reordered)))
    np.testing.assert_array_equal(to_host(reordered), result.reorder(A))


def test_awkward_input_on_every_backend(backend):
    rng = np.random.default_rng(0)
    counts = models.plant(models.band(0.1), 600, noise="poisson", intensity=20).matrix
    levels = rng.lognormal(0, 0.5, 600)
    A = np.where(symmetric(rng.random((600, 600)) < 0.1), np.nan, counts * np.outer(levels, levels))
    A[7] = A[:, 7] = 0
    A = A[np.ix_(*[np.r_[:600, 5, 5]] * 2)]
    assert_same_order(quietly(backend.put(A)), quietly(A))


@pytest.mark.parametrize("dtype", ["bool", "uint8", "int64"])
def test_integers_on_every_backend(backend, dtype):
    A = models.plant(models.bell(0.2), 80, noise="bernoulli").matrix.astype(dtype)
    assert_same_order(sabre(backend.put(A)), sabre(A))


@pytest.mark.parametrize("method", METHODS)
def test_single_precision_needs_no_doubles(method):
    result = sabre(strict.asarray(planted(), device=strict.Device("no_float64")), method=method)
    assert_same_order(result, sabre(planted(), method=method))


def test_backend_numpy_returns_results_where_the_input_lives(backend):
    result = sabre(backend.put(planted(60)), backend="numpy")
    assert result.backend == "numpy"
    assert backend.holds(result.order)


@pytest.mark.parametrize("method", METHODS)
def test_transfers_do_not_grow_with_items(monkeypatch, method):
    reads, array_type = Counter(), type(strict.zeros(1))

    def counting(method):
        def counted(*args, **kwargs):
            reads[n] += 1
            return method(*args, **kwargs)

        return counted

    for name in ("__dlpack__", "__bool__", "__int__", "__float__", "__index__"):
        monkeypatch.setattr(array_type, name, counting(getattr(array_type, name)))
    for n in (250, 1000):
        sabre(strict.asarray(planted(n), device=strict.Device("device1")), method=method)
    assert 0 < reads[1000] < 2 * reads[250] < 500


@pytest.mark.parametrize("method", METHODS)
def test_a_host_array_is_uploaded_once_and_waits_are_few(fake_gpu, method):
    waits = []
    for n in (140, 420) if method == "paper" else (280, 840):
        fake_gpu.events.clear()
        fake_gpu.uploads.clear()
        result = sabre(planted(n), backend="cupy", method=method)
        waits.append(fake_gpu.events["wait"])
    assert (result.backend, type(result.order)) == ("cupy", np.ndarray)
    assert_same_order(result, sabre(planted(n), method=method))
    assert (fake_gpu.events["launch"] > 0) == (method == "paper")
    assert waits[1] < 2 * waits[0] < 500
    # The matrix, and for the paper the comparisons that the graph step made on the host.
    assert sum(size >= n * n for size in fake_gpu.uploads) == 1 + (method == "paper")
    assert fake_gpu.largest["float64"] < 100 * n


def test_an_array_stays_on_its_own_device(fake_gpu):
    import cupy

    with cupy.cuda.Device(1):
        A = cupy.asarray(planted(90))
    result = sabre(A, backend="cupy")
    outputs = result.order, result.interval()[0], result.reorder(A), similarity(A)
    assert [array.device.id for array in outputs] == [1] * 4
    assert cupy.cuda.Device().id == 0


def test_work_on_another_device_never_reaches_a_pool_thread(fake_gpu):
    import cupy

    problem = models.plant(models.band(0.001), 1100, sigma=0.05, dtype="float32")
    small = problem.matrix[:20, :20]
    with cupy.cuda.Device(1):
        A, there, condensed = map(
            cupy.asarray, (problem.matrix, small, small[np.triu_indices(20, 1)])
        )
    assert metrics.max_error(quietly(A, method="landmark").rank, problem.truth) < 0.01
    assert quietly(there).reorder(condensed).device.id == 1
    assert quietly(there, backend="numpy").order.device.id == 1
    for criterion in (metrics.two_sum, metrics.path_length, metrics.anti_robinson_events):
        assert criterion(there) == criterion(small)


def test_a_large_upload_goes_in_blocks(fake_gpu, monkeypatch):
    monkeypatch.setattr("sabre_xp._backend.choice.DEVICE_BLOCK_BYTES", 4000)
    there = choose_backend("cupy").put(planted(100))
    assert max(fake_gpu.uploads) <= 1000
    np.testing.assert_array_equal(there.get(), planted(100))


def test_free_memory_changes_neither_the_blocks_nor_the_result(fake_gpu):
    runs = []
    for fake_gpu.driver_free in (2**26, 2**36):
        fake_gpu.uploads.clear()
        runs.append((sabre(planted(), backend="cupy").position.tolist(), list(fake_gpu.uploads)))
    assert runs[0] == runs[1]


def test_only_a_first_call_announces_that_it_compiles(fake_gpu, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("CUPY_CACHE_DIR", str(tmp_path))
    sabre(planted(40), backend="cupy")
    assert "compiles" in capsys.readouterr().err
    sabre(planted(40), backend="cupy", progress=False)
    for kernel in range(90):
        (tmp_path / f"{kernel}.cubin").touch()
    sabre(planted(40), backend="cupy")
    assert not capsys.readouterr().err


def test_long_doubles_and_cupy_sparse_matrices(fake_gpu, monkeypatch):
    import cupy

    class spmatrix:
        def __init__(self, host):
            self.data, self.get = cupy.asarray(host.data), lambda: host

    monkeypatch.setitem(sys.modules, "cupyx.scipy.sparse", SimpleNamespace(spmatrix=spmatrix))
    A = models.plant(models.band(0.2), 60, noise="poisson", intensity=20).matrix
    stored, expected = spmatrix(sparse.csr_array(A)), sabre(A)
    assert_same_order(sabre(A.astype(np.longdouble), backend="cupy"), expected)
    assert fake_gpu.largest.keys().isdisjoint({np.dtype(np.longdouble).name})
    result = sabre(stored)
    assert_same_order(result, expected)
    assert (result.backend, type(result.order)) == ("cupy", cupy.ndarray)
    np.testing.assert_array_equal(result.reorder(stored).get().toarray(), result.reorder(A))


@pytest.mark.parametrize("method", METHODS)
def test_jax_arrays_which_cannot_be_assigned_to(method):
    need("jax")
    import jax.numpy as jnp

    result = sabre(jnp.asarray(planted(60)), method=method)
    assert isinstance(result.order, jnp.ndarray)
    assert_same_order(result, sabre(planted(60), method=method))


def test_torch_tensors_that_need_gradients(monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.setattr(torch.Tensor, "__dlpack__", lambda self, stream=None: 1 / 0)
    A = torch.tensor(planted(60), requires_grad=True)
    result = sabre(A)
    assert_same_order(result, sabre(planted(60)))
    assert result.reorder(A).requires_grad
    assert metrics.path_length(A) == metrics.path_length(planted(60))


def test_a_matrix_larger_than_the_device_is_streamed(fake_gpu, monkeypatch):
    monkeypatch.setattr("sabre_xp._methods.plan.LANDMARK_ROW_ENTRIES", 500)
    monkeypatch.setattr("sabre_xp._backend.blocks.DEVICE_BLOCK_BYTES", 2**20)
    A = planted(1200)
    fake_gpu.driver_free = A.nbytes // 2
    result = sabre(A, backend="cupy", method="landmark")
    assert max(fake_gpu.uploads) < A.size / 3
    assert_same_order(result, sabre(A, method="landmark"))


def test_a_job_too_large_is_refused_before_it_starts(fake_gpu):
    fake_gpu.driver_free = 10**5
    with pytest.raises(BackendError, match=r'needs about .* GPU memory.*method="landmark"'):
        sabre(planted(), backend="cupy")
    assert not fake_gpu.uploads
    fake_gpu.pool_free = 10**9
    assert sabre(planted(), backend="cupy").reliable
    fake_gpu.limit = 10**5
    with pytest.raises(BackendError, match="GPU memory"):
        sabre(planted(), backend="cupy")


@pytest.mark.parametrize(
    ("status", "count", "message"),
    [(35, 2, "driver is missing"), (100, 2, "No CUDA device"), (0, 0, "No CUDA device")],
)
def test_a_missing_driver_or_device_is_named(fake_gpu, status, count, message):
    fake_gpu.status, fake_gpu.count = status, count
    with pytest.raises(BackendError, match=message):
        sabre(planted(40), backend="cupy")
    assert sabre(planted(40), backend="auto").backend == "numpy"


def test_missing_cupy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(BackendError, match=r"CuPy is not installed.*cuda12.*cuda13"):
        sabre(planted(40), backend="cupy")
    with pytest.raises(InputError, match="unknown"):
        sabre(planted(40), backend="gpu")


def test_real_cupy_runs_or_says_why_not():
    need("cupy")
    assert sabre(planted(40), backend="auto").backend == ("cupy" if has_gpu() else "numpy")
    if not has_gpu():
        with pytest.raises(BackendError, match=r"driver|device"):
            sabre(planted(40), backend="cupy")


def test_import_is_light():
    heavy = "{'cupy', 'pandas', 'matplotlib', 'dask', 'networkx', 'torch'}"
    code = (
        f"import sys, sabre_xp; sabre_xp.sabre([[1, 0], [0, 1]]); print({heavy} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_models_and_metrics_on_the_device(fake_gpu):
    problem = models.plant(models.band(), 510, backend="cupy")
    assert Backend.of(problem.matrix).name == "cupy"
    np.testing.assert_array_equal(problem.matrix.get(), models.plant(models.band(), 510).matrix)
    assert metrics.max_error(problem.truth, problem.truth) == 0


def test_info_checks_each_stage_and_can_fail(fake_gpu, monkeypatch, capsys):
    assert main(["info", "--check", "-n", "100"]) == 0
    report = capsys.readouterr().out
    assert "device 1: stand-in, sm_80" in report
    assert report.count(" ok") == 12
    assert "First calls took" in report
    working = cuda.nearest_rows
    monkeypatch.setattr(cuda, "nearest_rows", lambda gram: working(gram)[::-1])
    assert main(["info", "--check", "-n", "100"]) == 1
    assert "FAILED" in capsys.readouterr().out


@pytest.mark.gpu
def test_info_check_on_a_gpu():
    assert main(["info", "--check"]) == 0
