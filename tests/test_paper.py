"""`sabre_xp.paper` and `method="paper"` against the plain reference and planted orders."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sabre_xp import InputError, SeriationWarning, metrics, models, paper, sabre
from sabre_xp._backend import to_host
from sabre_xp._paper import thirds

from .support import reference
from .support.cases import noise, quietly, symmetric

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

    for sigma in (0, 0.003):
        final = paper.reevaluate_comparisons(
            *map(backend.put, (H, D, A)), sigma, delta4, parts=parts
        )
        expected = reference.reevaluate_comparisons(H, D, A, sigma, delta4, parts)
        np.testing.assert_array_equal(to_host(final), expected)
        np.testing.assert_array_equal(
            to_host(paper.positions(final)), (expected.sum(1) + n - 1) / 2
        )


@pytest.mark.parametrize("name", ["warped", "repeats"])
def test_leave_out_equals_the_pseudocode(backend, name):
    A = MATRICES[name](16)
    D = reference.estimate_distance(A, range(16))
    *first, delta4 = thresholds(D, (0.25, 0.4, 0.45, 0.2))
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


@pytest.mark.parametrize("subset", [[], [4], [7, 2], [0, 3, 4, 9, 10, 15, 18]])
def test_distances_on_a_subset(backend, subset):
    A = MATRICES["warped"](20)
    found = to_host(paper.estimate_distance(backend.put(A), subset))
    np.testing.assert_allclose(found**2, reference.estimate_distance(A, subset) ** 2, atol=1e-9)


def test_many_small_blocks_give_the_same_result(monkeypatch):
    A = MATRICES["warped"](150)
    whole = sabre(A, method="paper", sigma=0.001)
    monkeypatch.setattr("sabre_xp._backend.blocks.HOST_BLOCK_BYTES", 4000)
    monkeypatch.setattr(thirds, "FIRST_ITEMS", 7)
    monkeypatch.setattr(thirds, "SECOND_ITEMS", 11)
    np.testing.assert_array_equal(sabre(A, method="paper", sigma=0.001).position, whole.position)


@pytest.mark.parametrize("split", ["thirds", "leave-out"])
def test_the_method_is_the_stages_in_a_row(split):
    A = MATRICES["warped"](30)
    result = quietly(A, method="paper", sigma=0.004, split=split, seed=5)
    D = paper.estimate_distance(A)
    H = paper.aggregate_bisections(D, *result.deltas[:3])
    rule = {"split": split, "seed": 5, "kappa": result.kappa}
    final = paper.reevaluate_comparisons(H, D, A, 0.004, result.deltas[3], **rule)
    assert paper.calibrate(D) == result.deltas
    np.testing.assert_array_equal(result.position, paper.positions(final))
    np.testing.assert_array_equal(
        quietly(A, deltas=result.deltas, sigma=0.004, **rule).order, result.order
    )


@pytest.mark.parametrize("kernel", [models.linear, models.warped, models.band, models.widening])
def test_calibration_needs_no_tuning(kernel):
    problem = models.plant(kernel(), 2000, sigma=0.1, seed=7, dtype="float32")
    result = sabre(problem.matrix, method="paper")
    assert metrics.max_error(result.rank, problem.truth) <= 0.03
    assert result.sigma == pytest.approx(0.1, rel=0.05)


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
        (lambda A: sabre(np.eye(201), split="leave-out"), "limited to 200"),
        (lambda A: paper.estimate_distance(A, [0, 6]), "from 0 to 5"),
        (lambda A: paper.estimate_distance(A * np.nan), "NaN"),
        (lambda A: paper.aggregate_bisections(A, -1, 1, 1), "at least 0"),
        (lambda A: paper.reevaluate_comparisons(A, A, A, 0, 0, parts=[3] * 6), "0, 1 or 2"),
        (lambda A: paper.reevaluate_comparisons(A, A, A[:5, :5], 0, 0), "one shape"),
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
    assert errors[1] < min(0.8 * errors[0], 0.04)
