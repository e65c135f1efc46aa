"""What each piece of the default method buys, on all cases."""

import argparse
import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache, partial
from unittest import mock

import cases
import numpy as np
import pandas as pd
import sweeps
from common import print_table, quiet_sabre, save
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from sabre_xp._engine.propose import Proposal

SLACK = 0.001  # of the pairs, added to each error: it keeps near-exact cases comparable
RIGHT, WRONG = 0.95, 0.75  # tau above which a doubt is needless, and below which trust is misplaced
COUNTED = ["failed", "wrong shape", "misjudged"]
SHAPES = {"line": set(), "circle": {"circle"}, "groups": {"groups"}, "tree": {"branches"}}


def as_they_come(summary):
    return Proposal(np.arange(summary.count), ring=False, embedded=True)


def without(proposer):
    return f"propose.{proposer}", lambda *_: []


# For each piece: the name to patch, and what switches it off.
SWITCHES = {
    "evening out coverage": (
        "summarise.summariser.coverage_gains",
        lambda strongest, _: np.ones(len(strongest.totals)),
    ),
    "nodes by whole rows": ("summarise.summariser.regrouped", lambda *_: None),
    "the tour": without("tour"),
    "SABRE's stages": without("sabre"),
    "the axis": without("axis"),
    # The likelihood leans on the spectral order too, and so needs one: the nodes as they come.
    "the spectral order": ("propose.spectral", lambda summary, _: [as_they_come(summary)]),
    "trust in thin curves": ("choose.score.is_thin", lambda *_: False),
    "trust in a trend": ("choose.score.has_trend", lambda *_: False),
    "the bias of a search": ("choose.score.SEARCH_BIAS", 0),
    "the bias of an axis": ("choose.score.EMBEDDING_BIAS", 0),
    "the bias of a ring": ("choose.score.RING_BIAS", 0),
    "entries across a ring's join": ("shapes.rings.BRIDGED", -1e9),
    "a ring's hole": ("shapes.rings.is_hollow", lambda *_: True),
    "groups": ("shapes.groups.find_groups", lambda *_: None),
    "branches": ("shapes.branches.find_branches", lambda *_: None),
    "refinement": ("choose.neighbours.FEWEST_FOR_A_MODEL", math.inf),
    "refusing a pass": ("choose.neighbours.SHARED", math.inf),
    "the likelihood": ("seriate.FEWEST_FOR_A_MODEL", math.inf),
    "annealing": ("anneal.anneal.anneal", lambda runs, *_: np.arange(runs.count)),
    "the test of a matrix's residuals": ("choose.matrix.SHARED", math.inf),
    "the test of a table's residuals": ("_table.normaliser.BEYOND_NOISE", math.inf),
    "a matrix without its levels": ("levels.without_levels", lambda _: None),
    "a stiff first pass": ("refine.surface.STIFF_WAVES", None),
    "uneven spacing": ("refine.surface.fit_spacing", lambda _, start, steps=0: start),
    "steps in the surface": ("refine.surface._find_steps", lambda _: ()),
    "variance by mean": ("refine.noise.VARIANCE_BINS", 1),
    "clipping of residuals": ("refine.noise.UNCLIPPED_SHARES", (1.0,)),
    "item weights": ("refine.matrix_passes._weights", lambda evidence, before, _: before),
    "a matrix as a table": ("refine.matrix_passes.trace_profiles", lambda *_: None),
    "noise in rows' lengths": ("_table.similarities._noise_in_lengths", lambda x: np.zeros(len(x))),
    "standardising rows": ("_table.normaliser.uneven_units", lambda _: None),
    "the nuisance factor": ("refine.curves.measurements.FEWEST_SHARES", math.inf),
}


@cache
def all_cases(n, seed, folder):
    families = {
        "planted": cases.as_sets(
            partial(cases.planted, noises=("sigma 0.3", "Bernoulli")), n, seed
        ),
        "awkward": cases.as_sets(cases.awkward, n, seed),
        "bands": cases.bands(seed),
        "shapes": [*cases.shapes(n, seed), *cases.genomes(seed)],
        "bodies": cases.both_ways(cases.bodies(n, seed)),
        "tables": cases.tables(n, seed),
        "real": cases.both_ways(cases.real_sets(folder)),
    }
    return [(family, data) for family, sets in families.items() for _, data in sets]


def trial(family, data, seed):
    given, tau_of = cases.shuffled(data, seed)
    result = quiet_sabre(given, kind="similarity" if "A" in data else "table")
    tau, shape, doubts = tau_of(result.rank), str(data.get("shape", "line")), set(result.doubts)
    found = doubts & {"circle", "groups", "branches"}
    trusted = doubts == found
    return {
        "family": family,
        "error": (1 - tau) / 2 + SLACK,
        "wrong shape": shape != "none" and found != SHAPES[shape],
        "misjudged": tau < WRONG if trusted else tau >= RIGHT,
        "failed": False,  # only the sweeps have an oracle to fail against
    }


def target_of(piece):
    """The module that a piece's switch names, and the name in it."""
    target = SWITCHES[piece][0]
    target = target if target.startswith("_") else f"_engine.{target}"
    module, _, name = f"sabre_xp.{target}".rpartition(".")
    # Some modules share their names with functions, which hide them from `mock.patch`.
    return sys.modules[module], name


@contextmanager
def switched_off(piece):
    """A constant changes in the one module. A function changes wherever it was imported too."""
    home, name = target_of(piece)
    original = getattr(home, name)
    ours = [module for key, module in sys.modules.items() if key.startswith("sabre_xp")]
    holders = [each for each in ours if vars(each).get(name) is original]
    with ExitStack() as stack:
        for module in holders if callable(original) else [home]:
            stack.enter_context(mock.patch.object(module, name, SWITCHES[piece][1]))
        yield


def measure(options, piece):
    os.environ["NUMBA_NUM_THREADS"] = "1"  # the pieces run side by side
    with threadpool_limits(1), switched_off(piece) if piece else nullcontext():
        sets = all_cases(options.n, options.seed, options.data)
        chosen = pd.DataFrame(trial(family, data, options.seed) for family, data in sets)
        return pd.concat([chosen, *swept(options)], ignore_index=True)


def swept(options):
    """Yield the trials of each random sweep, in the form of the other families'."""
    for sweep in sweeps.SWEEPS:
        found = sweeps.trials(sweep, options.seed, options.n, options.count)
        yield found.assign(
            family=f"random {sweep}",
            error=(1 - found["tau"]) / 2 + SLACK,
            misjudged=found["overconfident"] | found["needless doubt"],
        )


def compared(piece, trials, whole):
    """The error without the piece over that with it, and the mistakes that it saves."""
    ratios = trials["error"] / whole["error"]
    by_family = ratios.groupby(trials["family"], sort=False).agg(gmean)
    counts = {key: f"{trials[key].sum() - whole[key].sum():+}" for key in COUNTED}
    changed = {"cases changed": int((ratios != 1).sum())}
    return {"without": piece, **by_family.map("{:.2f}".format), **counts, **changed}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "pieces", nargs="*", default=[""], help="parts of their names (default: all)"
    )
    parser.add_argument("-n", type=int, default=500)
    parser.add_argument("--count", type=int, default=60, help="problems in each sweep")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", help="a folder of .npz files, in place of the packaged sets")
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    pieces = [piece for piece in SWITCHES if any(part in piece for part in options.pieces)]
    rows = []
    with ProcessPoolExecutor() as pool:
        runs = pool.map(partial(measure, options), [None, *pieces])
        whole = next(runs)
        print(len(whole), "cases;", whole[COUNTED].sum().to_dict())
        for piece, trials in zip(pieces, runs):
            rows.append(compared(piece, trials, whole))
            print(*rows[-1].values(), sep=" | ", flush=True)
    print_table(rows)
    save(options.out, "ablation", rows)


if __name__ == "__main__":
    main()
