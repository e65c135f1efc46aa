"""Both methods on a GPU, by stage, beside the card's limits, NumPy and the Fiedler vector.

It writes gpu.json, gpu.png, and in gpu.md the tables for the manual. A run that would not end
within --seconds is left out, and so is one that does not fit in memory.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
import peers
from common import StageTimer, cell, hardware, markdown, quiet_sabre, save, timed
from matplotlib.figure import Figure

from sabre_xp import BackendError, metrics, models
from sabre_xp._backend import Backend, choose_backend, cuda, spans
from sabre_xp._kernels.cuda import add_product, elementwise
from sabre_xp._progress import listening

SIZES = [1000, 2000, 4000, 8000, 16_000, 32_000, 64_000]
SIGMA = 0.3
LARGEST_PRODUCT = 8192  # the side at which a card is near its peak
REPEATED_SECONDS = 2  # a run that is quicker is repeated, and its best time counts
PRODUCT = "A @ A.T, card"
# The noise of a pair is a hash of its two places (SplitMix64), so the matrix is symmetric.
NOISE = """
unsigned long long bits = ((unsigned long long)low << 32 | high) * 0x9E3779B97F4A7C15ull;
bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9ull;
bits = (bits ^ bits >> 27) * 0x94D049BB133111EBull;
entry = mean + sigma * normcdfinvf(((bits ^ bits >> 31) >> 41 | 1) / 8388608.f);
"""


def drawn(n, card):
    """A shuffled `models.warped` matrix with Gaussian noise, drawn on the card, and its truth."""
    xp, truth = card.xp, models.approximate_permutation(n)
    inputs = "int32 low, int32 high, float32 mean, float32 sigma"
    add_noise = elementwise("add_noise", inputs, "float32 entry", NOISE)
    places, A = card.put(truth.astype(np.int32)), xp.empty((n, n), dtype=xp.float32)
    for rows in spans(n, 1000):
        low, high = xp.minimum(places[rows, None], places), xp.maximum(places[rows, None], places)
        mean = models.warped()(low.astype(xp.float32), high.astype(xp.float32), n)
        add_noise(low, high, mean, SIGMA, A[rows])
    return A, truth


def best_time(work, backend):
    """The result of some work, and its time. The first run compiles, and fills the memory pool."""
    result, seconds = timed(work, backend)
    if seconds < REPEATED_SECONDS:
        seconds = min(timed(work, backend)[1] for _ in range(2))
    return result, seconds


def limits(card, n):
    """What the card can do at best, on matrices of n x n."""
    import cupyx

    xp = card.xp
    A, result = xp.ones((2, n, n), dtype=xp.float32)
    halves, tiny = A.astype(xp.float16), A[0, :1]
    pinned = cupyx.zeros_pinned(A.shape, np.float32)

    def seconds(work):
        work()
        return best_time(work, card)[1]

    return {
        "memory, GB/s": 2e-9 * A.nbytes / seconds(lambda: xp.negative(A, out=result)),
        "float32, TFLOP/s": 2e-12 * n**3 / seconds(lambda: A @ A.T),
        "float16, TFLOP/s": 2e-12 * n**3 / seconds(lambda: add_product(result, halves, halves, 1)),
        "pinned upload, GB/s": 1e-9 * A.nbytes / seconds(lambda: result.set(pinned)),
        "launch, microseconds": 1e3 * seconds(lambda: [tiny + 1 for _ in range(1000)]),
    }


def runs(A, card):
    """Each run's name, back end and work, and the power of n by which its time grows."""
    host = A.get()
    yield PRODUCT, card, lambda: (A @ A.T).shape, 3
    yield "Lanczos, card", card, partial(peers.lanczos, A), 2
    for name, method, power in (("default", "auto", 2), ("paper", "paper", 3)):
        run = partial(quiet_sabre, method=method)
        yield f"{name}, card", card, partial(run, A), power
        yield f"{name}, from the host", card, partial(run, host, backend="cupy"), power
        yield f"{name}, NumPy", Backend.host(), partial(run, host), power


def measured(work, backend, truth):
    """The time of a run, with its error, and for sabre on the card the times of its stages."""
    result, seconds = best_time(work, backend)
    row = {"seconds": seconds}
    if not isinstance(result, tuple):
        row["L_max"] = metrics.max_error(getattr(result, "rank", result), truth)
    if hasattr(result, "rank") and backend.name == "cupy":
        with listening(timer := StageTimer(backend)):  # a run of its own, as it waits at each stage
            work()
        row["stages"] = dict(timer.seconds)
    return row


def rows_for(n, card, earlier, deadline):
    """A row for each run at this size that has the time, as its `earlier` rows suggest."""
    A, truth = drawn(n, card)
    for name, backend, work, power in runs(A, card):
        last = [row for row in earlier if row["run"] == name][-1:]
        expected = sum(row["seconds"] * (n / row["n"]) ** power for row in last)
        if not last:
            work()  # the first size compiles, however long that takes
        elif time.monotonic() + expected * (1 if backend.name == "numpy" else 2) > deadline:
            print(f"n = {n}, {name}: left out, for lack of time", flush=True)
            continue
        yield {"n": n, "run": name} | measured(work, backend, truth)


def benchmark(card, sizes, deadline):
    rows = []
    for n in sizes:
        cuda.pool_bytes(release=True)
        try:
            for row in rows_for(n, card, rows, deadline):
                rows.append(row)
                print(f"n = {n}, {row['run']}: {cell(row['seconds'])} s", flush=True)
        except (BackendError, MemoryError) as error:
            print(f"n = {n}: {error}")
            break
    return rows


def tables(report):
    """The limits, the times, their ratios, and the stages at the largest n of each run."""
    times = {}
    for row in report["runs"]:
        times.setdefault(row["n"], {})[row["run"]] = row["seconds"]
    ratios = {
        "paper, in products": ("paper, card", PRODUCT),
        "paper, speed over NumPy": ("paper, NumPy", "paper, card"),
        "default, speed over NumPy": ("default, NumPy", "default, card"),
        "default, time over Lanczos": ("default, card", "Lanczos, card"),
    }
    by_ratio = [
        {"n": n} | {name: at[a] / at[b] for name, (a, b) in ratios.items() if a in at and b in at}
        for n, at in times.items()
    ]
    largest = {row["run"]: row for row in report["runs"] if "stages" in row}
    by_stage = {}
    for name, row in largest.items():
        for stage, seconds in row["stages"].items():
            by_stage.setdefault(stage, {"stage (s)": stage})[f"{name}, n = {row['n']}"] = seconds
    by_run = [{"n": n} | at for n, at in times.items()]
    upload_rate = 1e9 * report["limits"]["pinned upload, GB/s"]
    for row in by_ratio:
        if seconds := times[row["n"]].get("default, from the host"):
            row["default from the host, in uploads"] = seconds * upload_rate / (4 * row["n"] ** 2)
    return "\n".join(map(markdown, ([report["limits"]], by_run, by_ratio, [*by_stage.values()])))


def draw(report):
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name in dict.fromkeys(row["run"] for row in report["runs"]):
        points = [(row["n"], row["seconds"]) for row in report["runs"] if row["run"] == name]
        axes.loglog(*zip(*points), ".--" if "NumPy" in name else "o-", label=name)
    axes.set(xlabel="n", ylabel="seconds", title=report["hardware"]["gpu"][1])
    figure.legend(loc="outside right")
    return figure


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    parser.add_argument("--seconds", type=float, default=330, help="for the whole benchmark")
    parser.add_argument("--out", default="bench-results", help="folder for the three files")
    options = parser.parse_args(arguments)
    deadline = time.monotonic() + options.seconds
    try:
        card = choose_backend("cupy")
    except BackendError as error:
        parser.exit(2, f"{error}\n")
    report = {
        "hardware": hardware("cupy"),
        "limits": limits(card, min(max(options.sizes), LARGEST_PRODUCT)),
        "runs": benchmark(card, sorted(options.sizes), deadline),
    }
    save(options.out, "gpu", report, draw(report))
    Path(options.out, "gpu.md").write_text(text := tables(report), encoding="utf-8")
    print(report["hardware"], text, sep="\n\n")


if __name__ == "__main__":
    main()
