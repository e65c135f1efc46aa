"""A row's level or total is kept, unless the fit shows it to be a nuisance."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit
from scipy.stats import kendalltau

from sabre_xp import SeriationWarning, load, sabre

from ..support.cases import quietly


def tau(X, truth, **options):
    return abs(kendalltau(quietly(X, kind="table", **options).rank, truth).statistic)


def growth(n, features, seed, steepness=6):
    """Ages, a curve for each feature that rises with them from 0 to 1, and a random generator."""
    rng = np.random.default_rng(seed)
    age = rng.permutation(n)
    return age, expit(steepness * (age[:, None] / n - rng.random(features))), rng


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("holes", [0, 0.1])
def test_measurements_that_all_grow(seed, holes):
    age, curves, rng = growth(150, 12, seed)
    X = rng.normal(curves + rng.uniform(5, 20, 12), 0.05)
    assert tau(np.where(rng.random(X.shape) < holes, np.nan, X), age) > 0.93


def test_rows_that_differ_only_in_level():
    level = np.array([2.0, 7.0, 4.0] * 4)
    assert tau(np.tile(level[:, None], 6), level, treat_as="measurements") > 0.85


@pytest.mark.slow
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_counts_that_all_grow(storage):
    age, curves, rng = growth(300, 20, 0, steepness=3)
    assert tau(storage(rng.poisson(20 * curves)), age) > 0.85


def test_a_gain_on_each_row_is_taken_out_whatever_the_baselines():
    age, curves, rng = growth(250, 40, 0)
    curves[:, ::2] = 1 - curves[:, ::2]
    X = rng.normal(curves * rng.lognormal(0, 0.4, (250, 1)), 0.05) + rng.uniform(0, 5, 40)
    assert tau(X, age) > 0.93


def test_graves_are_not_ordered_by_their_richness():
    rng = np.random.default_rng(0)
    date, richness = rng.permutation(200), rng.lognormal(0, 0.7, (200, 1))
    fashion = np.exp(-(((date[:, None] / 200 - rng.random(90)) / 0.12) ** 2))
    X = rng.poisson(2 * fashion * richness) > 0
    assert tau(X[X.any(axis=1)], date[X.any(axis=1)]) > 0.88


def test_passes_and_fails_are_ordered_by_ability_from_none_to_all(tmp_path):
    ability, chances, rng = growth(400, 40, 0, steepness=15)
    X = rng.random(chances.shape) < chances
    X[ability < 4], X[ability >= 396] = False, True
    result = quietly(X, kind="table", start=np.argmin(ability))
    assert result.treated_as == "counts"
    assert kendalltau(result.rank, ability).statistic > 0.9
    assert result.rank[ability < 4].max() < 30
    assert result.rank[ability >= 396].min() > 370
    result.save(tmp_path / "tests.npz")
    new = np.array([np.zeros(40), np.ones(40), np.full(40, np.nan)])
    position, low, high = load(tmp_path / "tests.npz").place(new)
    assert position[0] < 30 < 370 < position[1]
    assert high[2] - low[2] == 399


@pytest.mark.parametrize("seed", [1, 3, 6])
def test_rows_that_fail_every_test_stand_at_the_low_end(seed):
    ability, chances, rng = growth(400, 40, seed, steepness=15)
    X = rng.random(chances.shape) < chances
    X[ability < 4] = False
    result = quietly(X, kind="table", start=np.argmin(ability))
    assert result.rank[ability < 4].max() < 30
    assert result.rank[ability >= 396].min() > 300


def test_the_two_ends_of_a_gradient_are_not_opposed_markers():
    rng = np.random.default_rng(0)
    place = rng.permutation(600)
    X = rng.random((600, 70)) < np.exp(-(((place[:, None] / 600 - rng.random(70)) / 0.55) ** 2))
    result = quietly(X, kind="table")
    assert result.treated_as == "counts"
    assert abs(kendalltau(result.rank, place).statistic) > 0.8


def test_tests_that_are_set_by_age_are_ordered_by_which_were_taken():
    age, chances, rng = growth(500, 60, 0)
    asked = np.abs(age[:, None] / 500 - np.linspace(0, 1, 60)) < 0.08
    X = np.where(asked, rng.random(chances.shape) < 0.8, np.nan)
    with pytest.warns(SeriationWarning, match="count as 0"):
        result = sabre(X, kind="table")
    assert abs(kendalltau(result.rank, age).statistic) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_counts_that_grow_in_fixed_shares_are_ordered_by_their_totals(seed):
    """A search finds some order in the noise of the shares, and that must not win."""
    rng = np.random.default_rng(seed)
    age = rng.permutation(500)
    X = rng.poisson(240 * (age[:, None] / 500) ** 1.5 * rng.uniform(0.5, 2, 60))
    assert tau(X, age) > 0.97
