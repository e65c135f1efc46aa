"""The instructions that the max over k runs on the emulated device. It needs `.ci/cupy.txt`."""

import argparse
import sys
from pathlib import Path

from common import print_table
from kernels import hard_matrices

from sabre_xp import models
from sabre_xp._backend import choose_backend
from sabre_xp._paper.nearest import nearest_neighbours

sys.path.append(str(Path(__file__).parents[1]))  # the emulated device is part of the tests
from tests.support import cpucuda


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=4000)
    n = parser.parse_args().n
    if lacking := cpucuda.lacking():
        parser.exit(2, f"The emulated device needs {', '.join(lacking)}.\n")
    card, rows = cpucuda.install(), []
    warped = models.plant(models.warped(), n, sigma=0.3, dtype="float32")
    for name, problem in ({"warped": warped} | hard_matrices(n, "float32")).items():
        gram = choose_backend("cupy").put(problem.matrix @ problem.matrix.T)
        card.instructions.value = 0
        nearest_neighbours(gram)
        rows.append({"matrix": name, "PTX instructions / n^3": card.instructions.value / n**3})
    print_table(rows)


if __name__ == "__main__":
    main()
