"""`sabre-xp info`: what can run here, and whether it gives NumPy's results."""

import platform
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from .. import __version__, models, paper
from .._api.sabre import sabre
from .._backend import Backend, choose_backend, cuda, to_host
from .._backend.blocks import thread_count
from .._backend.memory import host_free_bytes
from .._errors import BackendError
from .._kernels import gram_matrix
from .._kernels.nearest import nearest_neighbours, portable_nearest_neighbours

SIGMA = 0.1


def describe() -> list[str]:
    """Return some lines on the versions, the threads, the memory and any GPU."""
    lines = [
        f"sabre_xp {__version__}, Python {platform.python_version()}, {platform.machine()}",
        f"numpy: NumPy {np.__version__}, Numba {version('numba')}, {thread_count()} threads, "
        f"{host_free_bytes() / 1e9:.1f} GB free",
    ]
    try:
        return lines + [f"cupy: {line}" for line in cuda.describe()]
    except BackendError as error:
        return [*lines, f"cupy: not usable. {error}"]


def check(n: int) -> int:
    """Run each stage on NumPy and on the GPU, and return the exit status: 1 if any differs."""
    host = Backend.host()
    other = choose_backend("auto")
    if other.name == host.name:
        print("\nWith no GPU both columns are NumPy, the second with the portable max over k.")
    times = f"{'numpy (s)':>10}{other.name + ' (s)':>10}{'first call':>12}"
    print(f"\n{f'n = {n}':29}{times}  difference")
    if other.name == "cupy":
        cuda.announce_compiling()
    return _compare(host, other, n)


def _compare(host: Backend, other: Backend, n: int) -> int:
    """Print a line for each stage on both back ends, and return 1 if any result differs."""
    failed, compiling = False, 0.0
    for dtype in ("float32", "float64"):
        for name, (run, inputs, tolerance) in _stages(n, dtype).items():
            expected, _, host_seconds = _timed(host, run, inputs)
            if run is nearest_neighbours and other.name == host.name:
                run = portable_nearest_neighbours
            found, first, seconds = _timed(other, run, inputs)
            compiling += max(first - seconds, 0)
            difference = np.abs(found - expected).mean() / max(np.abs(expected).mean(), 1e-30)
            agrees = bool(difference <= tolerance)
            failed |= not agrees
            verdict = "ok" if agrees else f"FAILED (over {tolerance})"
            print(
                f"{name:20}{dtype:9}{host_seconds:10.3f}{seconds:10.3f}{first:12.3f}"
                f"  {difference:.1e} {verdict}"
            )
    print(f"First calls took {compiling:.1f} s more in all, mostly to compile or load kernels.")
    return int(failed)


def _stages(n: int, dtype: str) -> dict[str, tuple[Callable[..., Any], list[np.ndarray], float]]:
    """Return each stage, its inputs, and the mean relative difference that rounding may cause."""
    A = models.plant(models.warped(), n, sigma=SIGMA, dtype=dtype).matrix
    centred = A - A.mean()
    D = paper.estimate_distance(A)
    deltas = paper.calibrate(D)
    H = paper.aggregate_bisections(D, *deltas[:3])
    delta4 = deltas[1]  # the calibrated one is zero, which would leave the proxies unchecked
    return {
        "Gram matrix": (gram_matrix, [A], 1e-5),
        # Only a GPU rounds, and only float32. NumPy gives the plain product.
        "Gram, tensor cores": (partial(gram_matrix, bound=np.abs(centred).max()), [centred], 1e-4),
        "max over k": (nearest_neighbours, [gram_matrix(A)], 0),
        "distances": (paper.estimate_distance, [A], 1e-3),
        "bisections": (lambda D: paper.aggregate_bisections(D, *deltas[:3]), [D], 0),
        "comparison sums": (
            lambda H, D, A: paper.reevaluate_comparisons(H, D, A, SIGMA / 5, delta4),
            [H, D, A],
            1e-3,
        ),
        "default method": (lambda A: sabre(A, progress=False).rank, [A], 1e-2),
    }


def _timed(
    backend: Backend, run: Callable[..., Any], inputs: list[np.ndarray]
) -> tuple[np.ndarray, float, float]:
    """Return the result, and the seconds of a first call, which compiles, and of a second."""
    arrays = [backend.put(array) for array in inputs]
    seconds = []
    for _ in range(2):
        start = time.perf_counter()
        result = run(*arrays)
        backend.synchronize()
        seconds.append(time.perf_counter() - start)
    return to_host(result).astype(float), seconds[0], seconds[1]
