"""Every fast path gives what its portable definition gives."""

import re

import array_api_strict as strict
import numpy as np
import pytest

from sabre_xp import models
from sabre_xp._backend import cuda, lookup, submatrix, to_host, transposed
from sabre_xp._matrix import Pooling, Scale
from sabre_xp._matrix.pooling import Picked, compiled_group_sums, portable_group_sums
from sabre_xp._stages.nearest import nearest_neighbours, portable_nearest_neighbours

from .support import emulator, reference
from .support.cases import noise, symmetric
from .support.tools import need


def gram_of(kind, n, dtype):
    if kind == "ties":
        return symmetric(np.random.default_rng(n).integers(0, 3, (n, n))).astype(dtype)
    A = noise(n) if kind == "noise" else models.plant(models.warped(), n, sigma=0.05).matrix
    return (A @ A.T).astype(dtype)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("kind", ["signal", "noise", "ties"])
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


def test_kernel_in_several_launches_on_a_strided_array(fake_gpu, monkeypatch):
    import cupy

    monkeypatch.setattr(cuda, "WORK_PER_LAUNCH", 1)
    gram = gram_of("noise", 280, "float32")
    found = cuda.nearest_rows(cupy.asarray(gram)[::2, ::2]).get()
    np.testing.assert_array_equal(found, portable_nearest_neighbours(gram[::2, ::2]))
    assert fake_gpu.events["launch"] == 3


@pytest.mark.parametrize("barrier", range(3))
def test_the_emulator_notices_each_missing_barrier(barrier):
    need("g++")
    pieces = cuda.kernel_source().split("__syncthreads();")
    assert len(pieces) == 4
    source = "__syncthreads();".join(
        [*pieces[:barrier], "".join(pieces[barrier:][:2]), *pieces[barrier + 2 :]]
    )
    gram, gaps, rows = (
        gram_of("noise", 60, "float32"),
        np.empty(60, "float32"),
        np.empty(60, "int64"),
    )
    emulator.launch(
        source, "nearest_float32", (1, 1), (16, 16), (gram, np.int64(60), np.int64(0), gaps, rows)
    )
    assert (rows != portable_nearest_neighbours(gram)).any()


@pytest.mark.parametrize("architecture", [75, 80, 86, 89, 90, 100, 120])
def test_kernel_compiles_without_spills(architecture):
    need("cuda.bindings")
    from cuda.bindings import nvrtc

    _, program = nvrtc.nvrtcCreateProgram(cuda.kernel_source().encode(), b"nearest.cu", 0, [], [])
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


@pytest.mark.parametrize("root", [False, True])
def test_group_sums(root):
    rng = np.random.default_rng(0)
    rows = np.where(rng.random((30, 70)) < 0.1, np.nan, 3 * rng.standard_normal((30, 70)))
    items = rng.permutation(90)[:25]
    scale = Scale(0.5, -2.0, root, 1.2, False)
    pooling = Pooling(scale, rng.integers(2, 6, 90), 6, rng.random(90), rng.random(90))
    picked = Picked(rows, rng.permutation(30)[:25], items, 10)
    np.testing.assert_allclose(
        compiled_group_sums(pooling, picked, slice(2, 6)),
        portable_group_sums(pooling, picked, slice(2, 6)),
        atol=1e-12,
    )


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, strict.asarray])
def test_gathers(layout):
    rng = np.random.default_rng(0)
    matrix, rows, columns = rng.random((300, 400)), rng.integers(0, 300, 280), rng.permutation(400)
    np.testing.assert_array_equal(
        to_host(submatrix(layout(matrix), rows, columns)), matrix[rows][:, columns]
    )
    np.testing.assert_array_equal(to_host(transposed(layout(matrix))), matrix.T)
    keys = rng.integers(0, 400, (300, 300), dtype=np.int32)
    np.testing.assert_array_equal(to_host(lookup(layout(matrix[0]), layout(keys))), matrix[0][keys])
