"""What each piece of the default method buys: the errors with that one piece switched off."""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, islice
from unittest import mock

import cases
import numpy as np
import pandas as pd
from common import print_table, quiet_sabre, save
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from sabre_xp import metrics
from sabre_xp._order.views import Views

KERNELS = ["vanishing", "product", "blocks"]  # and the awkward cases on `warped`
SWITCHES = {
    "nothing": ("_methods.engine.FURTHER_ROUNDS", 2),
    "evening out coverage": ("_summarise.matrix.coverage_gains", lambda s: np.ones(len(s.totals))),
    "sorting by whole rows": ("_summarise.matrix.regrouped", lambda *_: None),
    "SABRE's first order": ("_order.arrange.sabre_order", lambda v: np.arange(len(v.values))),
    "neighbours by rows": ("_order.views.Views.smooth", property(Views.sharp.func)),
    "trust in thin curves": ("_order.arrange.THIN", 0),
    "moving pieces": ("_graph.search.improve", lambda *_: None),
    "groups": ("_order.arrange.breaks", lambda *_: []),
    "refinement": ("_methods.engine.refine", lambda matrix, scale, start, *_: start),
    "keeping a start that the model misfits": ("_refine.passes.MISFIT", math.inf),
    "further rounds": ("_methods.engine.FURTHER_ROUNDS", 0),
    "stiff first pass": ("_refine.surface.STIFF_WAVES", None),
    "steps in the surface": ("_refine.surface.MOST_STEPS", 0),
    "variance by mean": ("_refine.noise.VARIANCE_BINS", 1),
    "clipping of residuals": ("_refine.noise.UNCLIPPED_SHARES", (1.0,)),
    "item weights": ("_refine.passes._weights", lambda evidence, before: before),
    "balancing": ("_refine.passes.UNEVEN", math.inf),
}


def over_oracle(family):
    """Mean displacements, which vary much less from seed to seed than the largest one."""
    return pd.Series(
        {
            ", ".join(name): (metrics.l1(quiet_sabre(A).rank, truth) + 0.5)
            / (metrics.l1(best, truth) + 0.5)
            for name, A, truth, best in family
        }
    )


def taus(n, folder):
    sets = [(name, {"A": A, "position": truth}) for name, A, truth in cases.hard(n, 0)]
    found = {}
    for name, data in chain(sets, cases.shapes(n, 0), cases.from_folder(folder, largest=n // 2)):
        if data.get("shape") != "none":
            matrix, tau = cases.shuffled(data, 0)
            found[name] = tau(quiet_sabre(matrix).rank)
    return pd.Series(found)


def measure(options, piece):
    target, replacement = SWITCHES[piece]
    module, _, name = f"sabre_xp.{target}".rpartition(".")
    # Some modules share their names with functions, which hide them from `mock.patch`.
    owner = Views if module.endswith("Views") else sys.modules[module]
    planted = cases.planted(options.n, 0, KERNELS, noises=["sigma 0.3", "Bernoulli"])
    with mock.patch.object(owner, name, replacement), threadpool_limits(1):
        return over_oracle(chain(planted, islice(cases.awkward(options.n, 0), 7, None))), taus(
            options.n, options.data
        )


def compared(piece, found, whole):
    """The means, and in each group the case that misses the piece most."""
    (ratios, tau), growth, loss = found, found[0] / whole[0], whole[1] - found[1]
    return {
        "without": piece,
        "error / oracle": gmean(ratios),
        "most hurt": f"{growth.idxmax()}: x {growth.max():.2f}" if growth.max() > 1.05 else "",
        "tau": f"{tau.mean():.3f}",
        "largest loss": f"{loss.idxmax()}: {loss.max():.3f}" if loss.max() > 0.005 else "",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=300)
    parser.add_argument(
        "--data", help="a folder of .npz files, of which those of up to n / 2 items are used"
    )
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        results, rows = [], []
        for piece, found in zip(SWITCHES, pool.map(partial(measure, options), SWITCHES)):
            results.append(found)
            rows.append(compared(piece, found, results[0]))
            print(*rows[-1].values(), sep=" | ", flush=True)
    print_table(rows)
    save(options.out, "ablation", rows)
