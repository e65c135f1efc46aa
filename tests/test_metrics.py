from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sabre_xp import InputError, metrics, models

PLACES = st.integers(1, 12).flatmap(
    lambda n: st.tuples(*[st.lists(st.integers(0, n - 1), min_size=n, max_size=n)] * 2)
)


@given(PLACES)
def test_losses_equal_their_definitions_with_ties(places):
    rank, truth = map(np.array, places)
    n, F = len(rank), models.signal(models.warped(), len(rank))
    definitions = {
        metrics.max_error: lambda t: np.abs(rank - t).max() / n,
        metrics.l1: lambda t: np.abs(rank - t).sum() / n,
        metrics.kendall: lambda t: (
            sum((rank[i] - rank[j]) * (t[i] - t[j]) < 0 for i, j in combinations(range(n), 2)) / n
        ),
        lambda *places: metrics.frobenius(*places, F): lambda t: np.linalg.norm(
            F[np.ix_(rank, rank)] - F[np.ix_(t, t)]
        ),
    }
    for loss, plain in definitions.items():
        assert loss(rank, truth) == pytest.approx(min(plain(truth), plain(n - 1 - truth)))


def test_kendall_is_exact_at_large_n():
    truth = np.arange(300_000)
    assert metrics.kendall(np.roll(truth, 7), truth) * 300_000 == pytest.approx(
        7 * 299_993, abs=1e-6
    )


def test_frobenius_interpolates_at_half_places():
    assert metrics.frobenius([0.5, 0.5], [0, 1], np.eye(2)) == pytest.approx(1)


def test_criteria_equal_those_of_r():
    # From criterion(as.dist(D), order + 1) of R's seriation 1.4.1.
    D = np.zeros((6, 6))
    D[np.triu_indices(6, 1)] = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9]
    D, order = D + D.T, [2, 0, 4, 1, 5, 3]
    assert metrics.two_sum(D, order, kind="distance") == pytest.approx(38.7246031746)
    assert metrics.path_length(D, order, kind="distance") == 20
    assert metrics.anti_robinson_events(D, order, kind="distance") == 15
    assert metrics.path_length(9 - D, order) == 20 - 5 * 1  # the least distance becomes 0
    assert metrics.anti_robinson_events(-D, order) == 15


def test_a_robinson_order_has_no_events():
    problem = models.plant(models.plateaus(), 40, sigma=0)
    assert metrics.anti_robinson_events(problem.matrix, problem.truth.argsort()) == 0
    assert metrics.anti_robinson_events(problem.matrix) > 0


def test_bad_arguments():
    with pytest.raises(InputError, match="one place for every item"):
        metrics.max_error([0, 1], [0, 1, 2])
    with pytest.raises(InputError, match="each of the items"):
        metrics.two_sum(np.eye(3), [0, 0, 1])
