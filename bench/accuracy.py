"""The default's error beside an oracle's, and how well it knows when it is wrong."""

import argparse
import json
from functools import partial
from pathlib import Path

import cases
import numpy as np
import pandas as pd
import peers
from common import print_table, quiet_sabre, save
from matplotlib.figure import Figure
from scipy.stats import gmean, kendalltau

from sabre_xp import metrics
from sabre_xp._estimate import STABLE

SOLVED = 2.0  # a case within this factor of the oracle should be called reliable
COMPARED = 1000  # items of a set; leaf ordering takes cubic time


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
        "stability": result.stability,
        "tau": abs(kendalltau(result.rank, truth).statistic),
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


def on_sets(sets, shuffles, recorded):
    """Means over the shuffles, beside the best tau that is `recorded` for another method."""
    rows = []
    for name, data in sets:
        kind, runs = "similarity" if "A" in data else "table", []
        for seed in range(shuffles):
            given, tau = cases.shuffled(data, seed)
            runs.append((quiet_sabre(given, kind=kind), tau))
        known = recorded.get(name.removesuffix(cases.AS_A_TABLE), {})
        others = {peer: tau for peer, tau in known.items() if "sabre" not in peer}
        best = max(others, key=others.get, default=None)
        rows.append(
            {
                "data": name,
                "n": given.shape[0],
                "tau": round(np.mean([tau(result.rank) for result, tau in runs]), 3),
                "best peer": f"{others[best]:.3f} {best}" if best else "",
                "stability": np.mean([result.stability for result, _ in runs]),
                "doubts": " ".join(
                    sorted({doubt for result, _ in runs for doubt in result.doubts})
                ),
            }
        )
    return rows


def beside_peers(sets, shuffles):
    """Each method's mean tau on the same matrices. The embeddings are told which are circles."""
    taus = []
    for _, data in sets:
        if data.get("shape") == "none":
            continue
        circle = data.get("shape") == "circle"
        methods = {
            "default": lambda A: quiet_sabre(A).rank,
            "paper": lambda A: quiet_sabre(A, method="paper").rank,
            "10-neighbour embedding": partial(peers.neighbour_embedding, k=10, circle=circle),
            "30-neighbour embedding": partial(peers.neighbour_embedding, k=30, circle=circle),
            "Isomap": partial(peers.isomap, circle=circle),
            "SciPy leaf ordering": peers.leaf_ordering,
            "t-SNE in one dimension": peers.tsne,
            "spectral ordering": peers.lanczos,
        }
        runs = [cases.shuffled(cases.as_a_matrix(data, COMPARED), seed) for seed in range(shuffles)]
        taus.append({name: np.mean([tau(f(A)) for A, tau in runs]) for name, f in methods.items()})
    taus = pd.DataFrame(taus)
    leads = taus.rsub(taus.max(axis=1), axis=0) <= 0.02
    return [
        {"method": name, "sets": len(taus), "mean tau": own.mean()}
        | {"tau of 0.9 or more": (own >= 0.9).sum(), "within 0.02 of the best": leads[name].sum()}
        for name, own in taus.items()
    ]


def draw_stability(families):
    figure = Figure(figsize=(6.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for (name, rows), marker in zip(families.items(), "o^sD"):
        stability, tau = ([row[key] for row in rows] for key in ("stability", "tau"))
        axes.plot(stability, tau, marker, alpha=0.6, markersize=5, label=name)
    axes.axvline(STABLE, color="0.5", linestyle="--", label="unstable to the left")
    axes.set(xlabel="stability", ylabel="Kendall's tau with the truth (0 if there is none)")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def on_planted_data(n, seeds):
    """The tables, and each family's cases."""
    report, families = {"summary": []}, {}
    for family in (cases.planted, cases.awkward):
        frame = pd.DataFrame([judge(*case) for seed in seeds for case in family(n, seed)])
        families[family.__name__] = frame.to_dict("records")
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
    return report, families


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--data", help="a folder of .npz files, in place of the packaged sets")
    parser.add_argument("--shuffles", type=int, default=3, help="of each shape and each file")
    parser.add_argument("--peers", help="a JSON file of taus, by data set and by method")
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    seeds = range(options.seeds)
    report, families = on_planted_data(options.n, seeds)
    recorded = json.loads(Path(options.peers).read_text()) if options.peers else {}
    sets = {
        "shapes": [*cases.shapes(options.n // 2, 0), *cases.bodies(options.n // 2, 0)],
        "real": cases.both_ways(cases.real_sets(options.data)),
    }
    for name, family in sets.items():
        if rows := on_sets(family, options.shuffles, recorded):
            report[name] = families[name] = rows
    report["peers"] = beside_peers(cases.real_sets(options.data), options.shuffles)
    for rows in report.values():
        print_table(rows)
    save(options.out, "accuracy", report, draw_stability(families))


if __name__ == "__main__":
    main()
