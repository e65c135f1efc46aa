"""Results of every kind, as a release pickled them, each with the answers that it gave.

Run as a script, with that release installed, this writes the file named by its argument. For each
case it holds the pickle, the bytes of `save`, the new items and the answers.
"""

import lzma
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from sabre_xp import models, sabre, similarity

DATA = Path(__file__).parents[1] / "data"
NEW = 3  # the last items of each case are left out, and then placed


def matrix(A, **options):
    rows = A.iloc if isinstance(A, pd.DataFrame) else A
    return sabre(rows[:-NEW, :-NEW], **options), rows[-NEW:, :-NEW]


def table(X, **options):
    return sabre(X[:-NEW], kind="table", **options), X[-NEW:]


def cases():
    rng, places = np.random.default_rng(0), np.arange(90)
    gaps, noise = np.abs(places[:, None] - places), rng.normal(0, 0.05, (90, 90))
    noise, line = noise + noise.T, models.plant(models.warped(), 90).matrix
    contacts = np.triu(rng.poisson(9 * np.exp(-gaps / 9) * (places[:, None] % 2 == places % 2)))
    levels, names = rng.lognormal(0, 0.6, 90), [f"item {place}" for place in places]
    uneven = np.triu(rng.poisson(30 * np.exp(-gaps / 9) * np.outer(levels, levels)))
    counts = models.plant_table(90, 20, noise="poisson", intensity=6).table
    measured = models.plant_table(300, 60, sigma=0.3).table
    crossings = np.cumsum(rng.random((60, 120)) < 0.08, axis=0) + rng.integers(2, size=120)
    repeated, ring = np.r_[0, 0, 1, :90], np.exp(-np.minimum(gaps, 90 - gaps) / 9) + noise
    arm, along = np.divmod(np.arange(150) / 50, 1)
    fork = along[:, None] * np.c_[np.cos(2.1 * arm), np.sin(2.1 * arm)]
    fork = rng.normal(fork, 0.01)
    baselines = rng.normal(0, 3, (90, 1))
    return {
        "line": matrix(pd.DataFrame(line, names, names), sigma=0.2),
        "long line": matrix(models.plant(models.band(), 1100, dtype="float32").matrix),
        "ring": matrix(ring),
        "groups": matrix(contacts + contacts.T),
        "uneven coverage": matrix(uneven + uneven.T),
        "exact": matrix(gaps, kind="distance"),
        "copies": matrix(line[np.ix_(repeated, repeated)]),
        "noise": matrix(noise),
        "sparse distances": matrix(sparse.csr_array((2 - line) * (line > 0.5)), kind="distance"),
        "paper": matrix(line, method="paper"),
        "similarities of a table": matrix(similarity(measured)),
        "counts": table(pd.DataFrame(counts, names).add_prefix("type ")),
        "measurements": table(measured[:90, :20]),
        "uneven rows": table(measured[:90] * levels[:, None] ** 2),
        "long table": table(models.plant_table(2100, 12, width=0.2).table),
        "markers": table((crossings + rng.integers(2, size=(60, 1))) % 2),
        "metric": table(counts, metric="braycurtis"),
        "sparse table with a metric": table(sparse.csr_array(counts), metric="cosine"),
        "table by paper": table(counts, method="paper"),
        "started ring": matrix(ring, start=40),
        "constrained table": table(counts, before=[(0, 1), (1, 2), (2, 3)]),
        "blocks": matrix(models.plant(models.blocks(), 200, sigma=0.05).matrix),
        "heavy tails": matrix(line + noise**3 * 100),
        "branches": matrix(similarity(fork, metric="euclidean")),
        "table of branches": table(fork),
        "coordinates": table(measured[:90, :20], treat_as="coordinates"),
        "rows on baselines": table(measured[:90] + baselines),
        "sparse uneven rows": table(
            sparse.csr_array(counts * levels[:, None] ** 2), treat_as="measurements"
        ),
        "incidence": table(1.0 * (counts > 1)),
    }


def answers(result, new):
    """As plain lists, so that no other library's pickles are needed to read them."""
    found = {name: getattr(result, name) for name in ("order", "position", "groups", "links")}
    found |= {"interval": result.interval(), "place": result.place(new, 0.9)}
    if result.columns is not None:
        found |= {"columns": result.columns.order, "their interval": result.columns.interval()}
    words = repr(result), result.labels, result.doubts, result.circular, result.stability
    return {name: np.asarray(value).tolist() for name, value in found.items()}, words


def assert_same_answers(result, new, expected):
    (found, said), (arrays, words) = answers(result, np.array(new)), expected
    assert said == words
    assert found.keys() == arrays.keys()
    for key, values in arrays.items():
        np.testing.assert_allclose(found[key], values, atol=1e-3, err_msg=key)


def saved(result):
    with tempfile.TemporaryDirectory() as folder:
        result.save(path := Path(folder, "result.npz"))
        return path.read_bytes()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = {}
    for name, (result, new) in cases().items():
        new = new.toarray() if sparse.issparse(new) else np.asarray(new)
        stored[name] = pickle.dumps(result), saved(result), new.tolist(), answers(result, new)
    with lzma.open(sys.argv[1], "wb", preset=9) as file:
        pickle.dump(stored, file)
