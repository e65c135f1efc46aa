"""The methods on every back end."""

import subprocess
import sys
from collections import Counter

import array_api_strict as strict
import numpy as np
import pytest
from scipy.linalg import block_diag

from sabre_xp import BackendError, InputError, metrics, models, sabre
from sabre_xp._backend import to_host

from ..support.cases import assert_same_order, planted, quietly, symmetric
from ..support.tools import need

METHODS = ["auto", "paper"]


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


@pytest.mark.parametrize("seed", range(3))
def test_unlinked_groups_take_their_directions_from_the_input_order(backend, seed):
    counts = [
        models.plant(models.band(0.2), n, noise="poisson", intensity=20, seed=seed + n).matrix
        for n in (40, 50, 60)
    ]
    result = quietly(backend.put(block_diag(*counts)))
    rank, groups = to_host(result.rank), to_host(result.groups)
    trends = [np.corrcoef(rank[groups == g], np.flatnonzero(groups == g))[0, 1] for g in range(3)]
    assert len(set(np.sign(trends))) == 1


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
def test_jax_arrays_which_cannot_be_assigned_to(method):
    jnp = need("jax.numpy")
    result = sabre(jnp.asarray(planted(60)), method=method)
    assert isinstance(result.order, jnp.ndarray)
    assert_same_order(result, sabre(planted(60), method=method))


def test_torch_tensors_that_need_gradients(monkeypatch):
    torch = need("torch")
    monkeypatch.setattr(torch.Tensor, "__dlpack__", lambda self, stream=None: 1 / 0)
    A = torch.tensor(planted(60), requires_grad=True)
    result = sabre(A)
    assert_same_order(result, sabre(planted(60)))
    assert result.reorder(A).requires_grad
    assert metrics.path_length(A) == metrics.path_length(planted(60))


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "bsr"])
@pytest.mark.filterwarnings("ignore:Sparse .* tensor support is in beta")
def test_sparse_tensors(layout):
    torch = need("torch")
    A = models.plant(models.band(0.1), 60, noise="poisson", intensity=20).matrix
    blocks = (2, 3) if layout == "bsr" else None
    tensor = torch.tensor(A).to_sparse(layout=getattr(torch, f"sparse_{layout}"), blocksize=blocks)
    result = sabre(tensor)
    assert isinstance(result.order, torch.Tensor)
    assert_same_order(result, sabre(A))
    reordered = result.reorder(tensor)
    assert reordered.layout == tensor.layout
    np.testing.assert_array_equal(reordered.to_dense().numpy(), result.reorder(A))


@pytest.mark.parametrize("method", METHODS)
def test_entries_that_a_gpu_would_flush_to_zero(backend, method):
    A = planted(90)
    faint = backend.put(A * np.float32(1e-38))
    assert_same_order(sabre(faint, method=method), sabre(A, method=method))


def test_missing_cupy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(BackendError, match=r"CuPy is not installed.*cuda12.*cuda13"):
        sabre(planted(40), backend="cupy")
    with pytest.raises(InputError, match="unknown"):
        sabre(planted(40), backend="gpu")


def test_import_is_light():
    heavy = "{'cupy', 'pandas', 'matplotlib', 'dask', 'networkx', 'torch'}"
    code = (
        f"import sys, sabre_xp; sabre_xp.sabre([[1, 0], [0, 1]]); print({heavy} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
