"""Matrices for the accuracy benchmarks. A case is a name, a matrix and the true places."""

from pathlib import Path

import numpy as np
from common import KERNELS, kernel_named, oracle_rank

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


def hard(n, seed):
    """Orders that show only locally, or through noise that is shared between entries."""
    rng = np.random.default_rng(seed)
    sharp = {
        "narrow": models.band(0.012),
        "narrower": models.band(1.5 / n),
        "power law": models.power_law(3),
    }
    for name, kernel in sharp.items():
        problem = models.plant(kernel, n, sigma=0.1 if name == "narrower" else 0.25, seed=seed)
        yield name, problem.matrix, problem.truth
    truth = rng.permutation(n)
    angle, frames = 5 + 10 * truth / n, np.cumsum(rng.standard_normal((n, 8)), axis=0)
    spiral = np.column_stack([angle * np.cos(angle), angle * np.sin(angle)])
    yield "spiral", similarity(rng.normal(spiral, 0.2), metric="euclidean"), truth
    yield "random walk", similarity(frames[truth], metric="euclidean"), truth
    second = np.outer(rng.standard_normal(100), rng.normal(0.3, 1, 300))
    votes = truth[:100, None] / n * 5 - rng.uniform(0, 5, 300) + second > rng.logistic(
        0, 0.5, (100, 300)
    )
    yield "votes", similarity(2 * votes - 1, metric="dot"), truth[:100]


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


def from_folder(folder, seed, largest=np.inf):
    """Each .npz file holds a matrix `A` and the true `position`. Circles are left out."""
    for path in sorted(Path(folder).glob("*.npz")) if folder else []:
        data = np.load(path)
        if "circular" not in path.stem and len(data["A"]) <= largest:
            items = np.random.default_rng(seed).permutation(len(data["A"]))
            yield path.stem, data["A"][np.ix_(items, items)], data["position"][items]
