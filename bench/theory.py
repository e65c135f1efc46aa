"""The paper's claims, put to the test on F_alpha, the family of its lower bound."""

import argparse

import numpy as np
import pandas as pd
import peers
from common import oracle_rank, print_table, quiet_sabre, save
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from sabre_xp import metrics, models, paper

SIGMA = 0.1
RATIOS = (0.025, 0.05, 0.1, 0.2, 0.4, 0.8)  # sigma / alpha
ZETAS = (0, 1, 2, 4, 7)
SPLIT_ITEMS, SPLIT_SIGMA = 90, 0.01  # leave-out costs n^5, and stage 3 needs faint noise at this n
KERNEL = models.linear(1.0)


def estimates(problem, sigma):
    return {
        "paper": quiet_sabre(problem.matrix, method="paper", sigma=sigma).position,
        "default": quiet_sabre(problem.matrix).rank,
        "spectral": peers.lanczos(problem.matrix),
        "oracle": oracle_rank(problem, KERNEL, sigma=sigma),
    }


def against_n(n, seed):
    problem, F = models.plant(KERNEL, n, sigma=SIGMA, seed=seed), models.signal(KERNEL, n)
    found, truth = estimates(problem, SIGMA), problem.truth
    rate = np.sqrt(np.log(n) / n)
    bound = models.error_bound(n, SIGMA, alpha=1 / 4)  # BL(alpha, beta) lies in AL(alpha / 4, ...)
    by_max = {name: metrics.max_error(rank, truth) for name, rank in found.items()}
    by_max["paper, ranked"] = metrics.max_error(found["paper"].argsort().argsort(), truth)
    yield "L_max", n, by_max | {"sqrt(log n / n)": rate, "bound": bound}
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
        {"largest": gaps.max(), "n^(3/4) log(n)^(1/4)": n**0.75 * np.log(n) ** 0.25},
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
    found["thirds"] = found.pop("paper")
    found["leave-out"] = quiet_sabre(problem.matrix, split="leave-out", sigma=SPLIT_SIGMA).position
    return (
        "L_max by zeta",
        zeta,
        {name: metrics.max_error(rank, truth) for name, rank in found.items()},
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=[250, 500, 1000, 2000, 4000])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    records, middle = [], options.sizes[len(options.sizes) // 2]
    for seed in range(options.seeds):
        records += [record for n in options.sizes for record in against_n(n, seed)]
        records += [against_noise(middle, ratio, seed) for ratio in RATIOS]
        records += [against_spacing(zeta, seed) for zeta in ZETAS]

    figure, report = Figure(figsize=(14, 8), layout="constrained"), {}
    for axes, title in zip(figure.subplots(2, 3).flat, dict.fromkeys(r[0] for r in records)):
        loss, _, x_name = title.partition(" by ")
        frame = pd.DataFrame([{"x": x} | values for name, x, values in records if name == title])
        frame = frame.groupby("x").median().rename_axis(x_name or "n")
        rows = frame.reset_index().to_dict("records")
        if x_name != "zeta":
            slopes = np.polyfit(np.log(frame.index), np.log(frame), 1)[0]
            rows.append({frame.index.name: "slope"} | dict(zip(frame, slopes)))
        for name in frame:
            style = "k:" if name == "bound" else "k--" if "log" in name else "o-"
            slope = f" ({rows[-1][name]:+.2f})" if x_name != "zeta" else ""
            axes.plot(frame.index, frame[name], style, label=name + slope)
        scale = "linear" if x_name == "zeta" else "log"
        axes.set(xlabel=frame.index.name, ylabel=loss, xscale=scale, yscale=scale)
        axes.set_xticks(frame.index, map(str, frame.index))
        axes.set_xticks([], minor=True)
        axes.legend(fontsize=8, title=None if x_name == "zeta" else "(slope)", title_fontsize=8)
        print(f"\n{title}")
        print_table(rows)
        report[title] = rows
    save(options.out, "theory", report, figure)


if __name__ == "__main__":
    main()
