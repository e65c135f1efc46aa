"""What only a real GPU can confirm. The emulated one runs each check that it is able to show."""

import json
import multiprocessing
import sys
from pathlib import Path
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from scipy import sparse

from sabre_xp import BackendError, SeriationWarning, metrics, models, paper, sabre, similarity
from sabre_xp._backend import Backend, choose_backend, cuda, lies_by_columns, upload
from sabre_xp._input import surveyed, unwrap
from sabre_xp._kernels import gram_matrix, nearest_neighbours
from sabre_xp._matrix import DenseMatrix
from sabre_xp._table import METRICS

from ..support import reference
from ..support.cases import assert_same_order, noise, planted, quietly, symmetric
from ..support.tools import has_gpu, need

pytestmark = pytest.mark.gpu

both_methods = pytest.mark.parametrize("method", ["auto", "paper"])
SIZE = 3001 if has_gpu() else 421  # several blocks of threads, and of the Gram matrix


def on_a_real_gpu(reason):
    return pytest.mark.skipif(not has_gpu(), reason=f"the emulated device {reason}")


@pytest.fixture
def cupy():
    return need("cupy")


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    return need("gpu")


@both_methods
def test_ten_runs_give_the_same_bits(cupy, method):
    A = cupy.asarray(planted(SIZE if has_gpu() else 100))
    assert len({sabre(A, method=method).position.get().tobytes() for _ in range(10)}) == 1


def test_ties_go_to_the_lowest_index(cupy):
    rng = np.random.default_rng(0)
    kinds = rng.integers(0, 9, 40)
    A = symmetric(rng.integers(0, 3, (9, 9)))[np.ix_(kinds, kinds)].astype(np.float32)
    parts = rng.integers(0, 3, 40)
    assert nearest_neighbours(cupy.asarray(A @ A)).get().tolist() == reference.nearest(A @ A)
    D = reference.estimate_distance(A.astype(float), range(40))
    *first, delta4 = np.quantile(D, (0.3, 0.4, 0.5, 0.2)) + 1e-3
    H = reference.aggregate_bisections(D, *first)
    np.testing.assert_array_equal(paper.aggregate_bisections(cupy.asarray(D), *first).get(), H)
    final = paper.reevaluate_comparisons(*map(cupy.asarray, (H, D, A)), 0, delta4, parts=parts)
    expected = reference.reevaluate_comparisons(H, D, A, 0, delta4, parts)
    np.testing.assert_array_equal(final.get(), expected)


@pytest.mark.parametrize(("dtype", "bound"), [("float32", None), ("float32", 8), ("float64", None)])
def test_the_gram_matrix_and_the_distances_are_exactly_symmetric(cupy, dtype, bound):
    A = cupy.asarray(planted(SIZE, dtype))
    for found in (gram_matrix(A, bound).get(), paper.estimate_distance(A).get()):
        np.testing.assert_array_equal(found, found.T)


@pytest.mark.parametrize("metric", METRICS)
def test_similarities_are_exactly_symmetric(metric):
    X = np.random.default_rng(0).poisson(2, (SIZE, 37)).astype(np.float32)
    found = similarity(X, metric=metric, backend="cupy")
    np.testing.assert_array_equal(found, found.T)


def test_equal_rows_are_found_in_a_short_last_block(cupy, monkeypatch):
    monkeypatch.setattr("sabre_xp._backend.blocks.DEVICE_BLOCK_BYTES", 2**10)
    items = np.r_[np.arange(512), 0, 300, 511]  # two blocks of 256 rows, and one of three
    A = cupy.asarray(planted(512)[np.ix_(items, items)])
    np.testing.assert_array_equal(surveyed(unwrap(A, "similarity", None))[1].copies, items)


@on_a_real_gpu("would take days")
@pytest.mark.parametrize(("method", "n", "copies"), [("auto", 70_000, 1.3), ("paper", 47_000, 3)])
def test_more_entries_than_32_bits_can_count(benchmark, method, n, copies):
    card = choose_backend("cupy")
    if not card.has_room(int(copies * 4 * n * n)):
        pytest.skip("this card is too small")
    A, truth = benchmark.drawn(n, card)
    assert metrics.max_error(sabre(A, method=method).rank, truth) < 0.015
    del A
    cuda.pool_bytes(release=True)


@both_methods
@pytest.mark.parametrize("view", [lambda A: A.T, lambda A: A[::-1, ::-1], lambda A: A[::2, ::2]])
def test_strided_views(cupy, method, view):
    A = view(cupy.asarray(planted()))
    expected = sabre(cupy.ascontiguousarray(A), method=method)
    np.testing.assert_array_equal(sabre(A, method=method).rank.get(), expected.rank.get())
    assert not lies_by_columns(DenseMatrix(A, Backend.of(A)).by_symmetry().run(slice(0, 9)))


def slowly_made(cupy, host):
    """A copy on the device that is written only after much other work on the current stream."""
    A, source = cupy.zeros(host.shape, host.dtype), cupy.asarray(host)
    work = cupy.zeros((4096, 4096) if has_gpu() else (4, 4), np.float32)
    for _ in range(50):
        work = work @ work
    A += source + work[0, 0]
    return A


@both_methods
def test_all_work_goes_to_the_callers_stream(card, cupy, method):
    with cupy.cuda.Stream(non_blocking=True) as stream, card.watching() as events:
        sabre(planted(), backend="cupy", method=method)
    assert {each.stream for each in events if each.is_launch or each.name == "gemm"} == {stream.ptr}
    # Only the matrix goes up on another stream, for which the caller's then waits.
    others = [each.size for each in events if each.name == "upload" and each.stream != stream.ptr]
    assert others == [planted().nbytes]


@on_a_real_gpu("does all work at once, so no stream can lag")
@both_methods
def test_a_matrix_that_a_stream_is_still_writing(cupy, method):
    expected = sabre(planted(), backend="cupy", method=method)
    with cupy.cuda.Stream(non_blocking=True):
        assert_same_order(sabre(slowly_made(cupy, planted()), method=method), expected)
        A = slowly_made(cupy, planted())
        exported = SimpleNamespace(__cuda_array_interface__=A.__cuda_array_interface__)
    assert_same_order(sabre(exported, method=method), expected)


def test_pinned_memory_stays_bounded_while_the_card_lags(request, cupy, monkeypatch):
    monkeypatch.setattr(upload, "BUFFER_BYTES", 2**14)
    monkeypatch.setattr(upload, "_ring", upload._Ring())
    if not has_gpu():
        monkeypatch.setattr(request.getfixturevalue("card").lags, "value", True)
    backend, pinned = choose_backend("cupy"), []
    pool = cupy.cuda.PinnedMemoryPool(
        lambda size: pinned.append(size) or cupy.cuda.pinned_memory._malloc(size)
    )
    cupy.cuda.set_pinned_memory_allocator(pool.malloc)
    try:
        slowly_made(cupy, np.zeros(1, np.float32))
        there = backend.put(host := noise(1024))
    finally:
        cupy.cuda.set_pinned_memory_allocator(cupy.get_default_pinned_memory_pool().malloc)
    np.testing.assert_array_equal(there.get(), host)
    assert 0 < sum(pinned) < 5 * 2**16 < host.nbytes / 20


@pytest.mark.parametrize("status", [1, 13])
def test_a_vague_failure_of_cublas_means_a_full_card_only_if_it_is_full(card, cupy, status):
    error = cupy.cuda.cublas.CUBLASError(status)
    assert not cuda.is_out_of_memory(error)
    card.capacity.value = 10**7
    with pytest.raises(BackendError, match="out of memory"), choose_backend("cupy").active():
        raise error


def on_a_nearly_full_card(free):
    """What each back end gives, in a process in which cuBLAS has not started."""
    import cupy

    held = cupy.empty(cupy.cuda.runtime.memGetInfo()[0] - free, np.uint8)
    with pytest.warns(SeriationWarning, match="runs on the CPU"):
        fallen = sabre(planted(5000), backend="auto", method="paper").backend
    with pytest.raises(BackendError, match="memory"):
        sabre(planted(5000), backend="cupy")
    return fallen, held.size > 0


@on_a_real_gpu("has no cuBLAS that needs memory")
@pytest.mark.parametrize("free", [2**23, 2**26])
def test_a_nearly_full_card_falls_back_or_is_named(free):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(on_a_nearly_full_card, [free]) == ("numpy", True)


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")  # others warn of threads, but the child starts none
@pytest.mark.parametrize("on_card", [False, True])
def test_a_forked_child_is_told_to_spawn(cupy, on_card):
    A = cupy.asarray(planted(40)) if on_card else planted(40)
    sabre(A, backend="cupy")
    context = multiprocessing.get_context("fork")
    said = context.Queue()

    def child():
        try:
            said.put(sabre(A, backend="cupy").backend)
        except Exception as error:
            said.put(repr(error))

    context.Process(target=child, daemon=True).start()
    message = said.get(timeout=60)
    assert message.startswith("BackendError")
    assert "spawn" in message


def cuda_tensor(request, cupy, host, dtype):
    """A tensor on the card. PyTorch's CPU build has none, so there one exports CuPy's array."""
    torch = need("torch")
    tensor = torch.asarray(host).to(getattr(torch, dtype))
    if has_gpu():
        if not torch.cuda.is_available():
            pytest.skip("this PyTorch has no CUDA")
        return tensor.cuda()
    same_type = need("ml_dtypes").bfloat16 if dtype == "bfloat16" else dtype
    there = [cupy.asarray(host.astype(same_type))]
    request.addfinalizer(there.clear)  # PyTorch never frees a subclass, or what that refers to

    class OnTheCard(torch.Tensor):
        def __dlpack_device__(self):
            return there[0].__dlpack_device__()

        def __dlpack__(self, **options):
            assert not self.requires_grad
            return there[0].__dlpack__(**options)

    return tensor.as_subclass(OnTheCard)


@pytest.mark.parametrize("dtype", ["bfloat16", "bool", "float32"])
def test_cuda_tensors(request, cupy, dtype):
    host = (planted() > 0.5) if dtype == "bool" else (32 * planted()).round() / 32
    tensor = cuda_tensor(request, cupy, host, dtype).requires_grad_(dtype != "bool")
    result = quietly(tensor, backend="cupy")
    assert result.backend == "cupy"
    assert_same_order(result, quietly(host))


@pytest.fixture
def sparse_on_card(cupy, monkeypatch):
    """CuPy's class of sparse matrices, or a stand-in, as that needs cuSPARSE."""
    if has_gpu():
        return need("cupyx.scipy.sparse").csr_matrix

    class spmatrix:
        ndim = 2

        def __init__(self, host):
            self.data, self.get = cupy.asarray(host.data), lambda: host
            self.shape, self.dtype = host.shape, host.dtype

    monkeypatch.setitem(sys.modules, "cupyx.scipy.sparse", SimpleNamespace(spmatrix=spmatrix))
    return spmatrix


def test_sparse_matrices_on_the_card_whole_and_as_dask_chunks(sparse_on_card):
    def on_card(dense):
        return sparse_on_card(sparse.csr_matrix(dense))

    A = models.plant(models.band(0.2), 60, noise="poisson", intensity=20).matrix
    assert_same_order(sabre(on_card(A)), sabre(A))
    X = models.plant_table(200, 30, noise="poisson").table
    chunks = da.from_array(X, (70, 30)).map_blocks(on_card, meta=X[:0, :0])
    chunks._meta = on_card(X[:1, :1])
    assert_same_order(quietly(chunks, kind="table"), quietly(sparse.csr_array(X), kind="table"))


def test_reorder_needs_one_copy(cupy):
    host = planted(600)
    A, result = cupy.asarray(host), sabre(host)
    before = cuda.pool_bytes(release=True)
    ordered = result.reorder(A)
    assert cuda.pool_bytes() - before < 1.1 * A.nbytes
    np.testing.assert_array_equal(ordered.get(), result.reorder(host))


def test_an_entry_beyond_float32_is_damped_and_not_lost(cupy):
    A = planted(dtype="float64")
    A[3, 70] = A[70, 3] = 1e300
    A[5, 90] = A[90, 5] = -1e300
    found = quietly(cupy.asarray(A))
    assert_same_order(found, quietly(A))
    assert np.isfinite(found.interval()[0].get()).all()


def test_the_benchmark_runs(benchmark, tmp_path):
    benchmark.main(["--sizes", "100", "200", "--out", str(tmp_path)])
    report = json.loads((tmp_path / "gpu.json").read_text())
    assert len(report["runs"]) == 16
    errors = [row["L_max"] for row in report["runs"] if row["run"].startswith(("default", "paper"))]
    assert max(errors) < 0.1
    assert all(value > 0 for value in report["limits"].values())
    assert "comparison sums" in (tmp_path / "gpu.md").read_text()
    assert (tmp_path / "gpu.png").stat().st_size


def test_the_benchmarks_matrix_is_the_models(benchmark):
    A, truth = benchmark.drawn(200, choose_backend("cupy"))
    errors = A.get() - models.plant(models.warped(), 200, sigma=0, truth=truth).matrix
    np.testing.assert_array_equal(A.get(), A.get().T)
    assert (errors.mean(), errors.std()) == pytest.approx((0, benchmark.SIGMA), abs=0.01)
