"""Pseudotime from a start, and tables whose columns stay as they are."""

import numpy as np
import pandas as pd
import pytest

from sabre_xp import InputError, load, models, sabre

from ..support.cases import quietly

X = np.random.default_rng(0).permutation(21).astype(float)
LINE = abs(X[:, None] - X)


def at(*places):
    return [int(np.flatnonzero(place == X)[0]) for place in places]


@pytest.mark.parametrize("places", [[0], [20], [8], [10], [3, 4, 15]])
def test_pseudotime_is_the_distance_from_the_nearest_start(tmp_path, places):
    result = sabre(LINE, kind="distance", start=at(*places))
    distance = abs(X[:, None] - places).min(axis=1)
    result.save(tmp_path / "saved")
    for each in (result, load(tmp_path / "saved"), result.reversed().reversed()):
        np.testing.assert_allclose(each.pseudotime(), distance / distance.max())
    np.testing.assert_allclose(result.reversed().pseudotime(), 1 - result.rank / 20)


def test_a_start_inside_an_arm_counts_both_ways_and_on_through_the_fork():
    along, arm = np.divmod(np.arange(300), 3)
    points = np.random.default_rng(0).normal(np.eye(3)[arm] * along[:, None], 0.3)
    result = quietly(np.linalg.norm(points[:, None] - points, axis=2), kind="distance", start=150)
    distance = np.where(arm == 0, abs(along - 50), along + 50)
    assert result.doubts == ("branches",)
    np.testing.assert_allclose(result.pseudotime(), distance / 149, atol=0.12)


def test_a_group_with_no_start_has_no_time():
    A = np.exp(-LINE / 5) * ((X[:, None] < 12) == (X < 12))
    np.testing.assert_array_equal(np.isnan(quietly(A, start=at(15)).pseudotime()), X < 12)
    assert not np.isnan(quietly(A, start=at(2, 15)).pseudotime()).any()
    assert np.count_nonzero(quietly(A).pseudotime() == 0) == 2


@pytest.fixture(scope="module")
def recording():
    frame = pd.DataFrame(models.plant_table(40, 25, sigma=0.1).table).add_prefix("t")
    frame.index = [f"neuron {at}" for at in range(40)]
    return frame, sabre(frame, kind="table")


def test_reorder_can_leave_the_columns_as_they_are(recording):
    frame, result = recording
    for given in (frame, frame.iloc[::-1, ::-1], frame.iloc[:, 7:2:-1]):
        pd.testing.assert_frame_equal(
            result.reorder(given, columns=False), given.loc[result.labels]
        )
    np.testing.assert_array_equal(
        result.reorder(frame.values, columns=False), frame.loc[result.labels]
    )
    with pytest.raises(InputError, match="columns=False"):
        sabre(LINE, kind="distance").reorder(LINE, columns=False)


def test_plot_can_leave_the_columns_as_they_are(recording):
    frame, result = recording
    before, after = (ax.images[0].get_array() for ax in result.plot(frame, columns=False).axes[:2])
    np.testing.assert_allclose(after, before[result.order], atol=1e-9)


def test_a_rare_feature_is_drawn_about_its_mean():
    table = models.plant_table(400, 20, sigma=0.3).table
    table[:, 5] = 3.0 * (np.arange(400) % 80 == 0)
    image = quietly(table, kind="table", treat_as="measurements").plot(table).axes[0].images[0]
    assert -0.2 < np.median(np.asarray(image.get_array())[:, 5]) < 0
