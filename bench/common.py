"""What the benchmarks share: the oracle, timing, and reports."""

import json
import platform
import time
import tracemalloc
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

import sabre_xp
from sabre_xp import SeriationWarning, models, sabre
from sabre_xp._backend import Backend, cuda, spans, to_host
from sabre_xp._backend.blocks import thread_count
from sabre_xp._progress import Listener

KERNELS = [
    "linear",
    "vanishing",
    "jump",
    "plateaus",
    "band",
    "bell",
    "warped",
    "widening",
    "product",
    "blocks",
]
HUB = 0.3  # of the way along the order
ORACLE_PLACES = 2000  # above this n the oracle tries evenly spaced places, not all


def ranks(values):
    return np.argsort(np.argsort(values, kind="stable"))


def quiet_sabre(matrix, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeriationWarning)
        return sabre(matrix, progress=False, **options)


def oracle_rank(problem, kernel, noise="gaussian", sigma=0.1, intensity=1.0):
    """Ranks of posterior means that know the kernel, the noise and every other item's place."""
    matrix, truth = to_host(problem.matrix), to_host(problem.truth).astype(float)
    n = len(truth)
    places = np.unique(truth)[:: -(-n // ORACLE_PLACES)]
    mean = intensity * kernel(np.minimum.outer(truth, places), np.maximum.outer(truth, places), n)
    if noise == "gaussian":
        slope, offset = mean / sigma**2, mean**2 / (2 * sigma**2)
    elif noise == "poisson":
        slope, offset = np.log(mean + 1e-9), mean
    else:
        slope, offset = np.log((mean + 1e-9) / (1 - mean)), -np.log1p(-mean)
    position = np.empty(n)
    for rows in spans(n, 1000):
        scores = matrix[rows] @ slope - offset.sum(axis=0)
        posterior = np.exp(scores - scores.max(axis=1, keepdims=True))
        position[rows] = posterior @ places / posterior.sum(axis=1)
    return ranks(position)


def hub(low, high, n):
    """A band that fades on both sides of one place. Its Fiedler vector sits on the faint end."""
    beyond = np.maximum(high / n - HUB, 0) + np.maximum(HUB - low / n, 0)
    return np.exp(-(high - low) / (0.3 * n) - 3 * beyond)


def kernel_named(name):
    return hub if name == "hub" else getattr(models, name)()


class StageTimer(Listener):
    """Seconds spent in each stage, not counting the stages inside it."""

    def __init__(self, backend):
        self.seconds, self._backend = Counter(), backend
        self._stages, self._last = ["other"], time.perf_counter()

    def enter(self, stage):
        self.close()
        self._stages.append(stage)

    def leave(self):
        self.close()
        self._stages.pop()

    def close(self):
        self._backend.synchronize()
        now = time.perf_counter()
        self.seconds[self._stages[-1]] += now - self._last
        self._last = now


def timed(work, backend):
    backend.synchronize()
    start = time.perf_counter()
    result = work()
    backend.synchronize()
    return result, time.perf_counter() - start


def unit_seconds():
    """The unit of time: one float32 A @ A.T at n = 4,000."""
    matrix = np.ones((4000, 4000), np.float32)
    return min(timed(lambda: matrix @ matrix.T, Backend.host())[1] for _ in range(4))


def peak_bytes(work, backend):
    """Beyond what is held already: on the GPU for CuPy, and otherwise on the host."""
    if backend.name == "cupy":
        before = cuda.pool_bytes(release=True)
        work()
        return cuda.pool_bytes() - before
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def hardware(backend_name="numpy"):
    cpu, listing = platform.processor(), Path("/proc/cpuinfo")
    if listing.exists():
        names = [line for line in listing.read_text().splitlines() if line.startswith("model name")]
        cpu = names[0].partition(": ")[2] if names else cpu
    return {
        "cpu": cpu,
        "threads": thread_count(),
        "memory GB": round(psutil.virtual_memory().total / 1e9),
        "gpu": cuda.describe() if backend_name == "cupy" else None,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "sabre_xp": sabre_xp.__version__,
    }


def markdown(rows):
    """Dictionaries as a Markdown table."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[cell(row.get(key, "")) for key in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(columns, *cells)]
    lines = (columns, ["-" * width for width in widths], *cells)
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def print_table(rows):
    print(f"\n{markdown(rows)}", end="", flush=True)


def cell(value):
    return f"{value:.3g}" if isinstance(value, float | np.floating) else str(value)


def save(folder, name, report, figure=None):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.json").write_text(json.dumps(report, indent=1, default=float) + "\n")
    if figure is not None:
        figure.savefig(folder / f"{name}.png", dpi=90)
    print(f"\nSaved {folder / name}.json{' and .png' * (figure is not None)}")
