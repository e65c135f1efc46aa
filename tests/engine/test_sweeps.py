"""A quick slice of the random problems in `bench/sweeps.py`, and the ablation's switches."""

import ast
import importlib
import inspect
import sys
from importlib import import_module
from pathlib import Path

import pytest

from sabre_xp import metrics, models

from ..support.cases import quietly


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


def test_no_code_can_get_round_a_switch_of_the_ablation(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    ablation = importlib.import_module("ablation")
    ours = [module for name, module in sys.modules.items() if name.startswith("sabre_xp")]
    for piece in ablation.SWITCHES:
        home, name = ablation.target_of(piece)
        original = getattr(home, name)
        with ablation.switched_off(piece):
            assert getattr(home, name) is not original, piece
            if callable(original):
                assert not any(original is x for each in ours for x in vars(each).values()), piece
            else:  # it must be read while a function runs, and not once on import
                functions = ast.walk(ast.parse(inspect.getsource(home)))
                bodies = [each.body for each in functions if isinstance(each, ast.FunctionDef)]
                assert any(name in ast.unparse(body) for body in bodies), piece


@pytest.mark.slow
def test_the_default_runs_without_any_one_piece(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    ablation = importlib.import_module("ablation")
    problem = models.plant(models.band(0.05), 60, sigma=0.05)  # so narrow that it is annealed
    table = models.plant_table(60, 20, width=0.2, sigma=0.05)
    for piece in ablation.SWITCHES:
        with ablation.switched_off(piece):
            assert metrics.l1(quietly(problem.matrix).rank, problem.truth) < 3, piece
            assert metrics.l1(quietly(table.table, kind="table").rank, table.truth) < 3, piece
