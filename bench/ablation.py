"""What each piece of `adaptive` buys: the errors with that one piece switched off."""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from unittest import mock

import cases
import pandas as pd
from common import print_table, quiet_sabre, save
from scipy.stats import gmean, kendalltau
from threadpoolctl import threadpool_limits

from sabre_xp import metrics
from sabre_xp._refine import Placement
from sabre_xp._stages import starts


def without_start(start):
    return "_stages.starts.STARTS", tuple(other for other in starts.STARTS if other is not start)


SWITCHES = {
    "nothing": ("_stages.starts.STARTS", starts.STARTS),
    "SABRE start": without_start(starts.sabre_start),
    "chain start": without_start(starts.chain_start),
    "spectral start": without_start(starts.spectral_start),
    "roughness in the choice": ("_stages.starts.FOLDED", math.inf),
    "refinement": ("_methods.adaptive.refine", lambda view, order, discrete: Placement.at(order)),
    "stiff first pass": ("_refine.surface.STIFF_WAVES", None),
    "steps in the surface": ("_refine.surface.MOST_STEPS", 0),
    "variance by mean": ("_refine.noise.VARIANCE_BINS", 1),
    "clipping of residuals": ("_refine.noise.UNCLIPPED_SHARES", (1.0,)),
    "item weights": ("_refine.passes._weights", lambda evidence, before: before),
    "balancing": ("_refine.passes.UNEVEN", math.inf),
    "mending": ("_methods.adaptive.MENDS", 0),
    "second look for a narrow band": ("_methods.narrow.FEWEST_ITEMS", math.inf),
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


def taus(family):
    found = [(name, abs(kendalltau(quiet_sabre(A).rank, truth)[0])) for name, A, truth in family]
    return pd.DataFrame(found, columns=["name", "tau"]).groupby("name")["tau"].mean()


def measure(options, piece):
    target, replacement = SWITCHES[piece]
    n, seeds = options.n, range(options.seeds)
    planted = cases.planted(n, 0, noises=["sigma 0.1", "Bernoulli"])
    others = [cases.hard(n, seed) for seed in seeds]
    others += [cases.from_folder(options.data, 0, largest=750)]
    with mock.patch(f"sabre_xp.{target}", replacement), threadpool_limits(1):
        return over_oracle(chain(planted, cases.awkward(n, 0))), taus(chain(*others))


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
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--data", help="a folder of .npz files, of which those of up to 750 items are used"
    )
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(measure, options), SWITCHES))
    rows = [compared(piece, found, results[0]) for piece, found in zip(SWITCHES, results)]
    print_table(rows)
    save(options.out, "ablation", rows)
