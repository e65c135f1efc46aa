"""The stages as a researcher calls them: they give `sabre`'s result, or refuse their input."""

import json
from pathlib import Path

import numpy as np
import pytest

from sabre_xp import InputError, metrics, models, paper

from ..support.cases import quietly
from ..support.tools import need

PROBLEM = models.plant(models.linear(), 230, sigma=0.1)
A = PROBLEM.matrix - PROBLEM.matrix.mean()


@pytest.fixture(scope="module")
def two_stages():
    D = paper.estimate_distance(A)
    return paper.aggregate_bisections(D, *paper.calibrate(D)[:3]), D


@pytest.mark.parametrize("split", ["thirds", "leave-out"])
def test_the_stages_by_hand_give_the_result_of_sabre(two_stages, split):
    H, D = two_stages
    sigma = paper.estimate_sigma(A, paper.positions(H).argsort(kind="stable"))
    kappa = paper.calibrate_kappa(len(A), split=split)
    final = paper.reevaluate_comparisons(H, D, A, sigma, 0, split=split, kappa=kappa)
    result = quietly(PROBLEM.matrix, method="paper", split=split)
    assert (result.sigma, result.kappa) == pytest.approx((sigma, kappa))
    assert sigma == pytest.approx(0.1, rel=0.03)
    np.testing.assert_array_equal(result.position, paper.positions(final))


REFUSED = {
    "only -1, 0 and 1": lambda H, D: paper.reevaluate_comparisons(H / 2, D, A, 0.1, 0),
    "one triangle": lambda H, D: paper.reevaluate_comparisons(np.tril(H), D, A, 0.1, 0),
    "probabilities": lambda H, D: paper.positions((H + 1) / 2),
    "must hold distances": lambda H, D: paper.aggregate_bisections(-D, 1, 2, 3),
    "must be symmetric": lambda H, D: paper.calibrate(np.triu(D)),
    "each item": lambda H, D: paper.estimate_sigma(A, paper.positions(H)),
    "at least 1": lambda H, D: paper.calibrate_kappa(0),
    "open pairs": lambda H, D: paper.reevaluate_comparisons(0 * H, D, A, 0, 1, split="leave-out"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_stage_refuses_what_it_cannot_use(two_stages, message):
    with pytest.raises(InputError, match=message):
        REFUSED[message](*two_stages)


def test_soft_comparisons_have_positions(two_stages):
    assert metrics.kendall(paper.positions(0.3 * two_stages[0]), PROBLEM.truth) < 3


@pytest.mark.parametrize("truth", [np.linspace(0, 1, 50), 1900 + np.arange(50), 3 * np.arange(50)])
def test_a_loss_in_places_refuses_a_truth_on_another_scale(truth):
    for loss in (metrics.max_error, metrics.l1):
        with pytest.raises(InputError, match="Pass its ranks"):
            loss(np.arange(50), truth)
    assert metrics.kendall(np.arange(50), truth) == 0


def test_both_may_count_from_one():
    assert metrics.max_error([4, 3, 2, 1], [1, 2, 3, 4]) == 0


@pytest.mark.slow
def test_the_study_saves_every_run(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    flags = "--kernel hub --noise bernoulli --seeds 2 --sizes 60 90 --out"
    need("theory").main([*flags.split(), str(tmp_path)])
    runs = json.loads((tmp_path / "theory-hub-bernoulli.json").read_text())["runs"]
    oracle = [(run["x"], run["seed"]) for run in runs if run["method"] == "oracle"]
    assert set(oracle) == {(60, 0), (60, 1), (90, 0), (90, 1)}


@pytest.mark.slow
def test_the_study_varies_gaussian_noise_and_the_spacing(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "bench")
    theory = need("theory")
    smaller = {"NOISE_ITEMS": 60, "SPLIT_ITEMS": 30, "RATIOS": (0.05, 0.1), "ZETAS": (0, 1)}
    for name, value in smaller.items():
        monkeypatch.setattr(theory, name, value)
    theory.main(["--seeds", "1", "--sizes", "60", "--out", str(tmp_path)])
    report = json.loads((tmp_path / "theory-linear-gaussian.json").read_text())
    assert [row["zeta"] for row in report["L_max by zeta"]] == [0, 1]
    assert [row["sigma / alpha"] for row in report["L_max by sigma / alpha"]] == [
        0.05,
        0.1,
        "slope",
    ]
