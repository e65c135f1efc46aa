"""Matrices for the accuracy benchmarks. A case is a name, a matrix and the true places."""

from functools import partial
from pathlib import Path

import numpy as np
from common import KERNELS, kernel_named, oracle_rank
from scipy.stats import kendalltau

from sabre_xp import models, similarity

NOISES = {
    "sigma 0.1": {"sigma": 0.1},
    "sigma 0.3": {"sigma": 0.3},
    "sigma 0.6": {"sigma": 0.6},
    "Bernoulli": {"noise": "bernoulli", "intensity": 0.9},
    "Poisson": {"noise": "poisson", "intensity": 3},
}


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
        "chromosomes": ("groups", rng.poisson(contacts)),
        "points in a disc": ("none", curve(0 * x, 0 * x, blur=1)),
        "three branches": ("none", curve(*(np.eye(3)[np.arange(n) % 3].T * x), blur=0.01)),
    }
    for name, (shape, A) in found.items():
        yield name, {"shape": shape, "A": symmetric(A), "position": x, "group": group}


def matrix_case(kernel, n, seed, change=None, **noise):
    """`change` takes the matrix, a level for each pair's two items, and a generator."""
    problem, rng = models.plant(kernel, n, seed=seed, **noise), np.random.default_rng(seed)
    levels = rng.lognormal(0, 0.5, n)
    A = change(problem.matrix, np.outer(levels, levels), rng) if change else problem.matrix
    return {"A": symmetric(A).astype("float32"), "position": problem.truth}


def table_case(seed, as_matrix=False, **options):
    problem = models.plant_table(600, 200, seed=seed, **options)
    data = {"A": similarity(problem.table)} if as_matrix else {"X": problem.table}
    return data | {"position": problem.truth}


def faint_ring(seed):
    apart = np.abs(np.arange(400)[:, None] - np.arange(400))
    A = np.random.default_rng(seed).normal(np.exp(-np.minimum(apart, 400 - apart) / 40), 0.8)
    return {"shape": "circle", "A": symmetric(A), "position": np.arange(400)}


def chromosomes(seed):
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(12), rng.integers(15, 80, 12))
    place, levels = np.arange(len(group)), rng.lognormal(0, 0.4, len(group))
    means = 1 + (group[:, None] == group) * (1 + 50 / (1 + np.abs(place[:, None] - place)))
    A = symmetric(rng.poisson(means * np.outer(levels, levels)))
    return {"shape": "groups", "A": A, "position": place, "group": group}


def random_walk(seed):
    steps = np.random.default_rng(seed).standard_normal((300, 8))
    return {"A": similarity(steps.cumsum(axis=0), metric="euclidean"), "position": np.arange(300)}


def votes(seed):
    """A second dimension sways them too."""
    rng, place = np.random.default_rng(seed), np.arange(100)
    second = np.outer(rng.standard_normal(100), rng.normal(0.3, 1, 300))
    ayes = place[:, None] / 20 - rng.uniform(0, 5, 300) + second > rng.logistic(0, 0.5, (100, 300))
    return {"A": similarity(2 * ayes - 1, metric="dot"), "position": place}


def markers(seed):
    """Each is coded 0 or 1 at random."""
    rng = np.random.default_rng(seed)
    crossings = np.cumsum(rng.random((200, 300)) < 0.03, axis=0) + rng.integers(2, size=300)
    return {"X": (crossings + rng.integers(2, size=(200, 1))) % 2, "position": np.arange(200)}


def on_warped(change):
    return partial(matrix_case, models.warped(), 300, change=change, sigma=0)


WITNESSES = {
    "contacts with uneven coverage": partial(
        matrix_case,
        models.power_law(1),
        800,
        sigma=0,
        change=lambda F, both, rng: rng.poisson(20 * F * both**2),
    ),
    "faint band": partial(matrix_case, models.band(), 1500, sigma=1.0),
    "warped": partial(matrix_case, models.warped(), 300, sigma=0.3),
    "blocks": partial(matrix_case, models.blocks(), 600, sigma=0.3),
    "band of two places": partial(matrix_case, models.band(0.004), 400, sigma=0.1),
    "noisy narrow band": partial(matrix_case, models.band(0.01), 1000, sigma=0.35),
    "band with noise by item": partial(
        matrix_case,
        models.band(),
        700,
        sigma=0,
        change=lambda F, both, rng: rng.normal(F, 0.3 * both),
    ),
    "sparse band": partial(matrix_case, models.band(), 300, noise="bernoulli"),
    "heavy tails": on_warped(lambda F, _, rng: F + 0.2 * rng.standard_t(2, F.shape)),
    "noise by item": on_warped(lambda F, both, rng: rng.normal(F, 0.3 * both)),
    "slightly uneven levels": on_warped(lambda F, both, rng: rng.poisson(10 * F * both**0.2)),
    "random walk": random_walk,
    "cosines of a table": partial(table_case, as_matrix=True, sigma=0.3),
    "faint table": partial(table_case, sigma=0.6, width=0.06),
    "markers": markers,
    "many chromosomes": chromosomes,
    "faint ring": faint_ring,
    "thin loop": lambda seed: dict(shapes(400, seed))["thin loop"],
    "votes": votes,
}


def from_folder(folder):
    """Each .npz file has a matrix `A`, the true `position`, and maybe `X`, `shape` and `group`."""
    for path in sorted(Path(folder).glob("*.npz")) if folder else []:
        yield path.stem, dict(np.load(path))


def shuffled(data, seed):
    """The matrix, or else the table, in a random order, and a function from ranks to their tau."""
    given, shape = data["A" if "A" in data else "X"], data.get("shape", "line")
    items = np.random.default_rng(seed).permutation(len(given))
    n, truth = len(items), data.get("position", np.zeros(len(items)))[items]
    groups = data["group"][items] if shape == "groups" else np.zeros(n)
    cuts = (
        np.unique(np.linspace(0, n, 200, endpoint=False).astype(int)) if shape == "circle" else [0]
    )

    def tau(rank):
        """Within groups, and for a circle at its best cut. Items with no order score 0."""
        if shape == "none":
            return 0.0
        parts = [part for group in np.unique(groups) if (part := groups == group).sum() > 2]
        taus = [
            max(abs(kendalltau((rank[part] + cut) % n, truth[part]).statistic) for cut in cuts)
            for part in parts
        ]
        return np.average(taus, weights=[part.sum() for part in parts])

    return given[np.ix_(items, items)] if "A" in data else given[items], tau
