"""The usual criteria of an order on everyday matrices, and the bandwidth of a grid."""

import argparse
from functools import partial

import networkx as nx
import numpy as np
import peers
from common import print_table, quiet_sabre, save, timed, unit_seconds
from matplotlib.figure import Figure
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial.distance import pdist, squareform
from scipy.stats import gmean, zscore
from sklearn import datasets

from sabre_xp import metrics, similarity
from sabre_xp._backend import Backend

CRITERIA = {
    "anti-Robinson events": metrics.anti_robinson_events,
    "path length": metrics.path_length,
    "2-sum": metrics.two_sum,
}
METHODS = {
    "default": lambda A: quiet_sabre(A).rank,
    "clusters": lambda A: quiet_sabre(A, method="clusters").rank,
    "path": lambda A: quiet_sabre(A, method="path").rank,
    "leaf ordering": peers.leaf_ordering,
    "spectral": peers.lanczos,
}
MOST_ROWS = 500
GAPS = (1, 10, 100)  # rows; a good heat map is smooth at the first, and keeps blocks at the last


def everyday():
    """Distances between the rows, and between the columns, of scikit-learn's own data."""
    for name in ("iris", "wine", "breast_cancer", "diabetes", "digits"):
        X = getattr(datasets, f"load_{name}")().data
        X = zscore(X[:, X.std(axis=0) > 0])
        yield f"{name}, rows", squareform(pdist(X[:MOST_ROWS]))
        if X.shape[1] >= 10:
            yield f"{name}, 1 - correlation", squareform(pdist(X.T, "correlation"))


def over_the_best(distances, rng):
    """For each criterion and method: its value over the least of any method."""
    items = rng.permutation(len(distances))
    D = distances[np.ix_(items, items)]
    orders = [np.argsort(method(D.max() - D)) for method in METHODS.values()]
    values = np.array(
        [[loss(D, order, kind="distance") for order in orders] for loss in CRITERIA.values()]
    )
    return values / values.min(axis=1, keepdims=True)


def beside_scipy(name, distances):
    """The length and the time of each method for heat maps, over those of SciPy's leaf ordering."""
    host = Backend.host()
    length = partial(metrics.path_length, distances, kind="distance")
    by_scipy = partial(peers.leaf_ordering, distances.max() - distances)
    theirs, their_seconds = timed(by_scipy, host)
    row = {"matrix": name, "n": len(distances)}
    for method in ("clusters", "path"):
        run = partial(quiet_sabre, distances, kind="distance", method=method)
        row[f"{method}, length"] = length(run().order) / length(np.argsort(theirs))
        row[f"{method}, time"] = timed(run, host)[1] / their_seconds  # its code is now loaded
    return row


def heat_maps():
    """The mean correlation of the digits' images some rows apart, and a picture of each order."""
    images = datasets.load_digits().data
    A = np.corrcoef(np.random.default_rng(0).permutation(images - images.mean(axis=0)))
    rows, figure = [], Figure(figsize=(3.2 * len(METHODS), 3.4), layout="constrained")
    for axes, (name, method) in zip(figure.subplots(1, len(METHODS)), METHODS.items()):
        order = np.argsort(method(A + 1))
        ordered = A[np.ix_(order, order)]
        rows.append(
            {"method": name} | {f"{gap} apart": ordered.diagonal(gap).mean() for gap in GAPS}
        )
        axes.imshow(ordered, cmap="RdBu_r", vmin=-1, vmax=1)
        axes.set(title=name, xticks=[], yticks=[])
    return rows, figure


def clouds(n, rng):
    """Points whose distances have no true order: one cloud, and eight clusters."""
    yield "a cloud in 10 dimensions", rng.normal(size=(n, 10)).astype(np.float32)
    yield "8 clusters", datasets.make_blobs(n, 20, centers=8, random_state=0)[0].astype(np.float32)


def many_items(rng):
    """The time of each method for heat maps on many items, in units."""
    for method, n in (("clusters", 10_000), ("path", 20_000)):
        for name, points in clouds(n, rng):
            A = similarity(points, metric="euclidean")
            seconds = timed(partial(quiet_sabre, A, method=method), Backend.host())[1]
            yield {"method": method, "matrix": name, "n": n, "units": seconds / unit_seconds()}


def bandwidths(rng):
    grid = nx.to_scipy_sparse_array(nx.grid_2d_graph(10, 200))
    items = rng.permutation(grid.shape[0])
    grid = grid[items][:, items]
    ranks = {
        "default": quiet_sabre(grid).rank,
        "reverse Cuthill-McKee": np.argsort(reverse_cuthill_mckee(grid, symmetric_mode=True)),
    }
    rows, columns = grid.nonzero()
    return [
        {"method": name, "bandwidth of a 10 x 200 grid": int(abs(rank[rows] - rank[columns]).max())}
        for name, rank in ranks.items()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="bench-results", help="folder for the JSON and the plot")
    parser.add_argument("--speed", action="store_true", help="also time heat maps of many items")
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    ratios = {name: over_the_best(distances, rng) for name, distances in everyday()}
    stacked = np.array(list(ratios.values()))
    means, worst = gmean(stacked), stacked.max(axis=0)
    criteria = [
        {"method": method}
        | {
            name: f"{means[row, at]:.2f} ({worst[row, at]:.2f})"
            for row, name in enumerate(CRITERIA)
        }
        for at, method in enumerate(METHODS)
    ]
    report = {"criteria": criteria, "bandwidth": bandwidths(rng)}
    report["beside SciPy"] = [beside_scipy(*each) for each in everyday()]
    report["heat maps"], figure = heat_maps()
    if options.speed:
        large = ((name, squareform(pdist(points))) for name, points in clouds(2500, rng))
        report["beside SciPy"] += [beside_scipy(*each) for each in large]
        report["many items"] = list(many_items(rng))
    print(f"Mean and worst of {len(ratios)} matrices: {'; '.join(ratios)}")
    for rows in report.values():
        print_table(rows)
    save(options.out, "criteria", report, figure)


if __name__ == "__main__":
    main()
