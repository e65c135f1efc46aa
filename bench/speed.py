"""Time, memory and error of sabre and its peers, on the same planted matrices."""

import argparse
from functools import partial

import numpy as np
import peers
from common import (
    KERNELS,
    StageTimer,
    cell,
    hardware,
    kernel_named,
    oracle_rank,
    peak_bytes,
    print_table,
    quiet_sabre,
    save,
    timed,
)
from kernels import kernel_rates
from matplotlib.figure import Figure

from sabre_xp import BackendError, InputError, metrics, models
from sabre_xp._backend import Backend, choose_backend
from sabre_xp._progress import listening

LARGEST_GRAM = 8000  # beyond this, the time of one Gram matrix is scaled up by n^3
SIZES = [100, 300, 1000, 2500, 4000, 8000, 20_000, 40_000]
LARGEST_PAPER = 8000  # unless --sizes asks for more, as its time grows as n^3


def gram_seconds(matrix, backend):
    size = min(len(matrix), LARGEST_GRAM)
    part = backend.put(np.ascontiguousarray(matrix[:size, :size]))
    return timed(lambda: part @ part.T, backend)[1] * (len(matrix) / size) ** 3


def measure_sabre(problem, method, backend, repeats):
    """The quickest of some runs. A Gram matrix is timed beside each, under the same load."""
    run = partial(quiet_sabre, problem.matrix, method=method, backend=backend.name)
    peak = peak_bytes(run, backend)  # this run also warms up
    runs, grams = [], []
    for _ in range(repeats):
        grams.append(gram_seconds(problem.matrix, backend))
        with listening(timer := StageTimer(backend)):
            result, seconds = timed(run, backend)
        runs.append((seconds, dict(timer.seconds)))
    seconds, stages = min(runs, key=lambda run: run[0])
    extras = {"Grams": seconds / min(grams), "peak / A": peak / problem.matrix.nbytes}
    if method == "paper":
        extras["stage 2 / all"] = stages["calibration"] / seconds  # calibration ends with stage 2
    name = f"sabre {method}" if backend.name == "numpy" else f"sabre {method}, {backend.name}"
    return name, result.rank, seconds, extras, stages


def measure_peer(problem, name, peer, repeats):
    runs = [timed(partial(peer, problem.matrix), Backend.host())]
    while len(runs) < repeats and runs[0][1] < 10:
        runs.append(timed(partial(peer, problem.matrix), Backend.host()))
    rank, seconds = min(
        (found if isinstance(found, tuple) else (found, time) for found, time in runs),
        key=lambda run: run[1],
    )
    return name, rank, seconds, {}, None


def benchmark(options):
    backend, kernel = choose_backend(options.backend), kernel_named(options.kernel)
    # A GPU is measured beside NumPy on the same machine, which comes first.
    backends = [Backend.host(), backend] if backend.name != "numpy" else [backend]
    others = {
        name: entry
        for name, entry in peers.installed().items()
        if options.peers == "all" or (options.peers == "lanczos" and name.startswith("Lanczos"))
    }
    sizes = options.sizes or SIZES
    paper_sizes = [n for n in sizes if options.sizes or n <= LARGEST_PAPER]
    results, stage_rows, kernel_rows = [], [], []
    for n in sizes:
        methods = [method for method in options.method if method != "paper" or n in paper_sizes]
        if not methods:
            continue
        problem = models.plant(kernel, n, sigma=options.sigma, dtype=options.dtype)
        best = metrics.max_error(oracle_rank(problem, kernel, sigma=options.sigma), problem.truth)
        runs = [
            measure_sabre(problem, method, each, options.repeats)
            for method in methods
            for each in backends
        ]
        runs += [
            measure_peer(problem, name, peer, options.repeats)
            for name, (peer, largest) in others.items()
            if n <= largest
        ]
        for name, rank, seconds, extras, stages in runs:
            error = metrics.max_error(rank, problem.truth)
            results.append(
                {"n": n, "method": name, "seconds": seconds, "time / first": seconds / runs[0][2]}
                | {"L_max": error, "L_max / oracle": error / max(best, 1 / n)}
                | extras
            )
            print(
                *(f"{key} {cell(value)}" for key, value in results[-1].items()),
                sep=", ",
                flush=True,
            )
            if stages:
                stage_rows.append({"run": f"{name}, n = {n}"} | stages)
        if "paper" in methods and n == max(paper_sizes):
            for each in backends:
                kernel_rows += kernel_rates(problem.matrix, options.sigma, each, options.repeats)
    tables = {"results": results, "stages": stage_rows, "kernels": kernel_rows}
    return {"hardware": hardware(backend.name)} | tables


def curves(results, key):
    for name in dict.fromkeys(row["method"] for row in results):
        yield name, *zip(*((row["n"], row[key]) for row in results if row["method"] == name))


def draw(results):
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for axes, key in zip(figure.subplots(1, 2), ("seconds", "L_max")):
        for name, sizes, values in curves(results, key):
            axes.loglog(sizes, values, "o-" if name.startswith("sabre") else ".--", label=name)
        axes.set(xlabel="n", ylabel=key)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=["numpy", "cupy", "auto"], default="numpy")
    parser.add_argument(
        "--method", nargs="+", default=["auto", "paper"], help="one or more of sabre's"
    )
    parser.add_argument("--sizes", nargs="+", type=int, help=f"default: {SIZES}")
    parser.add_argument("--kernel", choices=KERNELS, default="warped")
    parser.add_argument("--sigma", type=float, default=0.3)
    parser.add_argument("--dtype", choices=["float32", "float64"], default="float32")
    parser.add_argument("--peers", choices=["all", "lanczos", "none"], default="lanczos")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--out", default="bench-results", help="folder for the JSON and the plot")
    options = parser.parse_args()
    try:
        report = benchmark(options) | {"options": vars(options)}
    except (BackendError, InputError) as error:
        parser.exit(2, f"{error}\n")

    print(report["hardware"])
    print_table(report["results"])
    stages = dict.fromkeys(key for row in report["stages"] for key in row if key != "run")
    print_table(
        [
            {"stage (s)": stage} | {row["run"]: row.get(stage, "") for row in report["stages"]}
            for stage in stages
        ]
    )
    if report["kernels"]:
        print("\nThe kernels of the paper's method, in billions of operations a second:")
        print_table(report["kernels"])
    for name, sizes, seconds in curves(report["results"], "seconds"):
        if len(sizes) > 1 and name.startswith("sabre"):
            print(
                f"\n{name}: time grows as n^{np.polyfit(np.log(sizes), np.log(seconds), 1)[0]:.2f}"
            )
    save(options.out, "speed", report, draw(report["results"]))


if __name__ == "__main__":
    main()
