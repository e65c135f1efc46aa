"""What `sabre` takes, what it refuses, and what the result gives back."""

import dataclasses
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform

from sabre_xp import InputError, SeriationWarning, metrics, models, sabre, similarity
from sabre_xp._backend import to_host
from sabre_xp._input import unwrap

from ..support.cases import quietly, symmetric

PROBLEM = models.plant(models.band(0.2), 60, noise="poisson", intensity=40)
COUNTS, NAMES = PROBLEM.matrix, [f"g{i}" for i in range(60)]
LARGE = models.plant(models.warped(), 400, sigma=0.1)

CONTAINERS = {
    "lists": lambda A: A.tolist(),
    "uint8": lambda A: A.astype(np.uint8),
    "int64": lambda A: A.astype(np.int64),
    "float16": lambda A: A.astype(np.float16),
    "longdouble": lambda A: A.astype(np.longdouble),
    "big-endian": lambda A: A.astype(">f8"),
    "objects": lambda A: A.astype(object),
    "read-only": lambda A: np.broadcast_to(A, A.shape),
    "strided": lambda A: np.kron(A, np.ones((2, 2)))[::2, ::2],
    "fortran": np.asfortranarray,
    "masked": lambda A: np.ma.masked_array(A, np.eye(len(A))),
    "frame": lambda A: pd.DataFrame(A, NAMES, NAMES),
    "nullable frame": lambda A: pd.DataFrame(A).astype("Int64"),
    "csr": sparse.csr_array,
    "coo matrix": sparse.coo_matrix,
    "graph": nx.from_numpy_array,
    "condensed": lambda A: squareform(A, checks=False),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_same_order_and_is_reordered_in_kind(name):
    data = CONTAINERS[name](COUNTS.copy())
    result = sabre(data)
    np.testing.assert_array_equal(result.order, sabre(COUNTS).order)
    reordered = result.reorder(data)
    assert type(reordered) is type(data)
    entries = unwrap(reordered, "similarity", None).matrix.dense()
    np.testing.assert_array_equal(
        np.triu(entries, 1), np.triu(COUNTS[result.order][:, result.order], 1)
    )


def test_the_result():
    result = sabre(pd.DataFrame(COUNTS, NAMES, NAMES))
    assert metrics.max_error(result.rank, PROBLEM.truth) < 0.05
    assert result.labels == [NAMES[item] for item in result.order]
    assert (result.method, result.backend, result.deltas) == ("adaptive", "numpy", None)
    assert np.corrcoef(result.rank, np.arange(60))[0, 1] >= 0
    assert repr(result).startswith("Seriation(n=60, method='adaptive'")
    assert pickle.loads(pickle.dumps(result)).labels == result.labels
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.reliable = False
    with pytest.raises(InputError, match="60 x 60"):
        result.reorder(np.eye(3))


@given(
    A=st.integers(1, 24).flatmap(
        lambda n: arrays(
            float, (n, n), elements=st.sampled_from([0, 0, 1, 1, 2.5, -3, 1e6, np.nan])
        )
    ),
    method=st.sampled_from(["auto", "landmark", "paper"]),
    kind=st.sampled_from(["similarity", "distance"]),
)
def test_any_symmetric_matrix_gives_a_permutation_and_is_left_alone(A, method, kind):
    A = symmetric(np.nan_to_num(A) if method == "paper" else A)
    before, result = A.copy(), quietly(A, method=method, kind=kind)
    np.testing.assert_array_equal(A, before)
    np.testing.assert_array_equal(result.rank[result.order], np.arange(len(A)))
    assert (np.diff(result.position[result.order]) >= 0).all()
    assert np.isfinite([*result.position, result.sigma]).all()
    np.testing.assert_array_equal(quietly(A, method=method, kind=kind).order, result.order)


@pytest.mark.parametrize("method", ["auto", "landmark", "paper"])
def test_one_and_two_items(method):
    assert sabre([[5]], method=method).order.tolist() == [0]
    assert sabre([[0, 1], [1, 0]], method=method).order.tolist() == [0, 1]


def test_three_items():
    assert sabre([[0, 1, 5], [1, 0, 4], [5, 4, 0]]).order.tolist() == [0, 2, 1]


def test_labels_are_aligned_and_move_with_the_rows():
    frame = pd.DataFrame(COUNTS, NAMES, NAMES)
    result = sabre(frame[NAMES[::-1]])
    assert result.labels == sabre(frame).labels
    expected = frame.loc[result.labels, result.labels]
    pd.testing.assert_frame_equal(result.reorder(frame.iloc[::-1]), expected)
    assert (
        sabre(pd.DataFrame(COUNTS, range(60), map(str, range(60)))).labels == result.order.tolist()
    )


def test_a_graph_keeps_its_nodes_and_weights():
    graph = nx.Graph(
        [("c", "d", {"weight": 1}), ("a", "b", {"weight": 2}), ("b", "c", {"weight": 3})]
    )
    for kind in ("similarity", "distance"):
        assert "".join(sabre(graph, kind=kind).labels) in ("abcd", "dcba")
    assert sabre(graph).reorder(graph).edges["b", "c"]["weight"] == 3


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_distances(method):
    distances = LARGE.matrix.max() - LARGE.matrix
    result = sabre(distances, kind="distance", method=method)
    assert metrics.max_error(result.rank, LARGE.truth) < 0.05
    with pytest.warns(SeriationWarning) as caught:
        assert not sabre(distances, method=method).reliable
    assert 'kind="distance"' in str(caught[0].message)


def test_an_adjacency_matrix_is_not_taken_for_distances():
    A = models.plant(models.band(0.1), 200, noise="bernoulli").matrix
    np.fill_diagonal(A, 0)
    assert sabre(A).reliable


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_rounding_and_the_diagonal_are_forgiven(method):
    wobble = np.random.default_rng(0).uniform(-1, 1, (400, 400))
    holed = np.where(np.eye(400), np.nan, LARGE.matrix)
    for A in (LARGE.matrix + 1e-10 * wobble, np.round(LARGE.matrix + 4e-4 * wobble, 3), holed):
        assert metrics.max_error(sabre(A, method=method).rank, LARGE.truth) < 0.05


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n", [50, 1500])
def test_real_asymmetry_names_the_worst_pair(n, container):
    A = models.plant(models.band(), n, dtype="float32").matrix
    A[31, 7] += 0.5
    A[2, 3] += 0.1
    with pytest.raises(InputError, match=r"worst pair is \(7, 31\).*\(A \+ A.T\) / 2"):
        sabre(container(A))


def test_missing_pairs_are_not_zeros():
    missing = symmetric(np.random.default_rng(0).random((400, 400)) < 0.3).astype(bool)
    A = np.where(missing, np.nan, LARGE.matrix + 100)
    with pytest.warns(SeriationWarning, match=f"{np.triu(missing, 1).sum():,} of the 79,800 pairs"):
        result = sabre(A)
    assert metrics.l1(result.rank, LARGE.truth) < 1.6 * metrics.l1(
        sabre(LARGE.matrix).rank, LARGE.truth
    )
    with pytest.raises(InputError, match="every pair"):
        sabre(A, method="paper")


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("blank", [np.nan, 0])
def test_a_blank_item_goes_last_and_harms_nothing(blank, method):
    A = np.insert(np.insert(LARGE.matrix, 17, blank, axis=0), 17, blank, axis=1)
    with pytest.warns(SeriationWarning, match="come last: 17"):
        result = sabre(A, method=method)
    assert result.order[-1] == 17
    assert metrics.l1(np.delete(result.rank, 17), sabre(LARGE.matrix, method=method).rank) < 0.1


@pytest.mark.parametrize("source", [np.r_[:400, [9] * 300], np.r_[:400, :400]])
def test_identical_rows_end_up_together(source):
    source = np.random.default_rng(0).permutation(source)
    sequence = source[sabre(LARGE.matrix[np.ix_(source, source)]).order]
    distinct = sequence[np.diff(sequence, prepend=-1) != 0]
    assert len(distinct) == 400
    assert metrics.max_error(distinct.argsort(), LARGE.truth) < 0.04


def spoilt(value, dtype=float):
    A = np.arange(16).reshape(4, 4).astype(dtype)
    A = A + A.T
    A[1, 2] = A[2, 1] = value
    return A


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        (np.empty((0, 0)), "empty"),
        (nx.Graph(), "empty"),
        (np.ones((3, 4)), r"square.*\(3, 4\).*similarity"),
        (np.ones((2, 2, 2)), "square"),
        (np.ones(4), "condensed"),
        ([[1, 2], [3]], "one length"),
        ("matrix.csv", "sabre-xp order"),
        (spoilt(-np.inf), r"2 entries are infinite, the first at \(1, 2\)"),
        (sparse.csr_array(spoilt(np.inf)), r"2 entries are infinite, the first at \(1, 2\)"),
        (spoilt(1j, complex), r"2 entries are complex.*\(1, 2\)"),
        (sparse.csr_array(spoilt(1j, complex)), r"2 entries are complex.*\(1, 2\)"),
        (spoilt("n/a", object).tolist(), r"2 entries are not numeric.*'n/a' at \(1, 2\)"),
        (pd.DataFrame(spoilt("x", object), list("abcd"), list("abcd")), r"at \('b', 'c'\)"),
        (pd.DataFrame(np.eye(2), list("ab"), list("ac")), "do not match.*'b'"),
        (pd.DataFrame(np.eye(2), list("aa"), list("aa")), "'a' repeats"),
        (nx.DiGraph([(0, 1), (1, 2), (1, 0, {"weight": 2})]), "not symmetric"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), "weight"),
    ],
)
def test_bad_matrices(data, message):
    with pytest.raises(InputError, match=message):
        sabre(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "spectral"}, "unknown.*'adaptive'"),
        ({"kind": "dissimilarity"}, "unknown"),
        ({"sigma": -1}, "at least 0"),
        ({"sigma": "high"}, "finite number"),
        ({"seed": 1.5}, "integer"),
        ({"deltas": (1, 2, 3)}, "four numbers"),
        ({"deltas": "auto"}, "four numbers"),
        ({"method": "adaptive", "deltas": (1, 2, 3, 4)}, "would ignore `deltas`"),
        ({"method": "landmark", "split": "leave-out"}, "would ignore `split`"),
        ({"progress": "yes"}, "None, True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        sabre(COUNTS, **options)


TABLE = np.random.default_rng(0).poisson(1.0, (12, 20)).astype(float)


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("cosine", 1 - cdist(TABLE, TABLE, "cosine")),
        ("correlation", np.corrcoef(TABLE)),
        ("dot", TABLE @ TABLE.T),
        ("jaccard", 1 - cdist(TABLE > 0, TABLE > 0, "jaccard")),
        ("euclidean", -squareform(pdist(TABLE))),
        ("manhattan", -cdist(TABLE, TABLE, "cityblock")),
    ],
)
def test_similarity(backend, metric, expected):
    found = similarity(backend.put(TABLE), metric=metric)
    assert backend.holds(found)
    np.testing.assert_allclose(to_host(found), expected, atol=1e-12)


def test_similarity_keeps_labels_and_marks_constant_rows():
    frame = pd.DataFrame(np.vstack([TABLE, np.full(20, 0.1)]), NAMES[:13])
    found = similarity(frame, metric="correlation")
    assert found.index.tolist() == found.columns.tolist() == NAMES[:13]
    assert found.loc["g12"].isna().all()
    np.testing.assert_allclose(similarity(sparse.csr_array(TABLE)), similarity(TABLE))
    with pytest.raises(InputError, match=r"in 1 of its cells, the first at \(0, 1\)"):
        similarity([[1, np.nan], [0, 1]])
