"""`sabre_xp.paper` and `method="paper"` against the plain reference and planted orders."""

import math
import pickle
from unittest.mock import patch

import array_api_strict
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from sabre_xp import InputError, SeriationWarning, load, metrics, models, paper, sabre
from sabre_xp._backend import to_host
from sabre_xp._kernels import graphs
from sabre_xp._kernels.links import LinkGraph
from sabre_xp._paper import calibration, thirds
from sabre_xp._paper.bisections import link_graph
from sabre_xp._paper.calibration import longest_edge

from ..support import reference
from ..support.cases import assert_same_order, noise, planted, quietly, symmetric

MATRICES = {
    "clean": lambda n: models.plant(models.linear(), n, sigma=0.01).matrix,
    "warped": lambda n: models.plant(models.warped(), n, sigma=0.05, seed=1).matrix,
    "binary": lambda n: models.plant(models.bell(0.3), n, noise="bernoulli").matrix,
    "repeats": lambda n: (
        models.plant(
            models.band(0.4), n, sigma=0.03, truth=models.approximate_permutation(n, 1)
        ).matrix
    ),
    "noise": noise,
}


def thresholds(D, shares):
    """Just off the quantiles, so that rounding cannot move a distance across one."""
    return [float(q) * 1.0001 + 1e-5 for q in np.quantile(D, shares)]


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("shares", [(0.15, 0.3, 0.4, 0.2), (0.08, 0.12, 0.2, 0.0)])
def test_stages_equal_the_pseudocode(backend, name, shares):
    n = 41
    A, parts = MATRICES[name](n), np.random.default_rng(3).permutation(n) % 3
    D = reference.estimate_distance(A, range(n))
    found = to_host(paper.estimate_distance(backend.put(A)))
    np.testing.assert_allclose(found**2, D**2, atol=1e-8)

    *first, delta4 = thresholds(D, shares)
    H = reference.aggregate_bisections(D, *first)
    np.testing.assert_array_equal(to_host(paper.aggregate_bisections(backend.put(D), *first)), H)

    for sigma, kappa in ((0, {}), (0.003, {}), (0.05, {"kappa": 0.7})):
        final = paper.reevaluate_comparisons(
            *map(backend.put, (H, D, A)), sigma, delta4, parts=parts, **kappa
        )
        expected = reference.reevaluate_comparisons(H, D, A, sigma, delta4, parts, **kappa)
        np.testing.assert_array_equal(to_host(final), expected)
        np.testing.assert_array_equal(
            to_host(paper.positions(final)), (expected.sum(1) + n - 1) / 2
        )


@pytest.mark.parametrize(
    ("name", "masked"), [("warped", True), ("repeats", True), ("warped", False)]
)
def test_leave_out_equals_the_pseudocode(backend, name, masked):
    A = MATRICES[name](16)
    D = reference.estimate_distance(A, range(16))
    *first, delta4 = thresholds(D, (0.25, 0.4, 0.45, 0.2))
    delta4 = delta4 if masked else 0
    H = reference.aggregate_bisections(D, *first)
    expected = reference.reevaluate_comparisons(H, D, A, 0.002, delta4)
    final = paper.reevaluate_comparisons(
        *map(backend.put, (H, D, A)), 0.002, delta4, split="leave-out"
    )
    assert (expected != H).any()
    np.testing.assert_array_equal(to_host(final), expected)


@given(
    n=st.integers(1, 14),
    seed=st.integers(0, 999),
    shares=st.lists(st.floats(0, 1), min_size=4, max_size=4),
)
def test_ties_and_broken_assumptions_follow_the_pseudocode(n, seed, shares):
    rng = np.random.default_rng(seed)
    A, parts = symmetric(rng.integers(0, 3, (n, n))).astype(float), rng.integers(0, 3, n)
    D = reference.estimate_distance(A, range(n))
    np.testing.assert_allclose(paper.estimate_distance(A), D)
    *first, delta4 = thresholds(D, shares)
    H = reference.aggregate_bisections(D, *first)
    np.testing.assert_array_equal(paper.aggregate_bisections(D, *first), H)
    np.testing.assert_array_equal(
        paper.reevaluate_comparisons(H, D, A, 0, delta4, parts=parts),
        reference.reevaluate_comparisons(H, D, A, 0, delta4, parts),
    )


@given(
    n=st.integers(60, 210),
    seed=st.integers(0, 999),
    length=st.sampled_from([20, 90]),
    shares=st.tuples(st.floats(0.02, 0.12), st.floats(0, 0.5), st.floats(0, 0.7)),
)
@settings(max_examples=12)
def test_searches_that_share_pieces_follow_the_pseudocode(n, seed, length, shares):
    """Points in a strip, at whole distances: several words, many components, and ties."""
    points = np.random.default_rng(seed).integers(0, (length, 4), (n, 2))
    D = np.abs(points[:, None] - points).sum(axis=2).astype(float)
    deltas = np.quantile(D, shares).round().tolist()
    with patch("sabre_xp._paper.bisections.BATCH_ITEMS", 50):
        found = paper.aggregate_bisections(D, *deltas)
    np.testing.assert_array_equal(found, reference.aggregate_bisections(D, *deltas))


@pytest.mark.parametrize("delta4_share", [None, 0.2])
def test_sums_in_small_tiles_follow_the_pseudocode(backend, monkeypatch, delta4_share):
    A, parts = MATRICES["warped"](70), np.random.default_rng(0).integers(0, 3, 70)
    D = paper.estimate_distance(A)
    H = paper.aggregate_bisections(D, *paper.calibrate(D)[:3])
    delta4 = thresholds(D, [delta4_share])[0] if delta4_share else 0
    for name in ("HOST_BLOCK_BYTES", "DEVICE_BLOCK_BYTES"):
        monkeypatch.setattr(f"sabre_xp._backend.blocks.{name}", 800)
    monkeypatch.setattr("sabre_xp._kernels.verdicts.FEWEST_ROWS", 7)
    inputs = map(backend.put, (H, D, A))
    found = paper.reevaluate_comparisons(*inputs, 0.05, delta4, parts=parts, kappa=0.3)
    expected = reference.reevaluate_comparisons(H, D, A, 0.05, delta4, parts, kappa=0.3)
    assert np.count_nonzero(expected != H) > 100
    np.testing.assert_array_equal(to_host(found), expected)


@pytest.mark.parametrize("subset", [[], [4], [7, 2], [0, 3, 4, 9, 10, 15, 18]])
def test_distances_on_a_subset(backend, subset):
    A = MATRICES["warped"](20)
    found = to_host(paper.estimate_distance(backend.put(A), subset))
    np.testing.assert_allclose(found**2, reference.estimate_distance(A, subset) ** 2, atol=1e-9)


def test_many_small_blocks_give_the_same_result(monkeypatch):
    A = MATRICES["warped"](150)
    whole = sabre(A, method="paper", sigma=0.001)
    monkeypatch.setattr("sabre_xp._backend.blocks.HOST_BLOCK_BYTES", 4000)
    monkeypatch.setattr("sabre_xp._kernels.gram.NARROWEST_BAND", 7)
    monkeypatch.setattr("sabre_xp._kernels.links.TASK_ROWS", 64)
    monkeypatch.setattr("sabre_xp._kernels.components.TASK_VERTICES", 1000)
    np.testing.assert_array_equal(sabre(A, method="paper", sigma=0.001).position, whole.position)


@pytest.mark.parametrize("split", ["thirds", "leave-out"])
def test_the_method_is_the_stages_in_a_row(split):
    A = MATRICES["warped"](30)
    result = quietly(A, method="paper", sigma=0.004, split=split, seed=5)
    A = A - A.mean()
    D = paper.estimate_distance(A)
    H = paper.aggregate_bisections(D, *result.deltas[:3])
    rule = {"split": split, "seed": 5, "kappa": result.kappa}
    final = paper.reevaluate_comparisons(H, D, A, 0.004, result.deltas[3], **rule)
    assert paper.calibrate(D) == pytest.approx(result.deltas, rel=1e-12)
    np.testing.assert_array_equal(result.position, paper.positions(final))
    np.testing.assert_array_equal(
        quietly(A, deltas=result.deltas, sigma=0.004, **rule).order, result.order
    )


@pytest.mark.parametrize("kernel", [models.linear, models.warped, models.band, models.widening])
def test_calibration_needs_no_tuning(kernel):
    problem = models.plant(kernel(), 2000, sigma=0.1, seed=7, dtype="float32")
    result = sabre(problem.matrix, method="paper")
    assert metrics.max_error(result.rank, problem.truth) <= 0.02
    assert result.sigma == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(("dtype", "offset"), [("float64", 1000), ("float32", -10)])
def test_the_origin_does_not_matter(backend, dtype, offset):
    A = ((256 * planted(300, dtype)).round() / 256).astype(dtype)  # so that no sum rounds
    moved, expected = (sabre(backend.put(each), method="paper") for each in (A + offset, A))
    assert moved.deltas == pytest.approx(expected.deltas, rel=1e-3)
    assert np.abs(to_host(moved.position) - to_host(expected.position)).max() <= 1


@pytest.mark.parametrize("kernel", [models.linear, models.warped, models.bell, models.band])
def test_faint_noise_leaves_no_item_far_from_its_place(kernel):
    """An item near an end whose two sides touch would be ten or twenty places off."""
    for seed in range(6):
        problem = models.plant(kernel(), 600, sigma=0.003, seed=seed, dtype="float32")
        position = sabre(problem.matrix, method="paper").position
        assert 600 * metrics.max_error(position, problem.truth) <= 1.5


def test_no_optional_part_of_the_array_api_is_needed():
    A = planted(200)
    with array_api_strict.ArrayAPIStrictFlags(enabled_extensions=()):
        found = sabre(array_api_strict.asarray(A), method="paper")
    assert_same_order(found, sabre(A, method="paper"))


@pytest.mark.parametrize("factor", [2.0**-70, 2.0**70])
def test_extreme_scales_do_not_overflow(factor):
    A = MATRICES["warped"](120).astype(np.float32)
    np.testing.assert_array_equal(
        sabre(A * factor, method="paper").order, sabre(A, method="paper").order
    )


def test_single_precision_stays_single():
    assert paper.estimate_distance(noise(9).astype(np.float32)).dtype == np.float32


def test_theorem_deltas():
    log = math.log(500)
    assert paper.theorem_deltas(500) == pytest.approx([500**0.75 * log**k for k in range(1, 5)])
    factor = math.log(500 / 7)
    first = 500**0.75 * log + math.sqrt(3500) * factor
    assert paper.theorem_deltas(500, zeta=3) == pytest.approx([first * factor**k for k in range(4)])


def test_theorem_deltas_decide_nothing_and_say_so():
    with pytest.warns(SeriationWarning, match="decide nothing"):
        result = sabre(MATRICES["clean"](50), deltas="theorem")
    assert (result.method, result.reliable, result.deltas) == (
        "paper",
        False,
        paper.theorem_deltas(50),
    )
    assert (result.position == 24.5).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda A: sabre(1 - np.eye(260), split="leave-out", deltas=(1, 9, 9, 1)), "200 items"),
        (lambda A: paper.estimate_distance(A, [0, 6]), "from 0 to 5"),
        (lambda A: paper.estimate_distance(A * np.nan), "NaN"),
        (lambda A: paper.aggregate_bisections(A, -1, 1, 1), "at least 0"),
        (lambda A: paper.reevaluate_comparisons(A, A, A, 0, 0, parts=[3] * 6), "0, 1 or 2"),
        (lambda A: paper.reevaluate_comparisons(A, A, A[:5, :5], 0, 0), "one shape"),
        (lambda A: paper.reevaluate_comparisons(A, A, A, 0, 0, kappa=-1), "kappa must be"),
        (lambda A: paper.calibrate(A[:5]), "square"),
        (lambda A: paper.calibrate(A * np.nan), "NaN"),
        (lambda A: sabre(A, kappa=np.inf), "kappa must be"),
        (lambda A: sabre(A, kappa="5"), "kappa must be"),
        (lambda A: sabre(A, kappa=1, method="landmark"), "would ignore `kappa`"),
        (lambda A: sabre(A, kappa=1, shape="circle"), "only lines"),
        (lambda A: paper.theorem_deltas(10, zeta=5), "zeta"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(np.eye(6))


def test_calibrated_thresholds_shrink_so_that_pi_hat_improves_with_n():
    errors = []
    for n in (250, 1500):
        problem = models.plant(models.linear(), n, sigma=0.1, dtype="float32")
        errors.append(
            metrics.max_error(quietly(problem.matrix, method="paper").position, problem.truth)
        )
    assert errors[1] < min(0.6 * errors[0], 0.02)


def test_stage_3_lowers_the_largest_error():
    def errors(kernel, seed):
        problem = models.plant(kernel(), 1000, sigma=0.1, seed=seed, dtype="float32")
        results = quietly(problem.matrix, method="paper"), quietly(problem.matrix, kappa=1e9)
        return [metrics.max_error(result.position, problem.truth) for result in results]

    ratios = []
    for first, kernel in enumerate([models.linear, models.vanishing, models.jump, models.bell]):
        whole, stage_2 = np.mean([errors(kernel, first + step) for step in (0, 4, 8)], axis=0)
        ratios.append(whole / stage_2)
    assert max(ratios) <= 1
    assert np.mean(ratios) < 0.8


def test_kappa_is_the_callers_or_the_papers_or_calibrated(tmp_path):
    A = MATRICES["warped"](90)
    calibrated = sabre(A, method="paper")
    # One and a half standard deviations of a sum of differences over a third of the items.
    assert calibrated.kappa * math.sqrt(90 * math.log(90)) == pytest.approx(1.5 * math.sqrt(60))
    assert sabre(A - A.mean(), deltas=calibrated.deltas).kappa == 5
    assert sabre(A).kappa is None
    given = sabre(A, kappa=0)
    assert (given.method, given.kappa, given.deltas) == ("paper", 0, calibrated.deltas)
    calibrated.save(tmp_path / "result.npz")
    copies = load(tmp_path / "result.npz"), pickle.loads(pickle.dumps(calibrated))
    assert [copy.reversed().kappa for copy in copies] == [calibrated.kappa] * 2


def test_given_deltas_run_the_pseudocode_with_its_own_constant():
    A, parts = MATRICES["clean"](45), thirds.tripartition(45, seed=0)
    D = reference.estimate_distance(A, range(45))
    deltas = thresholds(D, (0.15, 0.4, 0.45, 0.2))
    H = reference.aggregate_bisections(D, *deltas[:3])
    expected = reference.reevaluate_comparisons(H, D, A, 0.002, deltas[3], parts)
    assert (expected != H).any()
    result = sabre(A, deltas=deltas, sigma=0.002)
    np.testing.assert_array_equal(result.position, (expected.sum(axis=1) + 44) / 2)


@pytest.mark.parametrize("name", MATRICES)
def test_calibration_is_the_same_on_every_backend(backend, name):
    D = paper.estimate_distance(MATRICES[name](70))
    assert paper.calibrate(backend.put(D)) == paper.calibrate(D)


def test_calibration_lets_delta2_fall_far_if_the_noise_is_faint():
    problem = models.plant(models.band(), 1500, sigma=0.01)
    D = paper.estimate_distance(problem.matrix)
    delta1, delta2, delta3, _ = paper.calibrate(D)
    assert delta1 < delta2 < delta3 < np.quantile(D, 0.03)


def test_calibration_mends_a_failure_that_its_trial_missed(monkeypatch):
    problem = models.plant(models.linear(), 800, sigma=0.1, seed=1)
    runs, run = [], calibration._run
    # With equal degrees, the first suspects are no likelier to fail than any others.
    monkeypatch.setattr(LinkGraph, "degrees", np.zeros(800))
    monkeypatch.setattr(calibration, "_run", lambda *given: runs.append(run(*given)) or runs[-1])
    paper.calibrate(paper.estimate_distance(problem.matrix))
    first, second = (contradictions.sum() for _, contradictions in runs)
    assert first > second == 0


@given(n=st.integers(2, 90), seed=st.integers(0, 999), share=st.floats(0, 0.1))
def test_boruvka_finds_the_spanning_trees_longest_edge(n, seed, share):
    points = np.random.default_rng(seed).integers(0, 30, (n, 2))
    D = np.abs(points[:, None] - points).sum(axis=2).astype(float)
    least, longest = np.quantile(D, share), D[np.arange(n), graphs.spanning_tree(D)].max()
    found = longest_edge(D, link_graph(D, least).components)
    assert found == (longest if longest > least else 0)


@pytest.mark.parametrize("form", ["distances", "no diagonal", "rounded", "sparse", "by columns"])
def test_any_form_of_a_matrix_is_read_in_bands_as_the_same_similarities(monkeypatch, form):
    A = models.plant(models.band(0.3), 150, noise="poisson", intensity=50).matrix
    np.fill_diagonal(A, 0)
    A -= A[~np.eye(150, dtype=bool)].min()
    np.fill_diagonal(A, A.max(axis=1))
    skew = np.triu(np.full(A.shape, 1 / 64), 1)
    forms = {
        "distances": 1000 - A,
        "no diagonal": np.where(np.eye(150), np.nan, A),
        "rounded": A + skew - skew.T,
        "sparse": sparse.csr_array(A),
        "by columns": A.astype(np.int32).T,
    }
    expected = sabre(A, method="paper", sigma=5)
    monkeypatch.setattr("sabre_xp._backend.blocks.HOST_BLOCK_BYTES", 20_000)
    kind = "distance" if form == "distances" else "similarity"
    found = sabre(forms[form], method="paper", sigma=5, kind=kind)
    assert found.deltas == expected.deltas
    np.testing.assert_array_equal(found.position, expected.position)
