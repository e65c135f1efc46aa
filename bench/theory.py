"""The paper's claims, put to the test. By default on F_alpha, the family of its lower bound."""

import argparse
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import peers
from common import KERNELS, kernel_named, oracle_rank, print_table, quiet_sabre, save
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from sabre_xp import metrics, models, paper

SIZES = [250, 500, 1000, 2000, 4000, 6000, 16_000]
INTENSITIES = {"gaussian": 1, "bernoulli": 0.9, "poisson": 3}  # times the kernel, for a mean entry
RATIOS = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8)  # sigma / alpha
NOISE_ITEMS = 1000
ZETAS = (0, 1, 2, 4, 7)
SPLIT_ITEMS, SPLIT_SIGMA = 90, 0.01  # so that the spacing shows beside the noise
FAILED = 0.25  # an L_max that is half that of putting every item in the middle
LARGEST_FULL = 4000  # larger sizes get one seed, and only L_max
STYLES = {
    "paper, stage 2": "C5x--",
    "paper, kappa 5": "C6+:",
    "paper": "C0o-",
    "paper, ranked": "C9o-",
    "paper, leave-out": "C4o-",
    "default": "C1o-",
    "spectral": "C2o-",
    "oracle": "C3.-",
    "claimed rate": "k--",
    "bound": "k:",
}


@dataclass(frozen=True)
class Model:
    """The name of a `kernel`, and a `noise`, whose size is `sigma` if it is Gaussian."""

    kernel: str
    noise: str
    sigma: float

    @property
    def options(self):
        if self.noise == "gaussian":
            return {"sigma": self.sigma}
        return {"noise": self.noise, "intensity": INTENSITIES[self.noise]}

    def plant(self, n, seed, **options):
        return models.plant(kernel_named(self.kernel), n, seed=seed, **self.options, **options)

    def estimates(self, problem):
        """Each method's places. All those of the paper's have the calibrated deltas."""
        by_paper = partial(quiet_sabre, problem.matrix, method="paper")
        by_paper = partial(by_paper, sigma=self.options.get("sigma"))
        calibrated = by_paper()
        return {
            "paper, stage 2": by_paper(kappa=1e9).position,  # no sum reaches that
            "paper, kappa 5": by_paper(kappa=5).position,
            "paper": calibrated.position,
            "paper, ranked": calibrated.rank,
            "default": quiet_sabre(problem.matrix).rank,
            "spectral": peers.lanczos(problem.matrix),
            "oracle": oracle_rank(problem, kernel_named(self.kernel), **self.options),
        }

    def bound(self, n, times=1):
        """The paper's bound, if its constants are known. BL(alpha, beta) is in AL(alpha / 4)."""
        if (self.kernel, self.noise) != ("linear", "gaussian"):
            return {}
        return {"bound": times * models.error_bound(n, self.sigma, alpha=1 / 4)}


def losses(loss, found, *given):
    return {name: loss(places, *given) for name, places in found.items()}


def against_n(model, n, seed):
    """Beyond `LARGEST_FULL`, only the first panel is measured."""
    problem = model.plant(n, seed, dtype="float32" if n > LARGEST_FULL else "float64")
    found, truth = model.estimates(problem), problem.truth
    claims = {"claimed rate": np.sqrt(np.log(n) / n)} | model.bound(n)
    yield "L_max", n, losses(metrics.max_error, found, truth) | claims
    if n > LARGEST_FULL:
        return
    F = INTENSITIES[model.noise] * models.signal(kernel_named(model.kernel), n)
    yield "L_K", n, losses(metrics.kendall, found, truth) | model.bound(n, times=n)
    yield "L_F", n, losses(metrics.frobenius, found, truth, F) | model.bound(n, times=2 * n)
    # The largest error is among close pairs, so a sample of rows is enough to find its size.
    rows = F[np.ix_(truth, truth)]
    gaps = paper.estimate_distance(problem.matrix)[:200] - np.sqrt(n) * cdist(rows[:200], rows)
    yield "error of D", n, {"paper": abs(gaps).max(), "claimed rate": n**0.75 * np.log(n) ** 0.25}


def against_noise(model, seed):
    problem = model.plant(NOISE_ITEMS, seed)
    errors = losses(metrics.max_error, model.estimates(problem), problem.truth)
    return "L_max by sigma / alpha", model.sigma, errors | model.bound(NOISE_ITEMS)


def against_spacing(model, zeta, seed):
    truth = models.approximate_permutation(SPLIT_ITEMS, zeta, seed=seed)
    problem = model.plant(SPLIT_ITEMS, seed, truth=truth)
    left_out = quiet_sabre(problem.matrix, split="leave-out", sigma=model.sigma)
    found = model.estimates(problem) | {"paper, leave-out": left_out.position}
    return "L_max by zeta", zeta, losses(metrics.max_error, found, truth)


def runs_of(model, sizes, seed):
    """Yield the panel, the x and each method's value of every run with this seed."""
    for n in sizes:
        if n <= LARGEST_FULL or seed == 0:
            yield from against_n(model, n, seed)
    if model.noise == "gaussian":  # no other noise has a size to choose
        yield from (against_noise(replace(model, sigma=ratio), seed) for ratio in RATIOS)
        yield from (against_spacing(replace(model, sigma=SPLIT_SIGMA), z, seed) for z in ZETAS)


def slope(values, panel):
    """Return the slope of a column in logarithms, without the points at which its method fails."""
    if panel.startswith("L_max") and values.name not in ("bound", "claimed rate"):
        values = values[values < FAILED]
    values = values[values > 0]
    return np.polyfit(np.log(values.index), np.log(values), 1)[0] if len(values) > 1 else np.nan


def x_name(panel):
    return panel.partition(" by ")[2] or "n"


def medians(panel, runs):
    """A row for each x, and where that has a scale of logarithms one for the slopes."""
    frame = runs.pivot_table("value", "x", "method", "median", sort=False)
    rows = frame.rename_axis(x_name(panel)).reset_index().to_dict("records")
    if x_name(panel) == "zeta":
        return rows
    return [*rows, {x_name(panel): "slope"} | {name: slope(frame[name], panel) for name in frame}]


def draw(runs):
    """Each method's median, in a band from its best seed to its worst."""
    figure, lines = Figure(figsize=(14, 8), layout="constrained"), {}
    panels = runs.groupby("panel", sort=False)
    for axes, (panel, own) in zip(figure.subplots(2, panels.ngroups // 2).flat, panels):
        for name, values in own.groupby("method", sort=False):
            spread = values.groupby("x")["value"].agg(["min", "median", "max"])
            (line,) = axes.plot(spread.index, spread["median"], STYLES[name])
            axes.fill_between(
                spread.index, spread["min"], spread["max"], color=line.get_c(), alpha=0.15
            )
            lines[name] = line
        scale = "linear" if x_name(panel) == "zeta" else "log"
        axes.set(
            xlabel=x_name(panel), ylabel=panel.partition(" by ")[0], xscale=scale, yscale=scale
        )
        axes.set_xticks(spread.index, map("{:g}".format, spread.index), rotation=45)
        axes.set_xticks([], minor=True)
    names = [name for name in STYLES if name in lines]
    figure.legend(map(lines.get, names), names, loc="outside lower center", ncols=5)
    return figure


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kernel", choices=[*KERNELS, "hub"], default="linear")
    parser.add_argument("--noise", choices=INTENSITIES, default="gaussian")
    parser.add_argument("--sigma", type=float, default=0.1, help="of Gaussian noise")
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args(arguments)
    model = Model(options.kernel, options.noise, options.sigma)
    runs = pd.DataFrame(
        {"panel": panel, "x": x, "seed": seed, "method": name, "value": value}
        for seed in range(options.seeds)
        for panel, x, values in runs_of(model, options.sizes, seed)
        for name, value in values.items()
    )
    report = {panel: medians(panel, own) for panel, own in runs.groupby("panel", sort=False)}
    for panel, rows in report.items():
        print(f"\n{panel}")
        print_table(rows)
    report |= {"options": vars(options), "runs": runs.to_dict("records")}
    save(options.out, f"theory-{model.kernel}-{model.noise}", report, draw(runs))


if __name__ == "__main__":
    main()
