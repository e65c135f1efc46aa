"""What a table is taken to hold."""

import numpy as np
import pytest
from scipy import sparse
from scipy.stats import kendalltau

from sabre_xp import InputError, SeriationWarning, metrics, models, sabre

from ..support.cases import quietly

COUNTS = models.plant_table(200, 40, noise="poisson", intensity=4)
LEVELS = models.plant_table(200, 40, sigma=0.2)
TREATMENTS = ["counts", "measurements", "coordinates", "genotypes"]


def table(X, **options):
    return sabre(X, kind="table", **options)


def components(X):
    left, spreads, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    return left * spreads


def markers():
    rng = np.random.default_rng(0)
    crossings = np.cumsum(rng.random((100, 200)) < 0.03, axis=0) + rng.integers(2, size=200)
    return (crossings + rng.integers(2, size=(100, 1))) % 2


@pytest.mark.parametrize(
    ("X", "expected"),
    [
        (COUNTS.table, "counts"),
        (COUNTS.table > 0, "counts"),
        (sparse.csr_array(COUNTS.table / COUNTS.table.sum(axis=1, keepdims=True)), "counts"),
        (LEVELS.table, "measurements"),
        (LEVELS.table + 9, "measurements"),
        (components(LEVELS.table), "coordinates"),
        (components(LEVELS.table)[::2, :15], "coordinates"),
        (markers(), "genotypes"),
    ],
)
def test_the_choice_is_reported(X, expected):
    result = quietly(X, kind="table")
    assert result.treated_as == result.columns.treated_as == expected
    given = quietly(X, kind="table", treat_as=expected)
    np.testing.assert_array_equal(given.order, result.order)


def test_a_matrix_has_no_treatment():
    assert sabre(models.plant(models.linear(), 30, sigma=0).matrix).treated_as is None


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("treatment", TREATMENTS)
def test_a_given_treatment_is_honoured(treatment, storage):
    result = quietly(storage(COUNTS.table), kind="table", treat_as=treatment)
    assert result.treated_as == treatment
    assert metrics.l1(result.rank, COUNTS.truth) < 8
    assert np.median(np.abs(result.place(storage(COUNTS.table)).position - result.rank)) < 4


@pytest.mark.parametrize("rounded", [False, True])
def test_two_columns_of_flags_do_not_make_measurements_counts(rounded):
    rng = np.random.default_rng(0)
    place = rng.permutation(150)
    sizes = 50 + np.outer(place, rng.uniform(0.1, 0.3, 6)) + rng.standard_normal((150, 6))
    X = np.c_[sizes.round() if rounded else sizes, place > 50, place > 110]
    for units in (np.ones(8), np.r_[1000, np.ones(7)]):
        result = quietly(X * units, kind="table")
        assert result.treated_as == "measurements"
        assert abs(kendalltau(result.rank, place).statistic) > 0.95


def test_small_principal_components_are_not_blown_up():
    scores = components(LEVELS.table)
    assert metrics.l1(table(scores).rank, LEVELS.truth) < 2
    assert metrics.l1(quietly(scores, kind="table", treat_as="measurements").rank, LEVELS.truth) > 4


def test_a_cycle_is_not_folded_as_markers_are():
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * rng.permutation(300) / 300
    X = rng.normal(np.cos(phase[:, None] - np.linspace(0, 6 * np.pi, 70)), 0.9)
    result = quietly(X, kind="table")
    assert (result.treated_as, result.circular) == ("measurements", True)


def test_a_close_choice_is_named_only_if_it_changes_the_order():
    """Whole numbers with no zeros may be either. As counts, the large columns would decide."""
    rng = np.random.default_rng(0)
    large = 1e5 + 1e4 * np.outer(rng.random(120), [1, -1])
    small = 50 + 10 * np.outer(rng.random(120), rng.choice([-1, 1], 12))
    with pytest.warns(SeriationWarning) as caught:
        table(rng.normal(np.c_[large, small], 1).round())
    assert any('treat_as="measurements"' in str(warning.message) for warning in caught)
    assert table(rng.poisson(20 + 300 * LEVELS.table.clip(0))).reliable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treat_as": "count"}, "unknown"),
        ({"treat_as": "counts"}, "negative"),
        ({"treat_as": "genotypes", "metric": "cosine"}, "metric='cosine' would ignore"),
        ({"treat_as": "genotypes", "method": "paper"}, '"paper" would ignore'),
        ({"treat_as": "genotypes", "kind": "distance"}, 'kind="table"'),
    ],
)
def test_a_treatment_that_cannot_apply(options, message):
    with pytest.raises(InputError, match=message):
        sabre(LEVELS.table, **{"kind": "table"} | options)


def test_measurements_far_from_zero_are_not_taken_for_columns_of_one_value():
    X = models.plant_table(200, 40, sigma=0.1, dtype="float64").table
    assert quietly(X + 1e9, kind="table").treated_as == "measurements"
