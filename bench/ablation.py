"""What each piece of `adaptive` buys: the errors with that one piece switched off."""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from unittest import mock

import cases
import numpy as np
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
    "keeping a sharper start": ("_methods.adaptive.BLURRED", math.inf),
}


def over_oracle(family):
    """Mean displacements, which vary much less from seed to seed than the largest one."""
    return gmean(
        [
            (metrics.l1(quiet_sabre(matrix).rank, truth) + 0.5) / (metrics.l1(best, truth) + 0.5)
            for _, matrix, truth, best in family
        ]
    )


def mean_tau(family):
    taus = [abs(kendalltau(quiet_sabre(A).rank, truth).statistic) for _, A, truth in family]
    return f"{np.mean(taus):.3f}" if taus else ""


def measure(options, piece):
    target, replacement = SWITCHES[piece]
    n, seeds = options.n, range(options.seeds)
    with mock.patch(f"sabre_xp.{target}", replacement), threadpool_limits(1):
        return {
            "without": piece,
            "planted": over_oracle(
                cases.planted(n, 0, noises=["sigma 0.1", "sigma 0.6", "Bernoulli"])
            ),
            "awkward": over_oracle(cases.awkward(n, 0)),
            "hard (tau)": mean_tau(case for seed in seeds for case in cases.hard(n, seed)),
            "real (tau)": mean_tau(
                case for seed in seeds for case in cases.from_folder(options.data, seed, 600)
            ),
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=400)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--data", help="a folder of .npz files, of which 600 items each are used")
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(measure, options), SWITCHES))
    print_table(rows)
    save(options.out, "ablation", rows)
