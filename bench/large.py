"""Jobs with no dense matrix in memory, and the start-up time of the command."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
from common import hardware, print_table, quiet_sabre, save, unit_seconds
from scipy.stats import kendalltau

from sabre_xp import metrics, models

CHUNK, WIDTH = 2500, 0.25


def draw_chunk(places, block_info):
    rows, columns = (slice(*span) for span in block_info[None]["array-location"])
    return models.plant_block(models.band(WIDTH), places, rows, columns, sigma=0.3, dtype="float32")


def on_dask(n=50_000):
    """Chunks are drawn on demand, in every pass, by two workers of 2 GB."""
    import dask
    import dask.array as da
    from distributed import Client, LocalCluster

    truth = models.approximate_permutation(n)
    # The `warped` kernel is a band along a stretched axis, and much quicker to draw as one.
    places = -WIDTH * n * np.log(models.warped(WIDTH)(np.zeros(n), truth, n))
    chunks, meta = da.core.normalize_chunks(CHUNK, (n, n)), np.empty((0, 0), "float32")
    matrix = da.map_blocks(partial(draw_chunk, places), chunks=chunks, meta=meta)
    local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    workers = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB", "processes": True}
    # By default Dask makes its workers hand back every temporary, and fault its pages in again.
    malloc = {"MALLOC_TRIM_THRESHOLD_": 2**28, "MALLOC_MMAP_THRESHOLD_": 2**25}
    dask.config.set({f"distributed.nanny.pre-spawn-environ.{k}": v for k, v in malloc.items()})
    with LocalCluster(**workers, **local) as cluster, Client(cluster):
        return ordered(matrix, truth)


def sparse_band(n=100_000):
    problem = models.plant_sparse(models.band(), n, degree=100)
    return ordered(problem.matrix, problem.truth)


def sparse_map(n=30_000):
    """Like Hi-C: counts fall as one over the distance."""
    problem = models.plant_sparse(models.power_law(1), n, degree=100)
    return ordered(problem.matrix, problem.truth)


def ordered(matrix, truth):
    quiet_sabre(models.plant_sparse(models.band(), 2000, degree=30).matrix)  # loads the kernels
    one, start = unit_seconds(), time.perf_counter()
    rank = quiet_sabre(matrix).rank
    unit = 1 if sys.platform == "darwin" else 1024
    return {
        "n": len(truth),
        "units": (time.perf_counter() - start) / one,
        "peak GB of this process": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9,
        "L_max": metrics.max_error(rank, truth),
        "tau": f"{abs(kendalltau(rank, truth).statistic):.4f}",
    }


def start_up(n=200):
    """The whole command, first with an empty cache of compiled kernels."""
    with tempfile.TemporaryDirectory() as folder:
        matrix = models.plant(models.warped(), n, sigma=0.3, dtype="float32").matrix
        np.save(f"{folder}/A.npy", matrix)
        np.savetxt(f"{folder}/A.csv", matrix, delimiter=",", fmt="%.4f")

        def seconds(name):
            command = [sys.executable, "-m", "sabre_xp", "order", f"{folder}/{name}"]
            start = time.perf_counter()
            subprocess.run(
                command,
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                check=True,
                capture_output=True,
            )
            return time.perf_counter() - start

        first = seconds("A.npy")
        later = {f"{name} (s)": min(seconds(name) for _ in range(4)) for name in ("A.npy", "A.csv")}
        return {"n": n, "first run (s)": first} | later


JOBS = {"dask": on_dask, "sparse-band": sparse_band, "sparse-map": sparse_map, "start-up": start_up}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=list(JOBS))
    parser.add_argument("-n", type=int)
    parser.add_argument("--out", default="bench-results")
    options = parser.parse_args()
    result = JOBS[options.job](options.n) if options.n else JOBS[options.job]()
    print_table([result])
    save(options.out, options.job, {"hardware": hardware(), "result": result})
