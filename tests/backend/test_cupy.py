"""The rules of the CuPy path. Tests that take `card` need the emulated device."""

import subprocess
import sys
import threading
import warnings
from pathlib import Path
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
from scipy import sparse

from sabre_xp import BackendError, SeriationWarning, metrics, models, paper, sabre, similarity
from sabre_xp._api.plan import paper_bytes, pass_bytes
from sabre_xp._backend import Backend, choose_backend, cuda, lies_by_columns, upload
from sabre_xp._cli.main import main
from sabre_xp._kernels import Pooling, nearest
from sabre_xp._matrix import PASS_BLOCKS, DenseMatrix
from sabre_xp.estimators import Seriator

from ..support.cases import Counted, assert_same_order, planted, quietly
from ..support.tools import has_gpu, need

pytestmark = pytest.mark.gpu

METHODS = ["auto", "paper"]
MB = 10**6


@pytest.fixture
def cupy():
    return need("cupy")


@pytest.fixture
def any_job_is_large(monkeypatch):
    monkeypatch.setattr("sabre_xp._backend.choice.SMALL_JOB", 0)


@pytest.fixture
def no_check_ahead(monkeypatch):
    monkeypatch.setattr(cuda, "available_bytes", lambda device, wanted: wanted)


def sizes(events, name):
    return [event.size for event in events if event.name == name]


def test_nothing_is_taken_from_a_toolkit_on_the_machine(card):
    from cuda import pathfinder

    sabre(planted(40), backend="cupy")
    assert pathfinder.find_nvidia_header_directory("cudart").startswith(sys.prefix)
    pathfinder.load_nvidia_dynamic_lib("nvrtc")
    mapped = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
    libraries = [path for path in mapped if Path(path).name.startswith(("libnv", "libcuda"))]
    assert libraries
    assert all(path.startswith(sys.prefix) for path in libraries)


# Transfers


@pytest.mark.parametrize("method", METHODS)
def test_a_host_array_is_uploaded_once_and_waits_are_few(card, method):
    waits = []
    for n in (140, 420) if method == "paper" else (280, 840):
        with card.watching() as events:
            result = sabre(planted(n), backend="cupy", method=method)
        waits.append(len(sizes(events, "sync")))
    assert (result.backend, type(result.order)) == ("cupy", np.ndarray)
    assert_same_order(result, sabre(planted(n), method=method))
    assert bool(sizes(events, "nearest_float32")) == (method == "paper")
    assert 0 < waits[1] < 2 * waits[0] < 500
    assert sum(size >= n * n for size in sizes(events, "upload")) == 1
    assert set(sizes(events, "gemm")) == ({2, 4} if method == "paper" else {4})


@pytest.mark.parametrize(("dtype", "deltas"), [("float64", None), ("float32", (9, 20, 25, 0))])
def test_doubles_and_given_thresholds_keep_their_full_precision(card, dtype, deltas):
    with card.watching() as events:
        quietly(planted(dtype=dtype), backend="cupy", method="paper", deltas=deltas)
    assert 2 not in sizes(events, "gemm")


def test_the_papers_stages_send_only_bits_and_vectors(card, cupy):
    n = 640
    A = cupy.asarray(planted(n))
    with card.watching() as events:
        D = paper.estimate_distance(A)
        deltas = paper.calibrate(D)
        H = paper.aggregate_bisections(D, *deltas[:3])
        paper.positions(paper.reevaluate_comparisons(H, D, A, 0.1, deltas[1], kappa=0.5))
    assert max(sizes(events, "upload")) == 2 * n * n // 8  # both sides of every item
    assert max(sizes(events, "download")) == 64 * n * 4  # the calibration's sample of rows


@pytest.mark.parametrize("method", METHODS)
def test_a_contact_map_gets_numpys_order(method):
    """Counts that fall as a power of the distance, with uneven coverage and empty bins."""
    rng = np.random.default_rng(0)
    counts = models.plant(models.power_law(), 300, noise="poisson", intensity=200).matrix
    coverage = rng.lognormal(0, 0.1, 300) * (rng.random(300) > 0.02)
    A = (counts * np.outer(coverage, coverage)).round().astype(np.float32)
    assert_same_order(quietly(A, backend="cupy", method=method), quietly(A, method=method))


def test_a_table_is_uploaded_once_and_its_rows_are_placed_in_float32(card, monkeypatch):
    monkeypatch.setattr("sabre_xp._api.table.SAMPLE", 150)
    problem = models.plant_table(6000, 60, sigma=0.1, dtype="float64")
    X = problem.table + 1e9
    with card.watching() as events:
        result = sabre(X, backend="cupy", kind="table")
    assert X.nbytes <= sum(sizes(events, "upload")) < 1.5 * X.nbytes
    assert sizes(events, "gemm")[-4:] == [4] * 4
    assert metrics.l1(result.rank, problem.truth) < 0.01 * 6000


def test_double_precision_ends_once_the_entries_are_scaled(card):
    with card.watching() as events:
        result = sabre(planted(300, "float64") + 1e9, backend="cupy")
    products = sizes(events, "gemm")
    assert products.count(8) == 2  # for the checks, both with thin vectors
    assert set(products[3:]) == {4}
    assert metrics.l1(result.rank, sabre(planted(300, "float64")).rank) < 0.1
    assert result.position.dtype == np.float64


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_upload_goes_in_pieces_and_as_it_lies(card, monkeypatch, order):
    monkeypatch.setattr("sabre_xp._backend.choice.DEVICE_BLOCK_BYTES", 12_000)
    monkeypatch.setattr(upload, "BUFFER_BYTES", 1000)
    host, staged, stage = np.asarray(planted(100)[:70], order=order), [], upload._staged

    def noted(rows, buffer):
        staged.append((rows.flags.c_contiguous, threading.get_ident()))
        return stage(rows, buffer)

    monkeypatch.setattr(upload, "_staged", noted)
    with card.watching() as events:
        there = choose_backend("cupy").put(host)
    assert max(sizes(events, "upload")) <= 1000
    assert all(lies_so and thread != threading.get_ident() for lies_so, thread in staged)
    assert there.flags.c_contiguous
    np.testing.assert_array_equal(there.get(), host)


def test_the_first_pass_runs_behind_the_upload(card, monkeypatch):
    monkeypatch.setattr("sabre_xp._backend.blocks.DEVICE_BLOCK_BYTES", 2**10)
    monkeypatch.setattr(upload, "BUFFER_BYTES", 2**16)
    A = planted(600)
    with card.watching() as events:
        result = sabre(A, backend="cupy", method="landmark")
    (copying,) = {event.stream for event in events if event.name == "upload"} - {0}
    names = [
        each.name for each in events if each.stream == copying or each.name == "summarise_rows"
    ]
    assert sum(e.size for e in events if (e.name, e.stream) == ("upload", copying)) == A.nbytes
    assert "upload" in names[names.index("summarise_rows") :]
    assert_same_order(result, sabre(A, method="landmark"))


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_passes_read_a_matrix_where_it_lies_and_make_no_copy(card, cupy, order):
    A = cupy.asarray(planted(1500), order=order)
    matrix = DenseMatrix(A, Backend.of(A))
    scale, probes = matrix.scale(1), np.ones((1500, 4))
    assert lies_by_columns(matrix._as_read().run(slice(0, 9)))
    passes = (
        lambda: matrix.row_statistics(probes),
        lambda: matrix.strongest(scale, 24),
        lambda: matrix.pool(Pooling.plain(scale, np.arange(1500) % 128)),
    )
    for one_pass in passes:
        cuda.pool_bytes(release=True)
        with card.watching() as events:
            one_pass()
        assert max(sizes(events, "malloc")) < A.nbytes / 2


def test_an_array_stays_on_its_own_device(card, cupy):
    with cupy.cuda.Device(1):
        A = cupy.asarray(planted(90))
    result = sabre(A, backend="cupy")
    outputs = result.order, result.interval()[0], result.reorder(A), similarity(A)
    assert [array.device.id for array in outputs] == [1] * 4
    assert cupy.cuda.Device().id == 0


def test_work_on_another_device_never_reaches_a_pool_thread(card, cupy):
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


def test_waits_do_not_grow_with_the_blocks_of_a_matrix_on_the_card(card, cupy, monkeypatch):
    A, runs = cupy.asarray(planted(1100)), []
    for size in (2**25, 2**15):
        monkeypatch.setattr("sabre_xp._backend.blocks.DEVICE_BLOCK_BYTES", size)
        with card.watching() as events:
            runs.append((sabre(A, method="landmark"), events))
    (whole, few), (in_blocks, many) = runs
    assert [len(sizes(events, "summarise_rows")) for events in (few, many)] == [1, 5]
    assert len(sizes(few, "sync")) == len(sizes(many, "sync")) <= 20
    assert abs(whole.rank - in_blocks.rank).mean() < 0.5


@pytest.mark.slow
def test_the_waits_and_launches_at_8000_items(card, cupy):
    problem = models.plant(models.warped(), 8000, sigma=0.3, dtype="float32")
    A = cupy.asarray(problem.matrix)
    with card.watching() as events:
        result = sabre(A)
    launches = [event for event in events if event.is_launch]
    assert len(sizes(events, "sync")) <= 26
    assert len(launches) <= 200
    assert card.peak.value <= A.nbytes + pass_bytes(DenseMatrix(A, Backend.of(A)))
    assert metrics.max_error(result.rank, problem.truth) < 0.016


@pytest.mark.slow
def test_the_papers_launches_waits_and_traffic(card, cupy):
    problem = models.plant(models.warped(), 8000, sigma=0.3, dtype="float32")
    A, card.traffic.value = cupy.asarray(problem.matrix), 0
    with card.watching() as events:
        result = sabre(A, method="paper")
    assert len(sizes(events, "sync")) <= 40
    assert sum(event.is_launch for event in events) <= 1000
    assert card.traffic.value <= 100 * A.nbytes
    assert card.peak.value <= 2.3 * A.nbytes
    assert metrics.max_error(result.rank, problem.truth) < 0.02


# Threads and devices


@pytest.mark.parametrize(
    "job",
    [
        lambda A, _: quietly(A, backend="numpy"),
        lambda A, _: quietly(A, backend="numpy", method="paper"),
        lambda A, _: quietly(A, backend="numpy", kind="table"),
        lambda A, _: similarity(A, backend="numpy"),
        lambda A, _: metrics.path_length(A),
        lambda A, result: result.place(A),
        lambda A, result: result.linkage(A),
        lambda A, result: result.plot(A),
    ],
)
def test_only_the_callers_thread_touches_its_arrays(card, cupy, monkeypatch, job):
    """Another thread has another current stream, and would read what is still being written."""
    monkeypatch.setattr("sabre_xp._backend.blocks.HOST_BLOCK_BYTES", 2**16)
    A, result = cupy.asarray(planted(300)), sabre(planted(300))
    with card.watching() as events:
        job(A, result)
    assert {event.thread for event in events} == {threading.get_ident()}


def on_devices(array, chunks, devices):
    """A Dask array whose chunks lie on these devices in turn."""
    import cupy

    def upload(chunk, block_id=None):
        with cupy.cuda.Device(devices[sum(block_id) % len(devices)]):
            return cupy.asarray(chunk)

    return da.from_array(array, chunks).map_blocks(upload, meta=cupy.asarray(array[:0, :0]))


def test_the_callers_stream_is_finished_before_dask_reads_a_chunk(cupy, monkeypatch):
    happened = []
    stream = SimpleNamespace(ptr=7, synchronize=lambda: happened.append(cupy.cuda.Device().id))
    chunks = on_devices(planted(60), 30, [0])
    chunks = chunks.map_blocks(lambda chunk: happened.append("read") or chunk, meta=chunks._meta)
    usual = cupy.cuda.get_current_stream
    monkeypatch.setattr(
        cupy.cuda, "get_current_stream", lambda at=-1: stream if at == 1 else usual(at)
    )
    sabre(chunks)
    assert happened[:2] == [1, "read"]


@pytest.mark.parametrize("devices", [[1], [0, 1]])
@pytest.mark.parametrize("case", ["matrix", "one triangle", "table"])
def test_dask_chunks_on_other_devices(card, cupy, devices, case):
    options = {"kind": "table"} if case == "table" else {}
    data = models.plant_table(150, 70, dtype="float32").table if options else planted(150)
    if case == "one triangle":
        data = np.where(np.tri(150, dtype=bool), data, np.nan)
    result = sabre(on_devices(data, (80, 50), devices), **options)
    assert result.backend == "cupy"
    assert_same_order(result, sabre(data, **options))
    assert cupy.cuda.Device().id == 0


# Kinds of input


@pytest.mark.parametrize("options", [{}, {"backend": "numpy"}, {"kind": "table"}])
def test_bfloat16(cupy, options):
    rounded = planted(90).astype(need("ml_dtypes").bfloat16)
    result = sabre(cupy.asarray(rounded), **options)
    assert_same_order(result, sabre(rounded.astype(np.float32), **options))


def test_the_transformer_keeps_a_table_on_its_device(cupy):
    X = models.plant_table(150, 20, dtype="float32").table
    there = cupy.asarray(X)
    fitted = Seriator().fit(there)
    found = fitted.transform(there[:9])
    assert (fitted.result_.backend, fitted.n_features_in_, type(found)) == (
        "cupy",
        20,
        cupy.ndarray,
    )
    np.testing.assert_allclose(found.get(), Seriator().fit(X).transform(X[:9]), atol=0.5)
    with pytest.raises(ValueError, match="20 features"):
        fitted.transform(there[:, :5])


def test_sparse_similarities_need_no_memory_on_the_card(card):
    X = sparse.random_array((600, 40), density=0.2, rng=0, format="csr")
    card.capacity.value = MB
    np.testing.assert_array_equal(similarity(X, backend="cupy"), similarity(X))


@pytest.mark.parametrize("fits", [True, False])
def test_a_store_goes_up_once_if_it_fits_and_is_streamed_if_not(card, monkeypatch, fits):
    monkeypatch.setattr("sabre_xp._input.lazy.SMALL_STORE", 0)
    A = planted(1100)
    if not fits:
        card.capacity.value = pass_bytes(DenseMatrix(A, choose_backend("cupy"))) + A.nbytes // 2
    with card.watching() as events:
        result = sabre(Counted(A, (200, 300)), backend="cupy", method="landmark")
    assert (sum(sizes(events, "upload")) < 2.5 * A.nbytes) == fits
    assert metrics.l1(result.rank, sabre(A).rank) < 1


def test_tf32_in_cupy_gets_a_warning(monkeypatch):
    monkeypatch.setenv("CUPY_TF32", "1")
    with pytest.warns(SeriationWarning, match="CUPY_TF32"):
        sabre(planted(40), backend="cupy")
    assert sabre(planted(40)).reliable
    monkeypatch.setenv("CUPY_TF32", "0")
    assert sabre(planted(40), backend="cupy").reliable


def test_long_doubles_and_cupy_sparse_matrices(cupy, monkeypatch):
    class spmatrix:  # the real one needs cuSPARSE
        def __init__(self, host):
            self.data, self.get = cupy.asarray(host.data), lambda: host

    monkeypatch.setitem(sys.modules, "cupyx.scipy.sparse", SimpleNamespace(spmatrix=spmatrix))
    A = models.plant(models.band(0.2), 60, noise="poisson", intensity=20).matrix
    stored, expected = spmatrix(sparse.csr_array(A)), sabre(A)
    assert_same_order(sabre(A.astype(np.longdouble), backend="cupy"), expected)
    result = sabre(stored)
    assert_same_order(result, expected)
    assert (result.backend, type(result.order)) == ("cupy", cupy.ndarray)
    np.testing.assert_array_equal(result.reorder(stored).get().toarray(), result.reorder(A))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, da.from_array])
def test_subnormal_entries_from_the_host(form):
    A = planted(90)
    assert_same_order(sabre(form(A * np.float32(1e-38)), backend="cupy"), sabre(A))


def test_an_object_with_only_the_cuda_array_interface(cupy):
    A = cupy.asarray(planted(90))
    bare = SimpleNamespace(__cuda_array_interface__=A.__cuda_array_interface__)
    result = sabre(bare)
    assert (result.backend, type(result.order)) == ("cupy", cupy.ndarray)
    assert_same_order(result, sabre(planted(90)))
    np.testing.assert_array_equal(result.reorder(bare).get(), result.reorder(planted(90)))


def test_a_cuda_tensor_is_shared_and_not_copied(card, cupy):
    torch, A = need("torch"), planted(200)
    with cupy.cuda.Device(1):
        there = cupy.asarray(A)

    class OnTheCard(torch.Tensor):
        """PyTorch's CPU build has no CUDA tensors. This one exports other data than it holds."""

        def __dlpack_device__(self):
            return there.__dlpack_device__()

        def __dlpack__(self, **options):
            return there.__dlpack__(**options)

    with card.watching() as events:
        result = sabre(torch.zeros(A.shape).as_subclass(OnTheCard), backend="cupy")
    assert (result.backend, type(result.order)) == ("cupy", torch.Tensor)
    assert_same_order(result, sabre(A))
    assert A.nbytes not in sizes(events, "upload")


@pytest.mark.parametrize(("backend", "used"), [(None, "cupy"), ("auto", "cupy"), ("numpy",) * 2])
def test_dask_with_cupy_chunks(cupy, backend, used):
    A = planted(150)
    chunks = da.from_array(A, chunks=80).map_blocks(cupy.asarray, meta=cupy.asarray(A[:0, :0]))
    result = sabre(chunks, backend=backend)
    assert (result.backend, type(result.order)) == (used, np.ndarray)
    assert_same_order(result, sabre(A))


def test_models_and_metrics_on_the_device():
    problem = models.plant(models.band(), 510, backend="cupy")
    assert Backend.of(problem.matrix).name == "cupy"
    np.testing.assert_array_equal(problem.matrix.get(), models.plant(models.band(), 510).matrix)
    assert metrics.max_error(problem.truth, problem.truth) == 0


# Memory


@pytest.mark.parametrize(("n", "dtype"), [(300, "float64"), (1000, "float32"), (1500, "float32")])
def test_the_estimate_is_over_the_peak_but_not_twice_it(card, n, dtype):
    A = planted(n, dtype)
    sabre(A, backend="cupy", method="landmark")
    estimate = A.nbytes + pass_bytes(DenseMatrix(A, choose_backend("cupy")))
    assert card.peak.value <= estimate < 2 * card.peak.value


def test_free_memory_changes_neither_the_blocks_nor_the_result(card):
    runs = []
    for card.capacity.value in (2**26, 2**36):
        with card.watching() as events:
            position = sabre(planted(), backend="cupy").position
        runs.append((position.tolist(), sizes(events, "upload")))
    assert runs[0] == runs[1]


def test_a_refusal_comes_first_and_names_a_method_only_if_that_fits(card):
    A = planted(600)
    enough = pass_bytes(DenseMatrix(A, choose_backend("cupy")))
    card.capacity.value = enough // 2
    with card.watching() as events, pytest.raises(BackendError, match="GPU memory") as refusal:
        sabre(A, backend="cupy")
    assert not sizes(events, "upload")
    assert "landmark" not in str(refusal.value)
    assert 'backend="numpy"' in str(refusal.value)

    card.capacity.value = enough + A.nbytes // 2
    with pytest.raises(BackendError, match=r'needs about .* GPU memory.*method="landmark"'):
        sabre(A, backend="cupy")
    assert_same_order(sabre(A, backend="cupy", method="landmark"), sabre(A))


def test_a_matrix_that_does_not_fit_is_streamed(card, monkeypatch):
    for module in ("_backend.blocks", "_api.plan"):
        monkeypatch.setattr(f"sabre_xp.{module}.DEVICE_BLOCK_BYTES", 2**20 // PASS_BLOCKS)
    A = planted(1200)
    card.capacity.value = pass_bytes(DenseMatrix(A, choose_backend("cupy"))) + A.nbytes // 2
    with card.watching() as events:
        result = sabre(A, backend="cupy", method="landmark")
    assert max(sizes(events, "upload")) < A.nbytes / 3
    assert_same_order(result, sabre(A, method="landmark"))


def test_the_paper_streams_a_matrix_that_does_not_fit_beside_its_distances(card):
    A = planted(2000)
    needed = paper_bytes(DenseMatrix(A, choose_backend("cupy")))
    card.capacity.value = needed + A.nbytes // 2
    with card.watching() as events:
        result = sabre(A, backend="cupy", method="paper")
    assert max(sizes(events, "upload")) < A.nbytes / 3
    assert sum(sizes(events, "download")) < 0.6 * A.nbytes
    assert card.peak.value <= min(needed, 2 * A.nbytes)
    assert_same_order(result, sabre(A, method="paper"))


@pytest.mark.parametrize(
    "job",
    [
        lambda A: sabre(A, backend="cupy"),
        lambda A: sabre(A, backend="cupy", method="paper"),
        lambda A: sabre(A, backend="cupy", kind="table"),
        lambda A: similarity(A, backend="cupy"),
        lambda A: paper.estimate_distance(choose_backend("cupy").put(A)),
    ],
)
@pytest.mark.parametrize("copies", [0, 0.5, 1.5])
def test_memory_that_runs_out_midway_is_our_error_and_is_given_back(
    card, cupy, no_check_ahead, job, copies
):
    card.capacity.value = int(copies * planted().nbytes)
    with pytest.raises(BackendError, match=r'memory.*backend="numpy"'):
        job(planted())
    assert cupy.get_default_memory_pool().used_bytes() <= planted().nbytes + 1024


def test_idle_blocks_count_as_free_and_the_limit_of_the_pool_holds(card, cupy):
    card.capacity.value = 100 * MB
    cupy.empty(99 * MB, "uint8")
    assert sabre(planted(), backend="cupy").reliable
    pool = cupy.get_default_memory_pool()
    pool.set_limit(MB)
    try:
        with pytest.raises(BackendError, match=r"needs about .* GPU memory"):
            sabre(planted(), backend="cupy")
    finally:
        pool.set_limit(0)


def test_another_allocator_is_asked_for_its_memory(card, cupy):
    card.capacity.value, pool = 100 * MB, cupy.cuda.MemoryPool()
    with cupy.cuda.using_allocator(pool.malloc):
        cupy.empty(99 * MB, "uint8")
        assert sabre(planted(), backend="cupy").reliable
        with pytest.raises(BackendError, match=r"needs about .* GPU memory"):
            sabre(planted(2000), backend="cupy")
    pool.free_all_blocks()


def test_memory_runs_out_with_no_pool(card, cupy, no_check_ahead):
    card.capacity.value = MB
    with cupy.cuda.using_allocator(None), pytest.raises(BackendError, match="ran out of memory"):
        sabre(planted(), backend="cupy")


# backend="auto"


@pytest.mark.parametrize("capacity", [0, MB])
@pytest.mark.parametrize("checked", [True, False])
def test_auto_falls_back_with_a_note(card, any_job_is_large, request, capacity, checked):
    if not checked:
        request.getfixturevalue("no_check_ahead")
    A = planted(400)
    card.capacity.value = capacity
    with pytest.warns(SeriationWarning, match="runs on the CPU") as notes:
        result = sabre(A, backend="auto")
    assert (result.backend, notes[0].filename) == ("numpy", __file__)
    np.testing.assert_array_equal(result.order, sabre(A).order)
    with pytest.warns(SeriationWarning, match="runs on the CPU"):
        np.testing.assert_array_equal(similarity(A, backend="auto"), similarity(A))


@pytest.mark.parametrize(
    ("shape", "options", "expected"),
    [
        ((15_000, 15_000), {}, "numpy"),
        ((16_000, 16_000), {}, "cupy"),
        ((4000, 4000), {"method": "paper"}, "numpy"),
        ((4300, 4300), {"method": "paper"}, "cupy"),
        ((100_000, 200), {"kind": "table"}, "numpy"),
        ((200_000, 200), {"kind": "table"}, "cupy"),
    ],
)
def test_auto_keeps_small_jobs_on_the_cpu(monkeypatch, shape, options, expected):
    def tell(backend, *_):
        raise LookupError(backend.name)

    monkeypatch.setattr("sabre_xp._api.sabre._working", tell)
    with pytest.raises(LookupError, match=expected):
        sabre(np.broadcast_to(np.float32(1), shape), backend="auto", **options)


def test_only_auto_minds_the_size(cupy):
    A = planted(40)
    assert sabre(A, backend="auto").backend == "numpy"
    assert sabre(A, backend="cupy").backend == "cupy"
    assert sabre(cupy.asarray(A), backend="auto").backend == "cupy"


def test_auto_keeps_a_sparse_matrix_on_the_cpu(cupy, monkeypatch):
    monkeypatch.setattr("sabre_xp._backend.choice.SMALL_JOB", 1)
    A = models.plant(models.band(0.2), 60, noise="poisson", intensity=20).matrix
    found = [sabre(each, backend="auto").backend for each in (A, sparse.csr_array(A))]
    assert found == ["cupy", "numpy"]


# Messages


def test_one_who_watches_is_told_once_that_cupy_may_compile(capsys):
    def announces(progress):
        sabre(planted(40), backend="cupy", progress=progress)
        return "CuPy compiles" in capsys.readouterr().err

    cuda.announce_compiling.cache_clear()
    assert [announces(progress) for progress in (False, True, True)] == [False, True, False]


@pytest.mark.parametrize(
    ("status", "message"),
    [(35, "driver is missing"), (100, "No CUDA device"), (0, "No CUDA device")],
)
def test_a_missing_driver_or_device_is_named(cupy, any_job_is_large, monkeypatch, status, message):
    def count():
        if status:
            raise cupy.cuda.runtime.CUDARuntimeError(status)
        return 0

    monkeypatch.setattr(cupy.cuda.runtime, "getDeviceCount", count)
    with pytest.raises(BackendError, match=message):
        sabre(planted(40), backend="cupy")
    with warnings.catch_warnings(action="error", category=SeriationWarning):
        assert sabre(planted(40), backend="auto").backend == "numpy"


@pytest.mark.skipif(has_gpu(), reason="needs a machine with no GPU")
def test_cupy_with_no_emulation_says_why_it_cannot_run():
    command = [sys.executable, "-m", "sabre_xp", "demo", "--backend", "cupy"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 2
    assert "driver" in run.stderr or "device" in run.stderr


def test_info_checks_each_stage_and_can_fail(monkeypatch, capsys):
    assert main(["info", "--check", "-n", "100"]) == 0
    report = capsys.readouterr().out
    assert "device 0: " in report
    assert report.count(" ok") == 14
    assert "First calls took" in report
    working = nearest.fused_nearest_neighbours
    monkeypatch.setattr(nearest, "fused_nearest_neighbours", lambda gram: working(gram)[::-1])
    assert main(["info", "--check", "-n", "100"]) == 1
    assert "FAILED" in capsys.readouterr().out
