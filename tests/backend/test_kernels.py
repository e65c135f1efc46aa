"""Every fast path gives what its portable definition gives."""

import re

import array_api_strict as strict
import dask.array as da
import numba
import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features
from scipy import sparse

from sabre_xp import models
from sabre_xp._backend import Backend, choose_backend, to_host
from sabre_xp._chunked import DaskChunks, Store
from sabre_xp._engine.refine import Layout
from sabre_xp._engine.refine.matrix_passes import fit_model
from sabre_xp._engine.refine.scoring import Queries, score_places
from sabre_xp._kernels import (
    Pooling,
    Scale,
    Windows,
    bits,
    cuda,
    distances_in_place,
    gram_matrix,
    leading_eigenpairs,
    lookup,
    nearest,
    scattered,
    submatrix,
    sums_by_group,
    transposed,
)
from sabre_xp._kernels.min_plus import min_plus
from sabre_xp._kernels.nearest import nearest_neighbours, portable_nearest_neighbours
from sabre_xp._kernels.verdicts import Evidence, verdicts
from sabre_xp._matrix import ChunkedMatrix, DenseMatrix, SparseMatrix
from sabre_xp._orders import distances

from ..support import lockstep, reference
from ..support.cases import noise, symmetric


def gram_of(kind, n, dtype):
    if kind == "ties":
        return symmetric(np.random.default_rng(n).integers(0, 3, (n, n))).astype(dtype)
    if kind == "noise":
        A = noise(n)
    elif kind == "sorted band":
        A = models.plant(models.band(3 / n), n, sigma=0.05, truth=np.arange(n)).matrix
    elif kind == "repeats":
        A = models.plant(models.linear(), n, sigma=0, truth=np.arange(n) % 7).matrix.round(2) * 100
    else:
        A = models.plant(models.warped(), n, sigma=0.05).matrix
    return symmetric(A @ A.T).astype(dtype)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("kind", ["signal", "noise", "ties", "sorted band", "repeats"])
@pytest.mark.parametrize("n", [2, 3, 17, 64, 65, 131, 290])
def test_max_over_k(backend, n, kind, dtype):
    gram = gram_of(kind, n, dtype)
    gaps = (
        np.abs(gram[:, None, :] - gram) * ~np.eye(n, dtype=bool) * ~np.eye(n, dtype=bool)[:, None]
    )
    expected = (gaps.max(axis=2) + np.diag(np.full(n, np.inf))).argmin(axis=1)
    assert n > 17 or expected.tolist() == reference.nearest(gram)
    np.testing.assert_array_equal(to_host(nearest_neighbours(backend.put(gram))), expected)
    if backend.name == "numpy":
        np.testing.assert_array_equal(portable_nearest_neighbours(gram), expected)


@pytest.mark.parametrize("kind", ["signal", "noise", "ties", "sorted band", "repeats"])
def test_max_over_k_on_the_host_in_any_order_and_over_several_runs(kind, monkeypatch):
    gram, rng = gram_of(kind, 600, "float32"), np.random.default_rng(0)
    expected = portable_nearest_neighbours(gram)
    monkeypatch.setattr(nearest, "_grouped", lambda _: rng.permutation(600))
    monkeypatch.setattr(nearest, "_pivots", lambda _: rng.permutation(600)[:3])
    np.testing.assert_array_equal(nearest_neighbours(gram), expected)


@pytest.mark.skipif(not get_host_cpu_features().get("avx2"), reason="it looks for AVX2")
def test_the_exact_comparison_on_the_host_is_vector_code():
    kernel = numba.njit(nearest._largest_difference.py_func)  # one from the cache has no assembly
    kernel(np.zeros((2, 2), np.float32), 0, 1, 0, 2, np.int32(0))
    (assembly,) = kernel.inspect_asm().values()
    assert re.search(r"vsubps.*%[yz]mm", assembly)
    assert re.search(r"vpmax[su]d.*%[yz]mm", assembly)


@pytest.mark.gpu
@pytest.mark.parametrize("kind", ["signal", "ties"])
def test_kernel_in_several_launches_on_a_strided_array(card, monkeypatch, kind):
    import cupy

    monkeypatch.setattr(nearest, "WORK_PER_LAUNCH", 1)
    gram, order = gram_of(kind, 520, "float32"), np.random.default_rng(0).permutation(260)
    monkeypatch.setattr(nearest, "_grouped", lambda _: cupy.asarray(order))
    with card.watching() as events:
        found = nearest_neighbours(cupy.asarray(gram)[::2, ::2]).get()
    np.testing.assert_array_equal(found, portable_nearest_neighbours(gram[::2, ::2]))
    assert [event.name for event in events].count("nearest_float32") == 3


@pytest.mark.gpu
@pytest.mark.parametrize(("kind", "most"), [("noise", 3.0), ("signal", 1.2)])
def test_symmetry_and_pruning_spare_the_kernel_instructions(card, kind, most):
    """Each of the n^3 differences takes three instructions, and loading and looping add more."""
    n = 832
    gram = gram_of(kind, n, "float32")
    card.instructions.value = 0
    found = nearest_neighbours(on_gpu(gram)).get()
    assert 0 < card.instructions.value < most * n**3
    np.testing.assert_array_equal(found, nearest_neighbours(gram))


def in_lockstep(source, gram):
    """With the true gaps as limits, so that blocks give up wherever they may."""
    n, closest = len(gram), portable_nearest_neighbours(gram)
    gaps = np.abs(gram - gram[closest])
    gaps[np.arange(n), np.arange(n)] = gaps[np.arange(n), closest] = 0
    return lockstep.nearest(source, gram, np.argsort(gram.sum(axis=1)), gaps.max(axis=1))


@pytest.mark.parametrize(
    ("kind", "n"), [("noise", 2), ("noise", 64), ("ties", 131), ("signal", 260)]
)
def test_the_kernel_keeps_to_its_buffers_and_all_threads_reach_its_barriers(kind, n):
    gram = gram_of(kind, n, "float32")
    found = in_lockstep(cuda.source("nearest.cu"), gram)
    np.testing.assert_array_equal(found, portable_nearest_neighbours(gram))


@pytest.mark.parametrize("barrier", range(3))
def test_the_kernel_needs_each_barrier(barrier):
    pieces = cuda.source("nearest.cu").split("__syncthreads();")
    assert len(pieces) == 4
    pieces[barrier : barrier + 2] = ["".join(pieces[barrier : barrier + 2])]
    gram = gram_of("noise", 60, "float32")
    source, expected = "__syncthreads();".join(pieces), portable_nearest_neighbours(gram)
    with pytest.raises(AssertionError, match=r"divergent barrier|not equal"):
        np.testing.assert_array_equal(in_lockstep(source, gram), expected)


@pytest.mark.gpu
@pytest.mark.parametrize("architecture", [75, 80, 86, 89, 90, 100, 120])
def test_kernel_compiles_without_spills(architecture):
    from cuda.bindings import nvrtc

    _, program = nvrtc.nvrtcCreateProgram(
        cuda.source("nearest.cu").encode(), b"nearest.cu", 0, [], []
    )
    options = [
        f"--gpu-architecture=sm_{architecture}".encode(),
        b"--ptxas-options=-v",
        b"--no-cache",
    ]
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
    log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, log)
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log.decode()
    assert set(re.findall(rb"entry function '(\w+)'", log)) == {
        b"nearest_float32",
        b"nearest_float64",
    }
    assert re.findall(rb"(\d+) bytes (?:spill|stack)", log) == [b"0"] * 6, log.decode()


def on_gpu(array):
    return choose_backend("cupy").put(array)


def tiled(A):
    return Store(lambda rows, columns: A[rows, columns], A.shape, (5, 8), tile=(25, 40))


STORAGES = {
    "compiled": lambda A: DenseMatrix(A, Backend.host()),
    "portable": lambda A: DenseMatrix(strict.asarray(A), Backend.of(strict.asarray(A))),
    "sparse": lambda A: SparseMatrix(sparse.csr_array(A), Backend.host()),
    "chunks": lambda A: ChunkedMatrix(
        DaskChunks(da.from_array(A, chunks=(40, 23))), Backend.host()
    ),
    "chunks in place": lambda A: ChunkedMatrix(
        DaskChunks(da.from_array(np.pad(A, 30), chunks=(23, 40))),
        Backend.host(),
        np.arange(30, len(A) + 30),
    ),
    "store": lambda A: ChunkedMatrix(tiled(A), Backend.host()),
    "fused store": lambda A: ChunkedMatrix(tiled(A), choose_backend("cupy")),
    "portable chunks": lambda A: ChunkedMatrix(
        DaskChunks(da.from_array(A, chunks=(40, 23)).map_blocks(strict.asarray, meta=A[:0, :0])),
        Backend.host(),
    ),
    "in place": lambda A: DenseMatrix(np.pad(A, 2), Backend.host(), np.arange(2, len(A) + 2)),
    "fused": lambda A: DenseMatrix(A, choose_backend("cupy")),
    "fused by rows": lambda A: DenseMatrix(on_gpu(A), choose_backend("cupy")),
    "fused as it arrives": lambda A: DenseMatrix(A, choose_backend("cupy")).uploaded(),
    "fused by columns": lambda A: DenseMatrix(on_gpu(A.T).T, choose_backend("cupy")),
    "fused chunks": lambda A: ChunkedMatrix(
        DaskChunks(da.from_array(A, chunks=(23, 40)).map_blocks(on_gpu, meta=on_gpu(A[:0, :0]))),
        choose_backend("cupy"),
    ),
}
every_storage = pytest.mark.parametrize(
    "storage",
    [pytest.param(name, marks=[pytest.mark.gpu] * ("fused" in name)) for name in STORAGES],
)


def holed(rng, n=90):
    kinds = rng.choice([0, 1, np.nan], (n, n), p=[0.4, 0.5, 0.1])
    return symmetric(kinds * rng.exponential(2, (n, n)))


@every_storage
@pytest.mark.parametrize("root", [False, True])
def test_pooling_gives_plain_weighted_means(root, storage):
    rng, scale = np.random.default_rng(0), Scale(-0.5, 2.0, root, 1.2, False, 0.0)
    A, groups, (weights, gains) = holed(rng), rng.integers(0, 6, 90), rng.random((2, 90))
    windows = Windows(rng.permutation(90), np.array([80, 20, 50]), 30, 15, 3)
    found = STORAGES[storage](A).pool(Pooling(scale, groups, 6, weights, gains, windows))
    scaled = scale(np.where(np.eye(90), np.nan, A))
    # The host adds doubles up as such and rounds the means. A device adds in float32.
    tolerance = 1e-5 if "portable" in storage or "fused" in storage else 1e-9
    for place, item in enumerate(windows.order):
        near = np.roll(windows.order, -windows.firsts[place // 30])[:45].reshape(15, 3)
        cells = [np.flatnonzero(groups == group) for group in range(6)] + list(near)
        cells = [cell[~np.isnan(scaled[item, cell])] for cell in cells]
        means = [
            np.average(scaled[item, c] * gains[c], weights=weights[c]) if len(c) else np.nan
            for c in cells
        ]
        np.testing.assert_allclose(
            to_host(found)[item], np.float32(means), atol=tolerance, strict=True
        )


@every_storage
def test_the_statistics_of_rows_count_what_is_not_finite(storage):
    A = holed(np.random.default_rng(0))
    A[3, [3, 5, 70]], A[80, 2] = np.inf, -np.inf
    found, off = STORAGES[storage](A).row_statistics(noise(90)[:, :4]), ~np.eye(90, dtype=bool)
    np.testing.assert_array_equal(found.missing, (np.isnan(A) & off).sum(axis=1))
    np.testing.assert_array_equal(found.infinite, (np.isinf(A) & off).sum(axis=1))
    np.testing.assert_array_equal(found.high, A.max(axis=1, where=np.isfinite(A) & off, initial=0))
    np.testing.assert_array_equal(found.diagonal, np.nan_to_num(np.diag(A), posinf=0))


@every_storage
def test_the_statistics_of_rows_leave_out_the_diagonal(storage):
    A, probes = noise(90) + np.diag(np.arange(90.0)), noise(90, seed=1)[:, :4]
    found, off = STORAGES[storage](A).row_statistics(probes), np.where(np.eye(90), np.nan, A)
    np.testing.assert_array_equal(found.low, np.nanmin(off, axis=1))
    np.testing.assert_array_equal(found.high, np.nanmax(off, axis=1))
    np.testing.assert_array_equal(found.diagonal, np.diag(A))
    np.testing.assert_allclose(found.row_probes, np.nan_to_num(off) @ probes, atol=1e-9)
    np.testing.assert_allclose(found.column_probe, probes[:, 0] @ np.nan_to_num(off), atol=1e-9)


@every_storage
def test_strongest_entries_are_those_of_a_plain_sort(storage):
    A, scale = holed(np.random.default_rng(0)), Scale(0.0, 2.0, True, 4.0, False, 0.0)
    found, scaled = STORAGES[storage](A).strongest(scale, 7), scale(np.where(np.eye(90), np.nan, A))
    np.testing.assert_array_equal(found.items, np.argsort(-scaled, axis=1)[:, :7])
    np.testing.assert_allclose(found.totals, np.nansum(scaled, axis=1))


@every_storage
def test_tied_entries_are_drawn_by_the_same_fair_lots(storage):
    A, scale = symmetric(1.0 * (noise(90) > -0.5)), Scale(0.0, 1.0, False, 1.2, True, 0.0)
    found, expected = (STORAGES[name](A).strongest(scale, 7) for name in (storage, "compiled"))
    np.testing.assert_allclose(found.values, expected.values)
    assert np.bincount(found.items.ravel()).max() < 20


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, strict.asarray])
def test_gathers(layout):
    rng = np.random.default_rng(0)
    matrix, rows, columns = rng.random((300, 400)), rng.integers(0, 300, 280), rng.permutation(400)
    np.testing.assert_array_equal(
        to_host(submatrix(layout(matrix), rows, columns)), matrix[rows][:, columns]
    )
    np.testing.assert_array_equal(to_host(transposed(layout(matrix))), matrix.T)
    sums = sums_by_group(layout(matrix), layout(np.arange(300) % 3), 3)
    np.testing.assert_allclose(to_host(sums), matrix.reshape(100, 3, 400).sum(axis=0))
    keys = rng.integers(0, 400, (300, 300), dtype=np.int32)
    np.testing.assert_array_equal(to_host(lookup(layout(matrix[0]), layout(keys))), matrix[0][keys])


@pytest.mark.parametrize("shape", [(1, 1), (7, 64), (64, 9), (65, 200), (130, 129)])
def test_matrices_of_bits(backend, shape):
    rng, width = np.random.default_rng(0), shape[1]
    mask, columns = rng.random(shape) < 0.4, rng.integers(0, width, 70)

    def assert_bits(found, expected):
        padded = np.pad(expected, ((0, 0), (0, -expected.shape[1] % 64)))
        np.testing.assert_array_equal(to_host(found), np.packbits(padded, 1, bitorder="little"))

    packed = bits.packed(backend.put(mask))
    assert_bits(packed, mask)
    assert_bits(bits.transposed_bits(packed, width), mask.T)
    assert_bits(bits.taken_bits(packed, width, None, columns), mask[:, columns])
    rows = rng.integers(0, shape[0], 33)
    assert_bits(bits.taken_bits(packed, width, rows, columns), mask[rows][:, columns])
    assert_bits(bits.above_diagonal(packed), np.triu(mask, 1))
    values = rng.integers(0, 3, shape).astype(np.float32)
    assert_bits(bits.tested(backend.put(values), "<=", 1), values <= 1)
    assert_bits(bits.tested(backend.put(values.T).T, ">=", 1), values >= 1)
    np.testing.assert_array_equal(to_host(bits.unpacked(packed, width)), mask)
    np.testing.assert_array_equal(to_host(bits.row_counts(packed)), mask.sum(axis=1))


def test_scattering_undoes_taking(backend):
    matrix, keys = np.arange(1.0, 7).reshape(2, 3), np.array([3, 0])
    expected = np.array([matrix[1], [0] * 3, [0] * 3, matrix[0]])
    np.testing.assert_array_equal(to_host(scattered(backend.put(matrix), keys, 4, 0)), expected)
    np.testing.assert_array_equal(to_host(scattered(backend.put(matrix.T), keys, 4, 1)), expected.T)


@pytest.mark.parametrize(("dtype", "bound"), [("float64", None), ("float32", None), ("float32", 9)])
@pytest.mark.parametrize("shape", [(25, 7), (7, 25), (31, 41), (1, 1)])
def test_a_gram_matrix_in_bands_and_tiles(backend, monkeypatch, shape, dtype, bound):
    monkeypatch.setattr("sabre_xp._kernels.gram.NARROWEST_BAND", 10)
    rows = np.random.default_rng(0).integers(-9, 9, shape).astype(dtype)
    found = to_host(gram_matrix(backend.put(rows), bound))
    np.testing.assert_array_equal(found, rows @ rows.T, strict=True)


@pytest.mark.gpu
@pytest.mark.parametrize("size", [2.0**-30, 1, 2.0**30])
def test_tensor_cores_round_the_entries_and_not_the_sums(size):
    rows = noise(150).astype(np.float32)
    rounded = (1024 * rows).astype(np.float16).astype(float) / 1024
    found = gram_matrix(on_gpu(size * rows), bound=size * 8).get() / size**2
    np.testing.assert_allclose(found, rounded @ rounded.T, atol=5e-4)
    assert abs(found - rows @ rows.T).max() > 5e-3


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_distances_in_place(backend, dtype):
    gram, norms = noise(70).astype(dtype), noise(70, seed=1)[0].astype(dtype)
    expected = np.sqrt(3 * np.maximum(norms[:, None] + norms - 2 * gram, 0))
    np.fill_diagonal(expected, 0)
    found = to_host(distances_in_place(backend.put(gram.copy()), backend.put(norms), 3))
    np.testing.assert_allclose(found, expected, rtol=1e-6, strict=True)


@pytest.mark.parametrize("threshold", [0, 6])
@pytest.mark.parametrize(("n", "count"), [(1, 1), (9, 31), (70, 64), (101, 165)])
def test_verdicts_are_those_of_plain_sums(backend, n, count, threshold):
    """Runs of witnesses with ragged edges and some holes, so that words are whole, empty or not."""
    rng = np.random.default_rng(n)
    values = rng.integers(0, 3, (count, n)).astype(np.float32)
    lead = np.linspace(0, count, n)[:, None] - np.arange(count) + rng.normal(0, 4, (2, n, count))
    sides = np.stack([lead > 5, lead < -5], axis=1) & (rng.random((2, 2, n, count)) > 0.001)
    wanted = (rng.random((n, n)) < 0.5) & (abs(np.arange(n)[:, None] - np.arange(n)) < 40)
    differences = values.T[:, None] - values.T
    left, right = (differences * (sides[0][:, :, None] & sides[1][:, None])).sum(axis=3)
    left, right = (np.sign(sums) * (abs(sums) >= threshold) for sums in (left, right))
    expected = wanted * np.where(left != 0, -left, right)

    first, second = (tuple(bits.packed(backend.put(side)) for side in each) for each in sides)
    evidence = Evidence(backend.put(values), first, second)
    found = verdicts(evidence, bits.packed(backend.put(wanted)), threshold)
    for side, sign in zip(found, (1, -1)):
        np.testing.assert_array_equal(to_host(side), bits.packed(expected == sign))


@pytest.mark.parametrize("size", [1e-60, 1, 1e60])
def test_leading_eigenpairs(size):
    matrix = size * (models.plant(models.band(), 80, sigma=0.05).matrix)
    values, vectors = leading_eigenpairs(matrix, 5)
    expected, axes = map(to_host, leading_eigenpairs(strict.asarray(matrix), 5))
    np.testing.assert_allclose(expected, np.linalg.eigvalsh(matrix)[:-6:-1])
    np.testing.assert_allclose(values, expected, rtol=1e-5)
    np.testing.assert_allclose(abs(vectors.T @ axes), np.eye(5), atol=1e-4)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("shape", [(1, 1, 1), (5, 17, 3), (133, 9, 530)])
def test_the_min_plus_product(backend, monkeypatch, shape, dtype):
    monkeypatch.setattr("sabre_xp._kernels.min_plus.WORTH_THREADS", 1000)
    rng = np.random.default_rng(0)
    left, right = (rng.normal(size=size).astype(dtype) for size in (shape[1::-1], shape[1:]))
    found = to_host(min_plus(backend.put(left).T, backend.put(right)))
    np.testing.assert_array_equal(found, (left.T[:, :, None] + right).min(axis=1), strict=True)


@pytest.mark.parametrize("fast", ["numpy", pytest.param("cupy", marks=pytest.mark.gpu)])
@pytest.mark.parametrize(("n", "step"), [(70, 1), (1100, 1), (1600, 2)])
@pytest.mark.parametrize(("ring", "wild"), [(False, False), (True, True)])
def test_the_fast_scoring_gives_the_portable_evidence(fast, n, step, ring, wild):
    """The wild case has holes, heavy tails, and items that differ in gain and weight."""
    rng, x = np.random.default_rng(0), np.arange(n)
    errors = rng.standard_t(2, (n, n)) if wild else rng.normal(size=(n, n))
    errors[rng.random((n, n)) < 0.2 * wild] = np.nan
    A = np.exp(-5 * distances(n, ring) / n) + 0.2 * symmetric(errors)
    matrix, (weights, gains) = DenseMatrix(A, Backend.host()), 1 + wild * rng.random((2, n)) / 9
    layout = Layout.of(matrix.scale(1), x, ring, step, weights, gains)
    pooled = matrix.pool(layout.pooling)
    surface, noise = fit_model(pooled, layout)
    assert (noise.unclipped < 1) == wild
    model = layout, surface, noise, Queries(x, gains, weights)
    expected = score_places(strict.asarray(pooled), *model)
    found = score_places(choose_backend(fast).put(pooled), *model)
    for name, values in vars(expected).items():
        # Where two places tie for the best, rounding picks the one whose residuals count.
        agrees = np.isclose(
            getattr(found, name), values, rtol=2e-3, atol=0.02 if name == "position" else 1e-3
        )
        assert agrees.mean() >= (0.99 if name == "autocorrelation" else 1), name
