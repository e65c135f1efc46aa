import math
from itertools import combinations

import numpy as np
import pytest

from sabre_xp import InputError, models

KERNELS = "linear vanishing jump plateaus band bell power_law warped widening product blocks"


@pytest.mark.parametrize("name", KERNELS.split())
def test_kernels_are_robinson_and_in_the_unit_range(name):
    F = models.signal(getattr(models, name)(), 101)
    assert models.is_robinson(F)
    assert 0 <= F.min() < F.max() <= 1
    assert not models.is_robinson(np.roll(F, 3, axis=(0, 1)))


@pytest.mark.parametrize(
    ("noise", "variance"),
    [
        ("gaussian", lambda F: 0.04),
        ("unequal", lambda F: 0.04 * (13 / 27) ** 2),
        ("bernoulli", lambda F: np.mean(F * (1 - F))),
        ("poisson", np.mean),
    ],
)
def test_noise_has_the_stated_mean_and_variance(noise, variance):
    problem = models.plant(models.linear(), 1100, noise=noise, sigma=0.2, seed=4)
    F = models.signal(models.linear(), 1100)[np.ix_(problem.truth, problem.truth)]
    np.testing.assert_array_equal(problem.matrix, problem.matrix.T)
    assert np.mean(problem.matrix - F) == pytest.approx(0, abs=0.004)
    assert np.var(problem.matrix - F) == pytest.approx(variance(F), rel=0.08)
    block = models.plant_block(
        models.linear(),
        problem.truth,
        slice(450, 1050),
        slice(3, 700),
        noise=noise,
        sigma=0.2,
        seed=4,
    )
    np.testing.assert_array_equal(block, problem.matrix[450:1050, 3:700])


def test_sparse_graphs_follow_the_kernel():
    problem = models.plant_sparse(models.band(0.02), 3000, degree=30)
    edges = problem.matrix.tocoo()
    assert (edges != edges.T).nnz == 0
    assert edges.sum() / 3000 == pytest.approx(30, rel=0.03)
    lengths = np.abs(problem.truth[edges.row] - problem.truth[edges.col])
    assert np.average(lengths, weights=edges.data) == pytest.approx(60, rel=0.05)


@pytest.mark.parametrize("zeta", [0, 1, 7])
def test_approximate_permutations_have_their_spacing(zeta):
    assert models.spacing(models.approximate_permutation(103, zeta)) == zeta


def test_the_lower_bound_family_is_bi_lipschitz():
    F = models.signal(models.linear(0.6), 200)
    assert models.is_robinson(F, strict=True)
    assert models.bi_lipschitz(F) == pytest.approx((0.6, 0.6))
    assert models.average_lipschitz(F).alpha >= 0.6 / 4


@pytest.mark.parametrize("kernel", [models.vanishing(), models.plateaus(2), models.plateaus(3)])
def test_flat_examples_are_only_average_lipschitz(kernel):
    small, large = (models.average_lipschitz(models.signal(kernel, n)) for n in (128, 256))
    assert models.bi_lipschitz(models.signal(kernel, 256)).alpha == 0
    assert min(large.alpha, large.r_prime) > 0.03
    assert large == pytest.approx(small, rel=0.1)


def test_a_jump_inflates_only_the_bi_lipschitz_constant():
    for n in (100, 400):
        F = models.signal(models.jump(0.5, drop=n**-0.5), n)  # the paper's Delta is sqrt(n)
        assert models.bi_lipschitz(F).beta == pytest.approx(0.5 + math.sqrt(n))
        average = models.average_lipschitz(F)
        assert average.beta < 2
        assert min(average.alpha, average.r_prime) > 0.05


@pytest.mark.parametrize("zeta", [0, 2])
def test_average_lipschitz_constants_equal_their_definition(zeta):
    n, truth = 40, models.approximate_permutation(40, zeta)
    F, alphas, betas, far = models.signal(models.warped(), n), [], [], []
    for i, j in combinations(sorted(set(truth)), 2):
        if j - i > 0.3 * n:
            far.append(np.linalg.norm(F[i] - F[j]) / math.sqrt(n))
            continue
        left = sum(F[i, k] - F[j, k] for k in truth if k < i - n / 32)
        right = sum(F[j, k] - F[i, k] for k in truth if k > j + n / 32)
        alphas.append(max(left, right) / (j - i))
        betas.append(np.linalg.norm(F[i] - F[j]) * math.sqrt(n) / (j - i))
    found = models.average_lipschitz(F, 0.3, truth=truth)
    assert found == pytest.approx((min(alphas), max(betas), 0.3, min(far)))


def test_bad_arguments():
    with pytest.raises(InputError, match="cannot have means"):
        models.plant(models.linear(), 5, noise="bernoulli", intensity=2)
    with pytest.raises(InputError, match="kernel must be a function"):
        models.plant("band", 5)
    with pytest.raises(InputError, match="alpha > 0"):
        models.error_bound(100, 0.1, 0)
