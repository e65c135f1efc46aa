"""Whether `paper` loses accuracy to the float16 inputs of a GPU's tensor cores.

It runs on NumPy, once as it is and once with the Gram matrix's inputs rounded as a GPU rounds them.
"""

import argparse
from itertools import product
from unittest.mock import patch

import cases
import numpy as np
import pandas as pd
from common import KERNELS, kernel_named, print_table, quiet_sabre, save
from scipy.stats import gmean

from sabre_xp import metrics, models
from sabre_xp._kernels import gram

ITEMS = 1200
NOISES = [{"sigma": sigma} for sigma in (0, 0.003, 0.03, 0.3)] + [{"noise": "bernoulli"}]
OUTLIERS = (10, 1e3, 1e6)  # each the size of five entries, where the signal is under 1
LARGEST_MAP = 3000


def both_ways(matrix):
    """The result from the entries as they are, and that from the rounded ones."""
    add_band = gram._host_add_band

    def add_rounded(total, band, side, bound):
        if bound is not None:
            gain = gram.half_gain(bound)
            band = (band * gain).astype(np.float16).astype(np.float32) / gain
        return add_band(total, band, side, bound)

    matrix = matrix.astype(np.float32)
    plain = quiet_sabre(matrix, method="paper")
    with patch.object(gram, "_host_add_band", add_rounded):
        return plain, quiet_sabre(matrix, method="paper")


def planted_errors(matrix, truth):
    # Two places of slack keep near-exact cases comparable.
    return [metrics.max_error(each.position, truth) + 2 / ITEMS for each in both_ways(matrix)]


def errors(seeds, folder):
    """Each case's family and its two errors: L_max, or for a contact map one minus tau."""
    for name, seed in product(KERNELS, range(seeds)):
        for noise in NOISES:
            problem = models.plant(kernel_named(name), ITEMS, seed=seed, **noise)
            family = " ".join(map(str, *noise.items()))
            yield f"planted, {family}", *planted_errors(problem.matrix, problem.truth)
        for size in OUTLIERS:
            problem = models.plant(kernel_named(name), ITEMS, sigma=0.03, seed=seed)
            i, j = np.random.default_rng(seed).integers(0, ITEMS, (2, 5))
            problem.matrix[i, j] = problem.matrix[j, i] = size
            yield f"outliers of {size:g}", *planted_errors(problem.matrix, problem.truth)
    for (name, data), seed in product(cases.from_folder(folder), range(seeds)):
        if name.startswith("hic") and "A" in data and len(data["A"]) <= LARGEST_MAP:
            matrix, tau = cases.shuffled(data, seed)
            results = both_ways(np.nan_to_num(matrix))
            yield "contact maps", *(1 - tau(result.rank) for result in results)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--data", help="a folder of real sets, whose hic*.npz are contact maps")
    parser.add_argument("--out", default="bench-results", help="folder for the JSON")
    options = parser.parse_args()
    frame = pd.DataFrame(errors(options.seeds, options.data), columns=["cases", "plain", "rounded"])
    rows = [
        {"cases": f"{len(ratios)} {family}", "error, rounded / plain": gmean(ratios)}
        | {"least": ratios.min(), "most": ratios.max()}
        for family, ratios in (frame.rounded / frame.plain).groupby(frame.cases, sort=False)
    ]
    print_table(rows)
    save(options.out, "rounding", rows)


if __name__ == "__main__":
    main()
