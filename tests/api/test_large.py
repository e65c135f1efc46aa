"""Matrices that are mapped, sparse or spread over workers."""

import os
import signal
import subprocess
import sys
import threading
import tracemalloc

import dask.array as da
import numba
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import sparse

from sabre_xp import BackendError, InputError, SeriationWarning, metrics, models, sabre
from sabre_xp._api.matrix import order_matrix
from sabre_xp._api.plan import paper_bytes
from sabre_xp._backend import Backend
from sabre_xp._engine.refine import Placement, matrix_passes
from sabre_xp._matrix import DenseMatrix
from sabre_xp._progress import Listener, listening

from ..support.cases import oracle_error, quietly


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kernel", "sigma"),
    [(models.warped(), 0.3), (models.band(0.01), 0.3), (models.band(0.004), 0.1)],
)
def test_auto_switches_to_landmarks_with_no_cliff(kernel, sigma):
    problem = models.plant(kernel, 2600, sigma=sigma, dtype="float32")
    result = sabre(problem.matrix)
    best = oracle_error(kernel, problem, sigma, metrics.max_error)
    assert result.method == "landmark"
    assert metrics.max_error(result.rank, problem.truth) <= 1.5 * best + 3 / 2600


@pytest.mark.slow
@pytest.mark.parametrize(("places", "sigma"), [(2, 0.05), (4, 0.2)])
def test_a_band_of_a_few_places(places, sigma):
    problem = models.plant(models.band(places / 900), 900, sigma=sigma, dtype="float32")
    assert metrics.l1(sabre(problem.matrix).rank, problem.truth) < 0.5


def test_items_far_from_their_place_find_it_in_one_refinement():
    problem = models.plant(models.band(0.01), 2000, sigma=0.3, dtype="float32")
    matrix, order = DenseMatrix(problem.matrix, Backend.host()), np.argsort(problem.truth)
    astray = np.r_[order[::30], np.delete(order, np.s_[::30])]
    *_, placed = matrix_passes(matrix, matrix.scale(1), Placement.at(astray, 3), ring=False)
    assert metrics.max_error(placed.position, problem.truth) < 0.01


@pytest.mark.slow
def test_a_memory_map_is_read_in_blocks(tmp_path):
    problem = models.plant(models.warped(), 9000, sigma=0.3, dtype="float32")
    np.save(tmp_path / "A.npy", problem.matrix)
    tracemalloc.start()
    result = sabre(np.load(tmp_path / "A.npy", mmap_mode="r"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * problem.matrix.nbytes
    assert metrics.max_error(result.rank, problem.truth) < 0.016


@pytest.mark.slow
def test_a_sparse_map_with_poorly_linked_samples():
    problem = models.plant_sparse(models.power_law(1), 7000, degree=60)
    tracemalloc.start()
    result = sabre(problem.matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 7000**2 * 4
    assert metrics.l1(result.rank, problem.truth) < 8


def test_sparse_and_dense_storage_agree():
    A = models.plant(models.band(), 700, noise="poisson").matrix
    A[3, 5] = A[5, 3] = np.nan
    with pytest.warns(SeriationWarning, match="1 of the"):
        stored, dense = (sabre(form(A), method="landmark") for form in (sparse.csr_array, np.array))
    np.testing.assert_allclose(stored.position, dense.position, atol=1e-3)


@pytest.mark.parametrize("form", [sparse.csr_array, lambda A: A.toarray()])
def test_small_components_that_hold_no_landmark(form):
    main = models.plant(models.band(), 600, noise="poisson", intensity=5)
    paths = [np.eye(3, k=1) + np.eye(3, k=-1)] * 8
    with pytest.warns(SeriationWarning, match="unlinked"):
        result = sabre(form(sparse.block_diag([main.matrix, *paths])), method="landmark")
    assert (np.abs(np.diff(result.rank[600:].reshape(8, 3))) == 1).all()
    assert metrics.l1(result.rank[:600] - result.rank[:600].min(), main.truth) < 2


def lazy_matrix(n, chunks):
    truth = models.approximate_permutation(n)

    def draw(block_info):
        rows, columns = (slice(*span) for span in block_info[None]["array-location"])
        return models.plant_block(models.warped(), truth, rows, columns)

    return da.map_blocks(
        draw, chunks=da.core.normalize_chunks(chunks, (n, n)), meta=np.empty((0, 0))
    )


def test_dask_chunks_of_any_shape_give_the_dense_result():
    result = sabre(lazy_matrix(700, (300, 130)))
    expected = sabre(models.plant(models.warped(), 700).matrix, method="landmark")
    assert (result.method, type(result.order)) == ("landmark", np.ndarray)
    np.testing.assert_allclose(result.position, expected.position, atol=1e-3)
    with pytest.raises(InputError, match="compute"):
        sabre(lazy_matrix(700, 350), method="paper")


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_changes_nothing():
    local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, silence_logs=50, **local
        ) as cluster,
        Client(cluster) as client,
    ):
        A = lazy_matrix(600, 300)
        expected, victim = sabre(A), min(client.run(os.getpid).values())

        class Killer(Listener):
            timer = threading.Timer(0.1, os.kill, (victim, signal.SIGKILL))

            def enter(self, stage):
                if stage == "summary":
                    self.timer.start()

        with listening(Killer()):
            result = sabre(A)
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()
    np.testing.assert_array_equal(result.position, expected.position)


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_a_job_too_large_is_refused_at_once(method):
    with pytest.raises(BackendError, match=r'GB of memory.*method="landmark"'):
        sabre(np.broadcast_to(np.float32(1), (10**6, 10**6)), method=method)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["plain", "far item", "distances", "given deltas"])
def test_the_paper_holds_two_matrices_at_most_and_less_than_it_asks_for(
    tmp_path, monkeypatch, case
):
    # Small blocks and two threads make this matrix as large as a real one is beside its blocks.
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    for module in ("_backend.blocks", "_api.plan"):
        monkeypatch.setattr(f"sabre_xp.{module}.HOST_BLOCK_BYTES", 2**19)
    n, options = 3200, {"method": "paper"}
    A = models.plant(models.warped(), n, sigma=0.1, dtype="float32").matrix
    if case == "far item":
        A[5] = A[:, 5] = A[5] - 3
    elif case == "distances":
        A, options["kind"] = (2000 - 1000 * A).astype(np.int16), "distance"
    elif case == "given deltas":
        options["deltas"] = (0, 300, 400, 300)
    np.save(tmp_path / "A.npy", A)
    mapped = np.load(tmp_path / "A.npy", mmap_mode="r")
    quietly(mapped[:400, :400], **options)  # loads the kernels
    tracemalloc.start()
    quietly(mapped, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * n * n * 4
    assert peak < paper_bytes(DenseMatrix(mapped, Backend.host()))


def test_the_memory_is_checked_again_once_a_triangle_is_mirrored(monkeypatch):
    A = models.plant(models.band(), 50).matrix
    A[np.triu_indices(50, 1)] = np.nan
    free = iter([10**12, 10**12, 1000])  # at the start, before the mirroring, and after it
    monkeypatch.setattr("sabre_xp._backend.memory.host_free_bytes", lambda: next(free))
    with pytest.raises(BackendError, match="method='paper' on 50 items needs about"):
        sabre(A, method="paper")


@pytest.mark.parametrize("progress", [True, None, False])
def test_compiling_is_announced_once_to_one_who_watches(monkeypatch, capsys, progress):
    def kernel(x):
        return x

    def compiling(*arguments):
        for _ in range(2):
            numba.njit(kernel)(1)
        return order_matrix(*arguments)

    kernel.__module__ = "sabre_xp.kernels"
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)  # another test may have loaded it
    monkeypatch.setattr("sabre_xp._backend.compiled._Notice.given", False)
    monkeypatch.setattr(sys.modules["sabre_xp._api.sabre"], "order_matrix", compiling)
    sabre(np.exp(-abs(np.arange(4.0)[:, None] - np.arange(4))), progress=progress)
    assert capsys.readouterr().err.count("compiling kernels") == bool(progress)


def test_progress_shows_only_when_asked_for(capsys):
    A = models.plant(models.band(), 100).matrix
    sabre(A)
    assert capsys.readouterr() == ("", "")
    sabre(A, progress=True)
    output, bar = capsys.readouterr()
    assert not output
    assert "refinement" in bar


def test_ctrl_c_stops_the_command(tmp_path):
    np.save(tmp_path / "A.npy", models.plant(models.band(), 3000, dtype="float32").matrix)
    # A job in the background inherits an ignored Ctrl-C.
    start = "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    start += "runpy.run_module('sabre_xp', run_name='__main__')"
    command = [sys.executable, "-c", start, "order", "A.npy", "--method", "adaptive"]
    with subprocess.Popen(
        [*command, "--progress", "-o", "out.csv"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
    ) as process:
        seen = b""
        while b"summary" not in seen and process.poll() is None:
            seen += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert os.listdir(tmp_path) == ["A.npy"]
