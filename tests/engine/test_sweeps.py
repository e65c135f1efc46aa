"""A quick slice of the random problems in `bench/sweeps.py`."""

from importlib import import_module
from pathlib import Path

import pytest


@pytest.fixture
def sweeps(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    return import_module("sweeps")


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["matrices", "tables"])
def test_few_random_problems_fail(sweeps, sweep):
    found = sweeps.trials(sweep, seed=7, largest=150, count=40)
    assert len(found) >= 25
    assert found["failed"].mean() <= 0.12
    assert found[["behind spectral", "wrong shape", "overconfident"]].sum().max() <= 2
