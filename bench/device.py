"""What a call would ask of a GPU, counted on the emulated device. It needs `.ci/cupy.txt`."""

import argparse
import signal
import sys
import time
import traceback
from collections import Counter
from functools import partial
from pathlib import Path

import array_api_strict
from common import print_table, quiet_sabre, save, timed
from kernels import hard_matrices

from sabre_xp import models
from sabre_xp._backend import Backend, choose_backend, cuda
from sabre_xp._kernels.nearest import nearest_neighbours

sys.path.append(str(Path(__file__).parents[1]))  # the emulated device is part of the tests
from tests.support import cpucuda

SAMPLE_SECONDS = 0.002


def warped(n):
    return models.plant(models.warped(), n, sigma=0.3, dtype="float32")


def calls():
    """Each with its name, its data and its options."""
    yield "a matrix of 3,000 items", warped(3000).matrix, {}
    yield "8,000 items on the device", choose_backend("cupy").put(warped(8000).matrix), {}
    yield "paper, 2,000 items", warped(2000).matrix, {"method": "paper"}
    on_device = choose_backend("cupy").put(warped(8000).matrix)
    yield "paper, 8,000 items on the device", on_device, {"method": "paper"}
    del on_device
    table = models.plant_table(30_000, 100, sigma=0.3, dtype="float32").table
    yield "a table of 30,000 x 100", table, {"kind": "table"}


def counts(card):
    """The launches and waits of each call, and its bytes as multiples of the input's."""
    for name, data, options in calls():
        cuda.pool_bytes(release=True)
        card.peak.value = card.traffic.value = 0
        with card.watching() as events:
            quiet_sabre(data, backend="cupy", **options)
        kernels = [event.name for event in events if event.is_launch]
        moved = {
            way: sum(event.size for event in events if event.name == way) / data.nbytes
            for way in ("upload", "download")
        }
        yield {
            "call": name,
            "kernels": len(set(kernels)),
            "launches": len(kernels),
            "waits": sum(event.name == "sync" for event in events),
            "traffic": card.traffic.value / data.nbytes,
            "peak": card.peak.value / data.nbytes,
        } | moved


def instructions(card, n):
    """What pruning leaves of the max over k."""
    for name, problem in ({"warped": warped(n)} | hard_matrices(n, "float32")).items():
        gram = choose_backend("cupy").put(problem.matrix @ problem.matrix.T)
        card.instructions.value = 0
        nearest_neighbours(gram)
        yield {"matrix": name, "PTX instructions / n^3": card.instructions.value / n**3}


def seconds_on_the_host(work):
    """The time that some work spends outside array-api-strict, which stands in for a device."""
    seconds, last = Counter(), time.perf_counter()

    def sample(_, frame):
        nonlocal last
        files = (each.f_code.co_filename for each, _ in traceback.walk_stack(frame))
        place = "device" if any("array_api_strict" in file for file in files) else "host"
        now = time.perf_counter()
        seconds[place] += now - last
        last = now

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, SAMPLE_SECONDS, SAMPLE_SECONDS)
    work()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds["host"]


def host_shares():
    """The time of the work that no device can take over, as a share of the call on NumPy."""
    for n in (2000, 8000):
        A = warped(n).matrix
        on_device = array_api_strict.asarray(A, device=array_api_strict.Device("device1"))
        row = {"n": n}
        for method in ("auto", "paper"):
            run = partial(quiet_sabre, method=method)
            whole = min(timed(partial(run, A), Backend.host())[1] for _ in range(3))
            row[f"host share, {method}"] = seconds_on_the_host(partial(run, on_device)) / whole
        yield row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=4000, help="items for the count of instructions")
    parser.add_argument("--out", default="bench-results", help="folder for the JSON")
    options = parser.parse_args()
    if lacking := cpucuda.lacking():
        parser.exit(2, f"The emulated device needs {', '.join(lacking)}.\n")
    card = cpucuda.install()
    report = {}
    parts = {"counts": counts(card), "max over k": instructions(card, options.n)}
    for name, rows in (parts | {"host": host_shares()}).items():
        report[name] = list(rows)
        print_table(report[name])
    save(options.out, "device", report)


if __name__ == "__main__":
    main()
