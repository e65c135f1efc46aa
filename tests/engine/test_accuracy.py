"""The default against planted truth and an oracle that knows the model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import cdist

from sabre_xp import metrics, models, sabre
from sabre_xp._engine.isotonic import falling_pieces

from ..support.cases import noise, oracle_error, quietly, symmetric

N = 500
KERNELS = {
    name: getattr(models, name)()
    for name in [
        "linear",
        "vanishing",
        "jump",
        "plateaus",
        "band",
        "bell",
        "warped",
        "widening",
        "product",
        "blocks",
    ]
}


def error(A, truth, **options):
    return metrics.l1(sabre(A, **options).rank, truth)


@pytest.mark.parametrize("name", KERNELS)
def test_close_to_the_oracle(name):
    problem = models.plant(KERNELS[name], N, sigma=0.2, seed=11)
    best = oracle_error(KERNELS[name], problem, 0.2)
    assert error(problem.matrix, problem.truth) <= 1.35 * best + 0.3


def spikes(rng):
    return 0.2 * rng.standard_normal((N, N)) + 1e4 * (rng.random((N, N)) < 0.003)


def by_item(rng):
    loudness = rng.lognormal(0, 0.5, N)
    return 0.2 * np.outer(loudness, loudness) * rng.standard_normal((N, N))


NOISES = {
    "student": lambda rng: 0.15 * rng.standard_t(2, (N, N)),
    "cauchy": lambda rng: 0.1 * rng.standard_cauchy((N, N)),
    "spikes": spikes,
    "by item": by_item,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("name", ["linear", "band", "warped"])
def test_noise_that_is_not_gaussian(name, kind):
    gaussian = models.plant(KERNELS[name], N, sigma=0.2)
    A = models.plant(KERNELS[name], N, sigma=0).matrix + symmetric(
        NOISES[kind](np.random.default_rng(1))
    )
    assert error(A, gaussian.truth) <= 1.5 * oracle_error(KERNELS[name], gaussian, 0.2) + 0.3


@pytest.mark.parametrize(
    ("kind", "intensity"), [("poisson", 0.5), ("poisson", 30), ("bernoulli", 0.7)]
)
def test_counts(kind, intensity):
    kernel = models.band(0.1)
    problem = models.plant(kernel, N, noise=kind, intensity=intensity)
    mean = intensity * models.plant(kernel, N, sigma=0).matrix
    slope, offset = (
        (np.log(mean), mean) if kind == "poisson" else (np.log(mean / (1 - mean)), -np.log1p(-mean))
    )
    scores = problem.matrix @ slope - offset.sum(axis=0)
    posterior = np.exp(scores - scores.max(axis=1, keepdims=True))
    best = (posterior @ problem.truth / posterior.sum(axis=1)).argsort().argsort()
    assert error(problem.matrix, problem.truth) <= 1.3 * metrics.l1(best, problem.truth) + 0.3


@pytest.mark.parametrize(("unevenness", "places"), [(0.7, 1.5), (1.0, 3)])
def test_counts_with_uneven_coverage(unevenness, places):
    rng = np.random.default_rng(2)
    problem, levels = models.plant(models.power_law(), N, sigma=0), rng.lognormal(0, unevenness, N)
    A = symmetric(rng.poisson(15 * problem.matrix * np.outer(levels, levels)))
    assert error(A, problem.truth) < places


def test_uneven_levels_far_above_zero():
    rng = np.random.default_rng(0)
    problem, levels = models.plant(models.warped(), N, sigma=0), rng.lognormal(0, 0.15, N)
    A = symmetric(rng.poisson(50 * (1 + problem.matrix) * np.outer(levels, levels)))
    assert metrics.l1(quietly(A).rank, problem.truth) < 0.02 * N


@pytest.mark.parametrize("name", ["linear", "warped"])
def test_only_close_pairs_are_known(name):
    problem = models.plant(KERNELS[name], 200, sigma=0.1)
    A = np.where(np.abs(problem.truth[:, None] - problem.truth) > 50, np.nan, problem.matrix)
    result = quietly(A)
    assert result.reliable
    assert metrics.l1(result.rank, problem.truth) < 3


def test_a_few_outlier_items_leave_the_rest_unharmed():
    problem = models.plant(models.warped(), N, sigma=0.2)
    A = problem.matrix.copy()
    A[:5], A[:, :5] = 3 * noise(N)[:5], 3 * noise(N)[:, :5]
    truth, found = (places[5:].argsort().argsort() for places in (problem.truth, sabre(A).rank))
    assert metrics.l1(found, truth) <= 1.15 * error(problem.matrix, problem.truth)


def test_places_that_repeat_and_leave_gaps():
    truth = models.approximate_permutation(N, 12)
    result = quietly(models.plant(models.warped(), N, sigma=0.1, truth=truth).matrix)
    assert metrics.kendall(result.rank, truth) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("n", "width", "sigma"), [(1000, 0.01, 0.35), (400, 0.015, 0.3)])
def test_a_narrow_band_with_folds_is_mended(n, width, sigma):
    problem = models.plant(models.band(width), n, sigma=sigma, dtype="float32")
    assert metrics.max_error(sabre(problem.matrix).rank, problem.truth) < 0.03


def test_a_curve_that_comes_back_near_itself():
    turn = np.random.default_rng(0).permutation(300)
    angle = 5 + turn / 30
    points = np.column_stack([angle * np.cos(angle), angle * np.sin(angle)])
    assert error(cdist(points, points), turn, kind="distance") < 1


@given(seed=st.integers(0, 9999), n=st.integers(1, 60))
def test_the_profile_is_an_isotonic_regression(seed, n):
    values, mass = np.random.default_rng(seed).random((2, n)) + 0.1
    expected = isotonic_regression(values, weights=mass, increasing=False).blocks[:-1]
    assert falling_pieces(values * mass, mass).tolist() == expected.tolist()


def rough_robinson(n, rng, steps):
    """Each entry is the least of its two inner neighbours, less a random step."""
    F = np.zeros((n, n))
    for gap in range(1, n):
        i = np.arange(n - gap)
        F[i, i + gap] = np.minimum(F[i, i + gap - 1], F[i + 1, i + gap]) - steps(rng, n - gap)
    return symmetric(F)


@pytest.mark.parametrize("n", [3, 10, 2000])
def test_a_noiseless_rough_matrix_comes_back_exactly(n):
    rng = np.random.default_rng(n)
    truth, F = (
        rng.permutation(n),
        rough_robinson(n, rng, lambda rng, size: rng.lognormal(0, 3, size)),
    )
    assert models.is_robinson(F, strict=True)
    assert error(F[np.ix_(truth, truth)], truth) == 0


@pytest.mark.parametrize("name", KERNELS)
def test_noiseless_kernels_come_back_exactly(name):
    problem = models.plant(KERNELS[name], 150, sigma=0)
    assert error(problem.matrix, problem.truth) == 0


@given(n=st.integers(1, 40), seed=st.integers(0, 9999), share=st.floats(0.02, 0.6))
def test_ties_give_a_robinson_order(n, seed, share):
    rng = np.random.default_rng(seed)
    shuffle, F = (
        rng.permutation(n),
        rough_robinson(n, rng, lambda rng, size: rng.random(size) < share),
    )
    A = F[np.ix_(shuffle, shuffle)] + 1000
    assert models.is_robinson(quietly(A).reorder(A))


def test_scale_shift_diagonal_and_input_order_do_not_matter():
    problem = models.plant(models.widening(), 300, sigma=0.2, dtype="float32")
    A, expected = problem.matrix, sabre(problem.matrix)
    for changed in (A * 1e-8, A * 1e8, A - 50, A + np.diag(np.full(300, np.float32(np.inf)))):
        assert metrics.l1(sabre(changed).rank, expected.rank) < 0.5
    shuffle = np.argsort(problem.truth)
    in_order = error(A[np.ix_(shuffle, shuffle)], np.arange(300))
    assert in_order == pytest.approx(metrics.l1(expected.rank, problem.truth), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_further_rounds_keep_the_order_of_a_band_that_is_narrower_than_a_run(seed):
    problem = models.plant(models.band(0.001), 1100, sigma=0.05, dtype="float32", seed=seed)
    assert metrics.l1(quietly(problem.matrix).rank, problem.truth) < 1


@pytest.mark.slow
def test_a_further_round_mends_an_order_that_lacks_the_trend_of_its_runs():
    problem = models.plant(
        models.plateaus(), 400, noise="bernoulli", intensity=0.9, dtype="float32"
    )
    for seed in range(3):
        assert metrics.l1(quietly(problem.matrix, seed=seed).rank, problem.truth) < 25
