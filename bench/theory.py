"""The paper's claims, put to the test on F_alpha, the family of its lower bound."""

import argparse
from functools import partial

import numpy as np
import pandas as pd
import peers
from common import oracle_rank, print_table, quiet_sabre, save
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from sabre_xp import metrics, models, paper

SIGMA = 0.1
RATIOS = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8)  # sigma / alpha
NOISE_ITEMS = 1000
ZETAS = (0, 1, 2, 4, 7)
SPLIT_ITEMS, SPLIT_SIGMA = 90, 0.01  # leave-out costs n^5, and stage 3 needs faint noise at this n
KERNEL = models.linear(1.0)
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


def estimates(problem, sigma):
    """Return each method's places. All three of the paper's have the calibrated deltas."""
    by_paper = partial(quiet_sabre, problem.matrix, method="paper", sigma=sigma)
    return {
        "paper, stage 2": by_paper(kappa=1e9).position,  # no sum reaches that
        "paper, kappa 5": by_paper(kappa=5).position,
        "paper": by_paper().position,
        "default": quiet_sabre(problem.matrix).rank,
        "spectral": peers.lanczos(problem.matrix),
        "oracle": oracle_rank(problem, KERNEL, sigma=sigma),
    }


def against_n(n, seed):
    """Beyond `LARGEST_FULL`, only the first panel is measured."""
    problem = models.plant(
        KERNEL, n, sigma=SIGMA, seed=seed, dtype="float32" if n > LARGEST_FULL else "float64"
    )
    found, truth = estimates(problem, SIGMA), problem.truth
    rate = np.sqrt(np.log(n) / n)
    bound = models.error_bound(n, SIGMA, alpha=1 / 4)  # BL(alpha, beta) lies in AL(alpha / 4, ...)
    by_max = {name: metrics.max_error(rank, truth) for name, rank in found.items()}
    by_max["paper, ranked"] = metrics.max_error(found["paper"].argsort().argsort(), truth)
    yield "L_max", n, by_max | {"claimed rate": rate, "bound": bound}
    if n > LARGEST_FULL:
        return
    F = models.signal(KERNEL, n)
    yield (
        "L_K",
        n,
        {name: metrics.kendall(rank, truth) for name, rank in found.items()} | {"bound": n * bound},
    )
    yield (
        "L_F",
        n,
        {name: metrics.frobenius(rank, truth, F) for name, rank in found.items()}
        | {"bound": 2 * n * bound},
    )
    # The largest error is among close pairs, so a sample of rows is enough to find its size.
    rows = F[np.ix_(truth, truth)]
    gaps = np.abs(
        paper.estimate_distance(problem.matrix)[:200] - np.sqrt(n) * cdist(rows[:200], rows)
    )
    yield (
        "error of D",
        n,
        {"paper": gaps.max(), "claimed rate": n**0.75 * np.log(n) ** 0.25},
    )


def against_noise(n, ratio, seed):
    problem = models.plant(KERNEL, n, sigma=ratio, seed=seed)
    found = estimates(problem, ratio)
    found["paper, ranked"] = found["paper"].argsort().argsort()
    errors = {name: metrics.max_error(rank, problem.truth) for name, rank in found.items()}
    return "L_max by sigma / alpha", ratio, errors | {"bound": models.error_bound(n, ratio, 1 / 4)}


def against_spacing(zeta, seed):
    truth = models.approximate_permutation(SPLIT_ITEMS, zeta, seed=seed)
    problem = models.plant(KERNEL, SPLIT_ITEMS, sigma=SPLIT_SIGMA, truth=truth, seed=seed)
    found = estimates(problem, SPLIT_SIGMA)
    found["paper, leave-out"] = quiet_sabre(
        problem.matrix, split="leave-out", sigma=SPLIT_SIGMA
    ).position
    return (
        "L_max by zeta",
        zeta,
        {name: metrics.max_error(rank, truth) for name, rank in found.items()},
    )


def slope(values, title):
    """Return the slope of a column in logarithms, without the points at which its method fails."""
    if title.startswith("L_max") and values.name not in ("bound", "claimed rate"):
        values = values[values < FAILED]
    return np.polyfit(np.log(values.index), np.log(values), 1)[0]


def draw(report):
    figure, lines = Figure(figsize=(14, 8), layout="constrained"), {}
    for axes, (title, rows) in zip(figure.subplots(2, 3).flat, report.items()):
        x_name = next(iter(rows[0]))
        frame = pd.DataFrame([row for row in rows if row[x_name] != "slope"]).set_index(x_name)
        for name in frame:
            lines[name] = axes.plot(frame.index, frame[name], STYLES[name])[0]
        scale = "linear" if x_name == "zeta" else "log"
        axes.set(xlabel=x_name, ylabel=title.partition(" by ")[0], xscale=scale, yscale=scale)
        axes.set_xticks(frame.index, map(str, frame.index), rotation=45)
        axes.set_xticks([], minor=True)
    names = [name for name in STYLES if name in lines]
    figure.legend(map(lines.get, names), names, loc="outside lower center", ncols=5)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sizes", nargs="+", type=int, default=[250, 500, 1000, 2000, 4000, 6000, 16_000]
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    records = []
    for seed in range(options.seeds):
        records += [
            record
            for n in options.sizes
            if n <= LARGEST_FULL or seed == 0
            for record in against_n(n, seed)
        ]
        records += [against_noise(NOISE_ITEMS, ratio, seed) for ratio in RATIOS]
        records += [against_spacing(zeta, seed) for zeta in ZETAS]

    report = {}
    for title in dict.fromkeys(record[0] for record in records):
        frame = pd.DataFrame([{"x": x} | values for name, x, values in records if name == title])
        frame = frame.groupby("x").median().rename_axis(title.partition(" by ")[2] or "n")
        report[title] = rows = frame.reset_index().to_dict("records")
        print(f"\n{title}")
        if frame.index.name != "zeta":
            slopes = {name: slope(frame[name], title) for name in frame}
            rows.append({frame.index.name: "slope"} | slopes)
        print_table(rows)
    save(options.out, "theory", report, draw(report))


if __name__ == "__main__":
    main()
