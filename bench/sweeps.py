"""Random problems, and how often the default fails them. A mean error would hide that tail."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import print_table, quiet_sabre, ranks, save
from scipy.special import expit, softmax
from scipy.stats import kendalltau
from threadpoolctl import threadpool_limits

SOLVABLE = 0.85  # the oracle's tau; problems under this are left out
FAILED, BEHIND = 0.1, 0.05  # of tau: behind the oracle, and behind the spectral order
SHAPES = {"circle", "groups", "branches"}


class Problem(NamedTuple):
    """The `oracle` knows the model and the places of all other items."""

    name: str
    kind: str
    data: np.ndarray
    truth: np.ndarray
    oracle: np.ndarray


def log_uniform(rng, low, high):
    return float(low * (high / low) ** rng.random())


def observed(means, rng):
    """Return a kind of noise, draws of it, and the slope and offset of their log-likelihood."""
    noise = str(rng.choice(["Gaussian", "Gaussian", "Poisson", "Bernoulli"]))
    if noise == "Gaussian":
        sigma = log_uniform(rng, 0.02, 0.6)
        return noise, rng.normal(means, sigma), means / sigma**2, means**2 / (2 * sigma**2)
    if noise == "Poisson":
        rates = log_uniform(rng, 1, 40) * (means + 0.02)
        return noise, 1.0 * rng.poisson(rates), np.log(rates), rates
    chances = 0.02 + 0.94 * means
    draws = 1.0 * (rng.random(means.shape) < chances)
    return noise, draws, np.log(chances / (1 - chances)), -np.log1p(-chances)


def oracle_places(data, slope, offset, truth):
    """Row k of `slope` and `offset` is for the place of item k."""
    return softmax(data @ slope.T - offset.sum(axis=1), axis=1) @ truth


def random_matrix(rng, largest):
    """Return a Robinson matrix of unevenly spaced items, with a fall of any width and shape."""
    n, width = int(log_uniform(rng, 40, largest)), log_uniform(rng, 0.02, 0.5)
    crowding = rng.uniform(0, 1) * np.sin(np.linspace(0, rng.uniform(2, 12), n) + rng.uniform(0, 7))
    truth, places = rng.permutation(n), np.cumsum(np.exp(crowding))
    apart = np.abs(places[truth, None] - places[truth]) / (width * places[-1])
    power = log_uniform(rng, 0.6, 3)
    falls = {
        "stretched": np.exp(-(apart**power)),
        "heavy-tailed": 1 / (1 + apart**power),
        "cliff": expit(6 * power * (1 - apart)),
        "dome": np.maximum(1 - apart**power, 0),
    }
    fall = str(rng.choice(list(falls)))
    noise, draws, slope, offset = observed(falls[fall], rng)
    matrix = np.triu(draws) + np.triu(draws, 1).T
    name = f"{fall} {width:.2f}, n = {n}, {noise}"
    return Problem(name, "similarity", matrix, truth, oracle_places(matrix, slope, offset, truth))


def random_table(rng, largest):
    """Return a table whose features grow, drift, peak or wander, maybe with uneven rows."""
    n, features = int(log_uniform(rng, 40, largest)), int(log_uniform(rng, 6, 120))
    truth, width = rng.permutation(n), log_uniform(rng, 0.1, 0.5)
    along = (truth[:, None] / n - rng.random(features)) / width
    frequencies, phases = rng.normal(0, 0.5, (2, 3, 1, features)) * [[[[1]]], [[[9]]]]
    forms = {
        "growth": expit(3 * along),
        "drift": expit(3 * along * rng.choice([-1, 1], features)),
        "peaks": 1 / (1 + along**2) ** 2,
        "wandering": expit(2 * np.sin(along * frequencies + phases).sum(axis=0)),
    }
    form = str(rng.choice(list(forms)))
    noise, table, slope, offset = observed(forms[form], rng)
    oracle, name = oracle_places(table, slope, offset, truth), f"{form}, {n} x {features}, {noise}"
    # The oracle has seen the rows without their nuisance. Under growth that would hide the order.
    if noise == "Gaussian" and form != "growth" and rng.random() < 0.4:
        table, name = table * rng.lognormal(0, 0.3, (n, 1)), f"{name}, uneven rows"
    if noise == "Gaussian":
        table = (table + rng.uniform(-3, 10, features)) * 10.0 ** rng.integers(-2, 3, features)
    return Problem(name, "table", table, truth, oracle)


SWEEPS = {"matrices": random_matrix, "tables": random_table}


def spectral_places(problem):
    """Return the Fiedler vector of a matrix, or the first principal component of a table."""
    data = problem.data
    if problem.kind == "table":
        z_scores = (data - data.mean(axis=0)) / np.maximum(data.std(axis=0), 1e-30)
        return np.linalg.svd(z_scores, full_matrices=False)[0][:, 0]
    return np.linalg.eigh(np.diag(data.sum(axis=1)) - data)[1][:, 1]


def trial(sweep, seed, largest, number):
    """Return how the default does on one problem, or None if even the oracle fails it."""
    problem = SWEEPS[sweep](np.random.default_rng([seed, number]), largest)

    def tau(places):
        return abs(kendalltau(ranks(places), problem.truth).statistic)

    if tau(problem.oracle) < SOLVABLE:
        return None
    result = quiet_sabre(problem.data, kind=problem.kind)
    found, doubts = tau(result.rank), set(result.doubts)
    failed = found < tau(problem.oracle) - FAILED
    return {
        "problem": f"{number}: {problem.name}",
        "tau": found,
        "failed": failed,
        "behind spectral": found < tau(spectral_places(problem)) - BEHIND,
        "wrong shape": bool(doubts & SHAPES),
        "overconfident": failed and doubts <= SHAPES,
        "needless doubt": found >= 0.95 and not doubts <= SHAPES,
    }


def trials(sweep, seed, largest, count, run=map):
    found = run(partial(trial, sweep, seed, largest), range(count))
    return pd.DataFrame(row for row in found if row)


def use_one_thread():
    os.environ["NUMBA_NUM_THREADS"] = "1"
    threadpool_limits(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--largest", type=int, default=1000, help="the most items")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    rows = []
    with ProcessPoolExecutor(initializer=use_one_thread) as pool:
        for sweep in SWEEPS:
            found = trials(sweep, options.seed, options.largest, options.count, pool.map)
            print_table(found[found["failed"]].to_dict("records"))
            shares = found.mean(numeric_only=True).to_dict()
            rows.append({"sweep": sweep, "solvable": len(found), **shares})
    print_table(rows)
    save(options.out, "sweeps", rows)


if __name__ == "__main__":
    main()
