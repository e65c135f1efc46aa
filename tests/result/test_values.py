"""From an order to values: dates by `interpolate`, and `pseudotime`."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from sabre_xp import InputError, SeriationWarning, models, sabre
from sabre_xp._backend import to_host
from sabre_xp._cli.main import main

from ..support.cases import quietly

NAMES = [f"g{at}" for at in range(41)]
GAPS = abs(np.subtract.outer(*[np.arange(41.0)] * 2))
FRAME = pd.DataFrame(GAPS, NAMES, NAMES)


@pytest.fixture(scope="module")
def exact():
    return sabre(FRAME, kind="distance")


@pytest.mark.filterwarnings("ignore::sabre_xp.SeriationWarning")
@pytest.mark.parametrize("sigma", [0.05, 0.5])
def test_intervals_hold_and_values_beat_a_straight_line(sigma):
    rng, problem = np.random.default_rng(0), models.plant(models.band(), 200, sigma=sigma)
    result, held, errors = sabre(problem.matrix), [], []
    for _ in range(40):
        steps = rng.lognormal(np.linspace(0, rng.normal(0, 2), 200), rng.uniform(0, 1.5))
        values = rng.choice([-1, 1]) * np.cumsum(steps)[problem.truth] / steps.sum()
        known, others = np.split(rng.permutation(200), [10])
        found = result.interpolate(dict(zip(known, values[known])))
        line = np.polyval(np.polyfit(result.rank[known], values[known], 1), result.rank)
        held.append(np.mean(((found.low <= values) & (values <= found.high))[others]))
        errors.append([abs(guess - values)[others].mean() for guess in (found.value, line)])
    ours, lines = np.mean(errors, axis=0)
    assert 0.9 <= np.mean(held) <= 0.98
    assert ours < 0.8 * lines


@given(
    st.sets(st.integers(0, 40), min_size=2, max_size=12),
    st.sampled_from([-1e200, -1e9, -1, 1e-200, 1e-9, 3]),
    st.integers(0, 99),
)
def test_values_run_one_way_through_the_known_ones(exact, places, unit, seed):
    values = unit * np.cumsum(np.random.default_rng(seed).lognormal(0, 2, 41))
    known = {NAMES[at]: values[at] for at in places}
    found, narrow = exact.interpolate(known), exact.interpolate(known, level=0.5)
    assert found.index.equals(exact.to_frame().index)
    assert (np.diff(found.value / unit) >= -1e-9 * np.ptp(values / unit)).all()
    assert found.value[list(known)].tolist() == list(known.values())
    assert (
        (found.low <= narrow.low) & (narrow.low <= found.value) & (found.value <= found.high)
    ).all()
    np.testing.assert_allclose(
        exact.reversed().interpolate(known), found, rtol=1e-6, atol=1e-6 * np.ptp(values)
    )


@pytest.mark.filterwarnings("ignore:The order contradicts")
def test_intervals_widen_away_from_known_items_and_with_an_uncertain_place(exact):
    width = exact.interpolate({"g10": 1, "g12": 2, "g30": 4}).eval("high - low")
    assert 0 == width.g10 < width.g11 < width.g21
    assert width.g31 < width.g40
    known, widths = {at: at for at in range(0, 200, 20)}, []
    for sigma in (0.02, 0.6):
        A = models.plant(models.band(), 200, sigma=sigma, truth=np.arange(200)).matrix
        widths.append(sabre(A).interpolate(known).eval("high - low").median())
    assert widths[1] > 2 * widths[0]


@pytest.mark.parametrize(
    ("first", "last", "middle"),
    [
        (datetime.date(1400, 1, 1), datetime.date(1400, 2, 10), pd.Timestamp("1400-01-21")),
        (np.datetime64("2001-01-01"), pd.Timestamp("2001-02-10"), pd.Timestamp("2001-01-21")),
        (pd.Period("1500-01-01"), pd.Period("1500-02-10"), pd.Timestamp("1500-01-21")),
        tuple(pd.Timestamp(f"2001-01-{day}", tz="Asia/Tokyo") for day in (30, 10, 20)),
        (pd.Timedelta(days=0), datetime.timedelta(days=40), pd.Timedelta(days=20)),
    ],
)
def test_dates_come_back_as_dates(exact, first, last, middle):
    found = exact.interpolate(pd.Series({"g0": first, "g40": last, "g3": None}, dtype=object))
    assert abs(found.value.g20 - middle) < pd.Timedelta(seconds=1)
    assert found.low.g20 < middle < found.high.g20


def test_a_blunder_is_named_and_does_little_harm(exact):
    known = {NAMES[at]: 1000 + 10 * at for at in range(0, 41, 5)} | {"g10": 9100}
    with pytest.warns(SeriationWarning, match=r"known values of 'g10'\. ") as said:
        found = exact.interpolate(known)
    assert said[0].filename == __file__
    np.testing.assert_allclose(
        found.value.drop("g10"), np.delete(1000 + 10 * np.arange(41), 10), atol=10
    )


def test_each_group_has_its_own_curve_and_needs_two_values():
    result = quietly(block_diag(*[np.exp(-GAPS[:11, :11] / 4)] * 3, [[0]]))
    with pytest.warns(SeriationWarning, match="no value.*: 23, 24"):
        found = result.interpolate({0: 0, 10: 10, 11: 50, 21: 40, 22: 7}).value
    np.testing.assert_allclose(found[:23], np.r_[0:11, 50:39:-1, 7], atol=0.1)
    assert found[23:].isna().all()


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({}, "at least two"),
        ({"g1": 5, "g2": np.nan}, "at least two"),
        ({"g1": 5, "g9": 5}, "different values"),
        ({"g1": 5, "x": 6}, "names 'x', which is no item"),
        ({"g1": 5, "g2": np.inf}, "infinite"),
        ({"g1": "1850", "g2": "1900"}, "to_datetime"),
        ({"g1": 5, "g2": datetime.date(2000, 1, 1)}, "all numbers or all dates"),
        ({"g1": pd.Timestamp(0, tz="UTC"), "g2": pd.Timestamp(9)}, "time zone"),
        (pd.Series([1, 2, 3], ["g1", "g1", "g2"]), "several values for 'g1'"),
        ([1, 2], "mapping or a Series"),
    ],
)
def test_known_values_that_cannot_be_used(exact, known, message):
    with pytest.raises(InputError, match=message):
        exact.interpolate(known)


def ring():
    return np.minimum(GAPS, 41 - GAPS) + 0.01 * np.sin(GAPS * np.add.outer(*[np.arange(41)] * 2))


def test_a_circle_has_no_values_that_only_rise():
    with pytest.raises(InputError, match=r'circle.*shape="line"'):
        sabre(ring(), kind="distance", shape="circle").interpolate({0: 1, 5: 2})


@pytest.mark.parametrize(
    ("text", "middle"),
    [
        ("g0,100\ng40,300\n", "200"),
        ("grave;depth\r\ng0;0,5\r\ng7;\r\ng9;NA\r\ng40;1,5\r\n", "1"),
        ("grave\tdate\ng0\t1400-01-01\ng40\t1400-02-10\n", "1400-01-2"),
    ],
)
def test_the_command_adds_three_columns(tmp_path, monkeypatch, capsys, text, middle):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("a.csv")
    (tmp_path / "known.csv").write_bytes(text.encode())
    command = ["order", "a.csv", "--kind", "distance", "--known", "known.csv"]
    assert main(command) == 0
    printed = capsys.readouterr().out.splitlines()[20].split("\t")
    assert main([*command, "-o", "out.csv"]) == 0
    assert capsys.readouterr().out.split() == NAMES
    written = pd.read_csv("out.csv", dtype=str)
    assert " ".join(written) == "item rank position low high value value_low value_high"
    assert written.iloc[20, [0, 5, 6, 7]].tolist() == printed
    assert printed[1].startswith(middle)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gx,1\ng0,5\ng1,7\n", "--known names 'gx'"),
        ("g0,5\ng1,31/12/1850\n", "line 2 is no number or date"),
        ("g0;1,250\ng1;2\n", "--decimal"),
        ("g0,5\n", "at least two"),
        ("Coins\ngrave,year\ng0,5\ng1,7\n", "line 2 (grave, year) names no item"),
    ],
)
def test_the_command_names_a_fault_of_the_known_file(tmp_path, monkeypatch, capsys, text, message):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("a.csv")
    (tmp_path / "known.csv").write_text(text)
    assert (
        main(["order", "a.csv", "--kind", "distance", "--known", "known.csv", "-o", "o.csv"]) == 2
    )
    assert message in capsys.readouterr().err
    assert not (tmp_path / "o.csv").exists()


# Pseudotime


def test_pseudotime_on_a_line_and_round_a_circle(backend):
    line = sabre(backend.put(GAPS), kind="distance", start=40).pseudotime()
    assert backend.holds(line)
    np.testing.assert_allclose(to_host(line), np.linspace(1, 0, 41))
    circle = sabre(ring(), kind="distance", shape="circle", start=7, before=[(8, 9)]).pseudotime()
    np.testing.assert_allclose(np.roll(circle, -7), np.linspace(0, 1, 41))


@pytest.mark.parametrize("root", [0, 1, 2])
def test_each_arm_goes_on_from_its_fork(root):
    rng, lengths = np.random.default_rng(0), np.array([150, 200, 250])
    arm = np.repeat(range(3), lengths)
    depth = np.concatenate([np.arange(length) for length in lengths])
    X = rng.normal(np.eye(3)[arm] * depth[:, None] / 200 @ rng.normal(size=(3, 40)), 0.05)
    result = quietly(X, kind="table", start=lengths.cumsum()[root] - 1)
    for each in (result, result.reversed()):
        first = arm[each.order[0]]
        true = np.where(arm == first, lengths[first] - depth, lengths[first] + depth)
        time = each.pseudotime()
        assert (time.min(), time.max()) == (0, 1)
        assert abs(time - true / true.max()).mean() < 0.02
    assert arm[result.order[0]] == root


def test_pseudotime_of_groups_copies_and_blank_items():
    A = block_diag(np.exp(-GAPS[:11, :11] / 4), np.exp(-GAPS[:6, :6] / 4), [[0]])
    np.testing.assert_allclose(quietly(A).pseudotime(), np.r_[0:11, 0:6, np.nan] / 10)
    twice = np.r_[:5, 2]
    assert sabre(GAPS[np.ix_(twice, twice)], kind="distance").pseudotime().tolist() == [
        0,
        0.2,
        0.5,
        0.8,
        1,
        0.5,
    ]
    assert sabre([[0.0]]).pseudotime().shape == (1,)


def interpolated(first, last):
    x = np.arange(5.0)
    return sabre(abs(x[:, None] - x), kind="distance").interpolate({0: first, 4: last})["value"]


@pytest.mark.parametrize(
    ("first", "last", "middle"),
    [
        (np.datetime64("-400400", "Y"), np.datetime64("-400", "Y"), np.datetime64("-200400", "Y")),
        (np.timedelta64(10, "Y"), np.timedelta64(50, "Y"), np.timedelta64(30, "Y")),
        (np.timedelta64(1, "ns"), np.timedelta64(401, "ns"), np.timedelta64(201, "ns")),
    ],
)
def test_times_of_any_reach_and_unit_keep_their_values(first, last, middle):
    found = interpolated(first, last).to_numpy()
    first, last, middle = (each.astype(found.dtype) for each in (first, last, middle))
    assert (found[0], found[4]) == (first, last)
    assert abs((found[2] - middle) / (last - first)) < 0.01


def test_dates_from_xarray_stay_dates():
    import xarray

    dates = xarray.DataArray(np.array(["2000-01-01", "2000-01-05"], "M8[ns]"))
    assert interpolated(dates[0], dates[1]).dt.round("D").dt.day.tolist() == [1, 2, 3, 4, 5]


def test_a_masked_known_value_is_passed_over():
    x, known = np.arange(5.0), np.ma.masked_equal([10, -1, -1, -1, 50], -1)
    found = sabre(abs(x[:, None] - x), kind="distance").interpolate(dict(enumerate(known)))
    np.testing.assert_array_equal(found["value"], interpolated(10, 50))


def test_many_known_values_take_little_memory_and_a_blunder_still_shows():
    import tracemalloc

    from sabre_xp._estimate import Estimate
    from sabre_xp._result.values import interpolate

    known = dict(enumerate(np.arange(20_000.0))) | {500: 19_000.5}
    tracemalloc.start()
    with pytest.warns(SeriationWarning, match="known values of 500\\. "):
        interpolate(Estimate.exact(np.arange(20_000)), None, known, 0.95)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * len(known)
