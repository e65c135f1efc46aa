"""The default's error beside an oracle's, and how well it knows when it is wrong."""

import argparse

import cases
import numpy as np
import pandas as pd
import peers
from common import print_table, quiet_sabre, save
from scipy.stats import gmean, kendalltau

from sabre_xp import metrics

SOLVED = 2.0  # a case within this factor of the oracle should be called reliable


def judge(name, matrix, truth, best):
    n, result = len(truth), quiet_sabre(matrix)
    facing = truth if np.corrcoef(truth, result.rank)[0, 1] > 0 else n - 1 - truth
    low, high = result.interval()
    kept = slice(4 if name[1] == "outlier items" else 0, None)  # nothing could place those
    # Two places of slack keep near-exact cases comparable.
    ours, oracle = (
        np.abs(found - true)[kept].max() + 2
        for found, true in ((result.rank, facing), (best, truth))
    )
    sigma = cases.NOISES.get(name[1], {}).get("sigma", np.nan)
    return {
        "kernel": name[0],
        "noise": name[1],
        "ratio": ours / oracle,
        "spectral ratio": (n * metrics.max_error(peers.lanczos(np.nan_to_num(matrix)), truth) + 2)
        / oracle,
        "covered": np.mean((low <= facing) & (facing <= high)),
        "width": np.median(high - low) / max(np.sqrt(np.mean((result.rank - facing) ** 2)), 1e-9),
        "reliable": result.reliable,
        "sigma error": abs(result.sigma / sigma - 1),
    }


def summary(name, frame):
    solved = frame[frame["ratio"] <= SOLVED]
    return {
        "cases": f"{len(frame)} {name}",
        "L_max / oracle": gmean(frame["ratio"]),
        "worst cell": frame.groupby(["kernel", "noise"])["ratio"].agg(gmean).max(),
        "spectral / oracle": gmean(frame["spectral ratio"]),
        "95% coverage": frame["covered"].mean(),
        "width / RMSE": frame["width"].median(),
        "solved but doubted": f"{(~solved['reliable']).sum()} of {len(solved)}",
        "worst sigma error": frame["sigma error"].max(),
    }


def on_real_data(folder, seeds):
    methods = {"sabre": lambda A: quiet_sabre(A).rank, "Lanczos": peers.lanczos}
    if peers.has_r_seriation():
        for name in ("Spectral", "OLO_average"):
            methods[f"R {name}"] = lambda A, name=name: peers.r_seriation(name)(A)[0]
    rows = [
        {"data": name}
        | {key: abs(kendalltau(run(A), truth).statistic) for key, run in methods.items()}
        for seed in seeds
        for name, A, truth in cases.from_folder(folder, seed)
    ]
    return pd.DataFrame(rows).groupby("data", as_index=False).mean().to_dict("records")


def on_planted_data(n, seeds):
    report = {"summary": []}
    for family in (cases.planted, cases.awkward):
        frame = pd.DataFrame([judge(*case) for seed in seeds for case in family(n, seed)])
        ratios = frame.pivot_table("ratio", "kernel", "noise", aggfunc=gmean, sort=False)
        report[family.__name__] = ratios.reset_index().to_dict("records")
        report["summary"].append(summary(family.__name__, frame))
    verdicts = pd.DataFrame(
        (name, quiet_sabre(matrix).reliable)
        for seed in seeds
        for size in (n // 16, n // 2)
        for name, matrix in cases.without_a_line(size, seed)
    )
    report["mistakes"] = [
        {"no linear order": name, "called reliable": f"{group[1].sum()} of {len(group)}"}
        for name, group in verdicts.groupby(0, sort=False)
    ]
    return report


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--data", help="score a folder of .npz files (`A`, `position`) instead")
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    seeds = range(options.seeds)
    report = (
        {"real": on_real_data(options.data, seeds)}
        if options.data
        else on_planted_data(options.n, seeds)
    )
    for rows in report.values():
        print_table(rows)
    save(options.out, "real" if options.data else "accuracy", report)


if __name__ == "__main__":
    main()
