"""Matrices for the accuracy benchmarks. A case is a name, a matrix and the true places."""

from pathlib import Path

import numpy as np
import pandas as pd
from common import KERNELS, kernel_named, oracle_rank
from matplotlib.cbook import get_sample_data
from scipy import sparse
from scipy.stats import kendalltau
from sklearn.datasets import load_sample_image

from sabre_xp import models, similarity

NOISES = {
    "sigma 0.1": {"sigma": 0.1},
    "sigma 0.3": {"sigma": 0.3},
    "sigma 0.6": {"sigma": 0.6},
    "Bernoulli": {"noise": "bernoulli", "intensity": 0.9},
    "Poisson": {"noise": "poisson", "intensity": 3},
}
AS_A_TABLE = ", as a table"
LARGEST_MATRIX = 4000  # rows of a table that is also ordered as a matrix


def symmetric(square):
    return np.triu(square) + np.triu(square, 1).T


def planted(n, seed, kernels=KERNELS, noises=tuple(NOISES)):
    """These come with the oracle's ranks as a fourth part."""
    for name in kernels:
        for noise in noises:
            kernel = kernel_named(name)
            problem = models.plant(kernel, n, seed=seed, dtype="float32", **NOISES[noise])
            yield (
                (name, noise),
                problem.matrix,
                problem.truth,
                oracle_rank(problem, kernel, **NOISES[noise]),
            )


def awkward(n, seed):
    """Noise and spacing that the model does not describe. The oracle gets a Gaussian twin."""
    rng = np.random.default_rng(seed)
    levels, loud = rng.lognormal(0, 0.5, n), np.arange(n) < 4
    changes = {
        "heavy tails": lambda F: F + 0.2 * rng.standard_t(2, (n, n)),
        "outlier entries": lambda F: rng.normal(F, 0.3) + 100 * (rng.random((n, n)) < 0.003),
        "outlier items": lambda F: rng.normal(F, np.where(loud[:, None] | loud, 3, 0.3)),
        "noise by item": lambda F: rng.normal(F, 0.3 * np.outer(levels, levels)),
        "uneven coverage": lambda F: rng.poisson(10 * F * np.outer(levels, levels)),
        "30% missing": lambda F: np.where(rng.random((n, n)) < 0.3, np.nan, rng.normal(F, 0.3)),
    }
    for name in ("band", "warped"):
        kernel = kernel_named(name)
        signal, twin = (models.plant(kernel, n, sigma=sigma, seed=seed) for sigma in (0, 0.3))
        best = oracle_rank(twin, kernel, sigma=0.3)
        for kind, change in changes.items():
            yield (name, kind), symmetric(change(signal.matrix)).astype("float32"), twin.truth, best
        places = np.sort(
            np.r_[rng.random(n // 2), rng.normal(rng.random(6), 0.01, (n, 6)).ravel()[: n - n // 2]]
        )
        places = ((n - 1) * places.clip(0, 1)).round()[twin.truth]
        clumped = models.plant(kernel, n, sigma=0.3, truth=places, seed=seed)
        yield (name, "clumps"), clumped.matrix, twin.truth, oracle_rank(clumped, kernel, sigma=0.3)


def without_a_line(n, seed):
    rng, truth = np.random.default_rng(seed), models.approximate_permutation(n, seed=seed)
    noise, angle = symmetric(rng.standard_normal((n, n))), 2 * np.pi * truth / n
    band, group = models.plant(models.band(0.15), n, sigma=0, seed=seed).matrix, 3 * truth // n
    yield "Gaussian noise", noise
    yield "sparse random graph", noise > 1.6
    yield "correlations of noise", np.corrcoef(rng.standard_normal((n, 2 * n)))
    yield "constant", np.ones((n, n))
    yield "unlinked groups", band * (group[:, None] == group) + 0.1 * noise
    yield "broad circle", np.cos(angle[:, None] - angle) + 0.5 * noise
    yield "narrow circle", np.exp(10 * np.cos(angle[:, None] - angle) - 10) + 0.1 * noise


def shapes(n, seed):
    """Curves that bend back, circles, groups and clouds, in the form of files of real data."""
    rng, x = np.random.default_rng(seed), np.arange(n) / n
    angle, apart, group = 2 * np.pi * x, np.abs(x[:, None] - x), np.digitize(x, [0.35, 0.6, 0.8])
    levels = rng.lognormal(0, 0.5, n)
    contacts = (0.2 + (group[:, None] == group) * 30 / (1 + n * apart)) * np.outer(levels, levels)

    def curve(*axes, blur):
        return similarity(rng.normal(np.column_stack(axes), blur), metric="euclidean")

    found = {
        "thin loop": ("circle", curve(np.cos(angle), 0.15 * np.sin(angle), blur=0.004)),
        "noisy ring": ("circle", rng.normal(np.exp(-10 * np.minimum(apart, 1 - apart)), 0.4)),
        "helix": ("line", curve(np.cos(3 * angle), np.sin(3 * angle), 2 * x, blur=0.01)),
        "random walk": ("line", curve(*rng.standard_normal((8, n)).cumsum(axis=1), blur=0)),
        "chromosomes": ("groups", rng.poisson(contacts)),
        "points in a disc": ("none", curve(0 * x, 0 * x, blur=1)),
    }
    for name, (shape, A) in found.items():
        yield name, {"shape": shape, "A": symmetric(A), "position": x, "group": group}


def as_sets(family, n, seed):
    for name, matrix, truth, _ in family(n, seed):
        yield " ".join(name), {"A": matrix, "position": truth}


def bands(seed):
    """Narrow or faint, so that single entries mislead."""
    sizes = (2, 400, 0.1), (4, 800, 0.22), (6, 400, 0.3), (10, 1000, 0.35), (75, 1500, 1.0)
    for places, n, sigma in sizes:
        problem = models.plant(models.band(places / n), n, sigma=sigma, seed=seed, dtype="float32")
        yield f"band of {places}", {"A": problem.matrix, "position": problem.truth}


def bodies(n, seed):
    """Tables whose rows fill more than a curve."""
    rng, x = np.random.default_rng(seed), np.arange(n) / n
    angle, (across, depth) = 2 * np.pi * x, rng.random((2, n))
    arm, along = np.divmod(3 * x, 1)
    radius, slant = 1 + 0.5 * across, 2 * np.pi * arm / 3
    found = {
        "sheet": ("line", np.c_[4 * x, 1.5 * across], 0.2),
        "bar": ("line", np.c_[5 * x, across, depth], 0.2),
        "rows of unequal noise": ("line", np.c_[3 * x], across[:, None]),
        "washer": ("circle", np.c_[radius * np.cos(angle), radius * np.sin(angle)], 0.2),
        "fork": ("tree", 1.5 * np.c_[along * np.cos(slant), along * np.sin(slant)], 0.2),
    }
    for name, (shape, points, sigma) in found.items():
        waves = np.cos(points @ rng.normal(0, 2, (points.shape[1], 50)) + rng.uniform(0, 7, 50))
        position = along if shape == "tree" else x
        yield (
            name,
            {"shape": shape, "X": rng.normal(waves, sigma), "position": position, "group": arm},
        )


def genomes(seed):
    """Contacts and markers of many short chromosomes."""
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(16), rng.integers(12, 60, 16))
    place, levels = np.arange(len(group)), rng.lognormal(0, 0.4, len(group))
    known = {"shape": "groups", "position": place, "group": group}
    means = 1 + (group[:, None] == group) * (1 + 50 / (1 + np.abs(place[:, None] - place)))
    yield "contacts", known | {"A": symmetric(rng.poisson(means * np.outer(levels, levels)))}
    rates = np.where(np.diff(group, prepend=-1), 0.5, 0.04)
    markers = np.cumsum(rng.random((len(group), 200)) < rates[:, None], axis=0) % 2
    yield "linkage", known | {"A": similarity(markers, metric="manhattan")}
    yield "unphased markers", known | {"X": markers ^ rng.integers(2, size=(len(group), 1))}


def tables(n, seed):
    kinds = {
        "measurements": {"sigma": 0.3},
        "faint measurements": {"sigma": 0.6, "width": 0.06},
        "counts": {"noise": "poisson", "intensity": 3},
    }
    for name, options in kinds.items():
        problem = models.plant_table(n, 150, seed=seed, **options)
        yield name, {"X": problem.table, "position": problem.truth}
        yield f"cosines of {name}", {"A": similarity(problem.table), "position": problem.truth}
        if "sigma" in options:
            baselines = np.random.default_rng(seed).normal(0, 2, (n, 1))
            yield (
                f"{name} on baselines",
                {"X": problem.table + baselines, "position": problem.truth},
            )


def both_ways(sets):
    """Each set as its matrix, which by default is minus the rows' distances, and as its table."""
    for name, data in sets:
        rest = {key: value for key, value in data.items() if key not in ("A", "X")}
        if "A" in data:
            yield name, rest | {"A": data["A"]}
        elif len(data["X"]) <= LARGEST_MATRIX and data.get("route") != "table":
            yield name, rest | {"A": similarity(data["X"], metric="euclidean")}
        if "X" in data:
            yield name + AS_A_TABLE, rest | {"X": data["X"]}


def as_a_matrix(data, most):
    """A set as complete similarities, which any peer takes, of at most so many random items."""
    n = len(data["position"])
    items = np.sort(np.random.default_rng(0).permutation(n)[:most])
    if "A" in data:
        A = data["A"][items][:, items].astype(float)
        A = A.toarray() if sparse.issparse(A) else A
    else:
        A = similarity(np.nan_to_num(data["X"][items]).astype(float), metric="euclidean")
    known = np.where(np.eye(len(A)), np.nan, A)
    A = np.nan_to_num(known, nan=np.nanmean(known))
    np.fill_diagonal(A, A.max())
    cut = {name: data[name][items] for name in ("position", "group") if name in data}
    return cut | {"A": A - A.min(), "shape": data.get("shape", "line")}


def from_folder(folder):
    """Each .npz file has a matrix `A` or a table `X`, a `position`, and maybe a `shape`."""
    for path in sorted(Path(folder).glob("*.npz")) if folder else []:
        data = dict(np.load(path))
        if "A_data" in data:
            parts = tuple(data.pop(f"A_{part}") for part in ("data", "indices", "indptr"))
            data["A"] = sparse.csr_array(parts, shape=tuple(data.pop("A_shape")))
        yield path.stem, data


def packaged():
    """Real tables in their true order, which come with scikit-learn and Matplotlib."""
    stocks = pd.read_csv(get_sample_data("Stocks.csv"), comment="#", index_col=0).dropna(
        axis=0, how="all"
    )
    tables = {
        "rows of a photograph": load_sample_image("china.jpg").mean(axis=2),
        "columns of a photograph": load_sample_image("flower.jpg").mean(axis=2).T,
        "profiles of a terrain": get_sample_data("jacksboro_fault_dem.npz")["elevation"],
        "profiles of a sea floor": get_sample_data("topobathy.npz")["topo"],
        "months by share prices": np.log(stocks.dropna(axis=1).to_numpy()),
    }
    for name, X in tables.items():
        yield name, {"X": X.astype(float), "position": np.arange(len(X))}


def real_sets(folder):
    return from_folder(folder) if folder else packaged()


def shuffled(data, seed):
    """The matrix, or else the table, in a random order, and a function from ranks to their tau."""
    given, shape = data["A" if "A" in data else "X"], data.get("shape", "line")
    items = np.random.default_rng(seed).permutation(given.shape[0])
    n, truth = len(items), data.get("position", np.zeros(len(items)))[items]
    groups = data["group"][items] if shape in ("groups", "tree") else np.zeros(n)
    cuts = (
        np.unique(np.linspace(0, n, 200, endpoint=False).astype(int)) if shape == "circle" else [0]
    )

    def tau(rank):
        """Within groups, and for a circle at its best cut. Items with no order score 0."""
        if shape == "none":
            return 0.0
        parts = [groups == group for group in np.unique(groups)]
        parts = [part for part in parts if part.sum() > 2 and np.ptp(truth[part])]
        taus = [
            max(abs(kendalltau((rank[part] + cut) % n, truth[part]).statistic) for cut in cuts)
            for part in parts
        ]
        return np.average(taus, weights=[part.sum() for part in parts])

    return given[items][:, items] if "A" in data else given[items], tau
