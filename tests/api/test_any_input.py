"""No legal input raises an error, or loses an item."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from ..support.cases import quietly, symmetric

ENTRIES = {
    "ones": lambda rng, shape: np.ones(shape),
    "signs": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "counts": lambda rng, shape: rng.poisson(2, shape),
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "heavy": lambda rng, shape: rng.standard_cauchy(shape) ** 3,
}


@st.composite
def squares(draw):
    """Small ones, and some just large enough for their items to be merged."""
    n = draw(st.integers(1, 40) | st.integers(257, 270))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    values = ENTRIES[draw(st.sampled_from(list(ENTRIES)))](rng, (n, n))
    place = rng.permutation(n)
    near = np.abs(place[:, None] - place) <= draw(st.sampled_from([1, 4, n]))
    stored = near & (rng.random((n, n)) < draw(st.sampled_from([0.01, 0.3, 1])))
    values = values * stored * draw(st.sampled_from([1, -1, 1e-20]))
    holes = stored & (rng.random((n, n)) < draw(st.sampled_from([0, 0, 0.3])))
    return symmetric(np.where(holes, np.nan, values))


@pytest.mark.slow
@settings(max_examples=60)
@given(
    A=squares(),
    storage=st.sampled_from([np.asarray, np.float32, sparse.csr_array]),
    kind=st.sampled_from(["similarity", "distance", "table"]),
    shape=st.sampled_from(["auto", "auto", "line", "circle"]),
)
def test_any_symmetric_square_gives_an_order(A, storage, kind, shape):
    result = quietly(storage(A), kind=kind, shape=shape)
    assert sorted(result.order) == list(range(len(A)))
    assert np.isfinite([*result.position, *result.links, result.stability]).all()


@pytest.mark.slow
@pytest.mark.parametrize("n", [100, 257, 600])
def test_a_sparse_laplacian_is_ordered_as_the_dense_one_is(n):
    place = np.random.default_rng(0).permutation(n)
    linked = 1.0 * (np.abs(place[:, None] - place) <= 3)
    laplacian = np.diag(linked.sum(axis=1)) - linked
    result = quietly(sparse.csr_array(laplacian))
    assert sorted(result.order) == list(range(n))
    assert not result.reliable
    assert not quietly(laplacian).reliable
