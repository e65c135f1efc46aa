"""Tables: sabre beside Rastermap, correspondence analysis and the first principal component."""

import argparse
import contextlib
import io
import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
from common import cell, peak_bytes, print_table, quiet_sabre, ranks, save, timed, unit_seconds
from scipy.sparse.linalg import svds

from sabre_xp import metrics, models, similarity
from sabre_xp._backend import Backend

PLANTED = {
    "measurements, sigma 0.3": {"features": 200, "sigma": 0.3},
    "measurements, sigma 0.8": {"features": 200, "sigma": 0.8},
    "counts": {"features": 80, "noise": "poisson", "intensity": 3},
}


def leading_vector(matrix):
    return svds(matrix, 1, v0=np.random.default_rng(0).random(min(matrix.shape)))[0][:, 0]


def first_component(X):
    return ranks(leading_vector(X - X.mean(axis=0)))


def correspondence_analysis(X):
    """It needs counts, so a table with negative cells is shifted."""
    shares = X - min(X.min(), 0) + 1e-9
    shares /= shares.sum()
    rows, columns = shares.sum(axis=1, keepdims=True), shares.sum(axis=0)
    return ranks(
        leading_vector((shares - rows * columns) / np.sqrt(rows * columns)) / np.sqrt(rows[:, 0])
    )


def rastermap(X):
    from rastermap import Rastermap

    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        model = Rastermap(n_PCs=min(200, min(X.shape) - 1), verbose=False)
        return np.argsort(model.fit(X.astype("float32")).isort)


METHODS = {
    "sabre": lambda X: quiet_sabre(X, kind="table").rank,
    "correspondence analysis": correspondence_analysis,
    "first component": first_component,
} | ({"Rastermap": rastermap} if find_spec("rastermap") else {})


def oracle(problem, sigma=None, intensity=1, **_):
    """Ranks of posterior means that know every feature's curve."""
    n, places = len(problem.truth), np.linspace(0, 1, 400)
    means = intensity * np.exp(-(((places[:, None] - problem.peaks / n) / 0.1) ** 2))
    if sigma is None:
        means = np.maximum(means, 0.01 * intensity)
        scores = problem.table @ np.log(means).T - means.sum(axis=1)
    else:
        scores = (problem.table @ means.T - (means**2).sum(axis=1) / 2) / sigma**2
    posterior = np.exp(scores - scores.max(axis=1, keepdims=True))
    return ranks(posterior @ places / posterior.sum(axis=1))


def coverage(result, truth):
    low, high = result.interval()
    return max(np.mean((low <= side) & (side <= high)) for side in (truth, len(truth) - 1 - truth))


def on_planted(n):
    """Each method's mean displacement over the oracle's, and its time over sabre's."""
    for method in METHODS.values():  # compiles
        method(models.plant_table(300).table)
    for name, options in PLANTED.items():
        problem = models.plant_table(n, **options)
        best = metrics.l1(oracle(problem, **options), problem.truth)
        methods = METHODS | {"sabre on cosines": lambda X: quiet_sabre(similarity(X)).rank}
        runs = {
            key: timed(partial(run, problem.table), Backend.host()) for key, run in methods.items()
        }
        yield {
            "table": name,
            "95% coverage": coverage(quiet_sabre(problem.table, kind="table"), problem.truth),
        } | {
            key: f"{metrics.l1(rank, problem.truth) / best:.2f} ({seconds / runs['sabre'][1]:.2g})"
            for key, (rank, seconds) in runs.items()
        }


def on_a_large_one(n):
    problem = models.plant_table(n, 200, sigma=0.3, dtype="float32")
    run, host = partial(quiet_sabre, problem.table, kind="table"), Backend.host()
    peak = peak_bytes(run, host)
    result, seconds = timed(run, host)
    yield {
        "n": n,
        "units": seconds / unit_seconds(),
        "peak / X": peak / problem.table.nbytes,
        "mean error / n": metrics.l1(result.rank, problem.truth) / n,
        "95% coverage": coverage(result, problem.truth),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=3000)
    parser.add_argument("--large", type=int, default=1_000_000, help="rows of the large table")
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    report = {"large": [], "planted": []}
    parts = on_a_large_one(options.large), on_planted(options.n)
    for rows, part in zip(report.values(), parts):
        for row in part:
            rows.append(row)
            print(*map(cell, row.values()), sep=" | ", flush=True)
    for rows in report.values():
        print_table(rows)
    save(options.out, "tables", report)
