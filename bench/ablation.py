"""What each piece of the default method buys, on the kind of case that it is there for."""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest import mock

import cases
import numpy as np
from common import print_table, quiet_sabre, save
from sabre_xp._order.views import Views
from threadpoolctl import threadpool_limits

# The piece, the name to patch, what switches it off, and the case.
SWITCHES = [
    (
        "evening out coverage",
        "_summarise.matrix.coverage_gains",
        lambda strongest, _: np.ones(len(strongest.totals)),
        "contacts with uneven coverage",
    ),
    ("nodes by whole rows", "_summarise.matrix.regrouped", lambda *_: None, "faint band"),
    (
        "SABRE's first order",
        "_order.arrange.sabre_order",
        lambda v: np.arange(len(v.values)),
        "votes",
    ),
    (
        "neighbours by whole rows",
        "_order.views.Views.smooth",
        property(Views.sharp.func),
        "faint ring",
    ),
    ("trust in thin curves", "_order.arrange.THIN", 0, "thin loop"),
    ("moving pieces", "_graph.search.improve", lambda *_: None, "band of two places"),
    ("groups", "_order.arrange.breaks", lambda *_: [], "many chromosomes"),
    ("refinement", "_methods.engine.refine", lambda matrix, scale, start, *_: start, "warped"),
    ("keeping a start that the model misfits", "_refine.passes.MISFIT", math.inf, "random walk"),
    ("further rounds", "_methods.engine.FURTHER_ROUNDS", 0, "noisy narrow band"),
    ("stiff first pass", "_refine.surface.STIFF_WAVES", None, "band with noise by item"),
    ("steps in the surface", "_refine.surface.MOST_STEPS", 0, "blocks"),
    ("variance by mean", "_refine.noise.VARIANCE_BINS", 1, "sparse band"),
    ("clipping of residuals", "_refine.noise.UNCLIPPED_SHARES", (1.0,), "heavy tails"),
    (
        "item weights",
        "_refine.passes._weights",
        lambda evidence, before, _: before,
        "noise by item",
    ),
    ("balancing", "_refine.passes.UNEVEN", math.inf, "slightly uneven levels"),
    ("a matrix as a table", "_refine.passes.trace_profiles", lambda *_: None, "cosines of a table"),
    (
        "noise in rows' lengths",
        "_table.likeness._noise_in_lengths",
        lambda squares: np.zeros(len(squares)),
        "faint table",
    ),
    ("rows alike up to sign", "_methods.table.unsigned_metric", lambda _: None, "markers"),
]


def error(case, seeds):
    """The share of pairs that are in the wrong order, in percent."""
    shares = []
    for seed in range(seeds):
        data = cases.WITNESSES[case](seed)
        given, tau = cases.shuffled(data, seed)
        rank = quiet_sabre(given, kind="similarity" if "A" in data else "table").rank
        shares.append(50 * (1 - tau(rank)))
    return np.mean(shares)


def measure(seeds, row):
    piece, target, replacement, case = SWITCHES[row]
    module, _, name = f"sabre_xp.{target}".rpartition(".")
    # Some modules share their names with functions, which hide them from `mock.patch`.
    owner = Views if module.endswith("Views") else sys.modules[module]
    with threadpool_limits(1), np.errstate(invalid="ignore"):
        whole = error(case, seeds)
        with mock.patch.object(owner, name, replacement):
            return {"piece": piece, "case": case, "with": whole, "without": error(case, seeds)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pieces", nargs="*", help="parts of their names (default: all)")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    chosen = [
        row
        for row, switch in enumerate(SWITCHES)
        if any(part in switch[0] for part in options.pieces or [""])
    ]
    with ProcessPoolExecutor() as pool:
        rows = []
        for row in pool.map(partial(measure, options.seeds), chosen):
            rows.append(row)
            print(*row.values(), sep=" | ", flush=True)
    print_table(rows)
    save(options.out, "ablation", rows)
