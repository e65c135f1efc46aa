"""Refuse a job that cannot fit before any of it runs, or move it to where it can."""

import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import psutil

from .._errors import DeviceFullError, SeriationWarning, TooLargeError
from .choice import Backend

T = TypeVar("T")

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def host_free_bytes() -> int:
    """Return the free memory, within the limits set on this container and this process."""
    process = psutil.Process()
    used = process.memory_info()
    free = [psutil.virtual_memory().available]
    # Pages of mapped files count as resident, but give way when memory is short.
    free += [limit - used.rss + getattr(used, "shared", 0) for limit in _group_limits()]
    if hasattr(process, "rlimit"):
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) > 0:
                free.append(limit - taken)
    return max(min(free), 0)


def _group_limits() -> Iterator[int]:
    """Yield the memory limits of this process's control group, and of each group above it.

    Slurm and systemd nest them.
    """
    if not OWN_GROUPS.exists():
        return
    for line in OWN_GROUPS.read_text().splitlines():
        _, controllers, own = line.split(":", 2)
        if not controllers:  # version 2 has one tree for all controllers
            root, name = GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root = GROUPS / "memory"
            name = "memory.limit_in_bytes"
        else:
            continue
        group = Path(own.lstrip("/"))
        for folder in (group, *group.parents):
            file = root / folder / name
            if os.access(file, os.R_OK) and (limit := file.read_text().strip()).isdigit():
                yield int(limit)


def require_memory(needed: float, job: str, remedy: str, backend: Backend | None = None) -> None:
    """Raise unless `needed` bytes are free on `backend` (None: on the host)."""
    if backend is None or backend.name == "numpy":
        free = host_free_bytes()
        where = "memory"
        error = TooLargeError
    else:
        free = backend.available_bytes(int(needed))
        where = "GPU memory"
        error = DeviceFullError
    if int(needed) > free:
        raise error(
            f"{job} needs about {needed / 1e9:.3g} GB of {where}, "
            f"and {free / 1e9:.3g} GB is free. {remedy}"
        )


def falling_back(job: Callable[[str | None], T], backend: str | None) -> T:
    """Return `job(backend)`. If that is "auto" and a GPU proves too small, use the CPU."""
    try:
        return job(backend)
    except DeviceFullError:
        if backend != "auto":
            raise
    note = "The job does not fit in the GPU's free memory, so it runs on the CPU."
    warnings.warn(note, SeriationWarning, stacklevel=3)
    return job("numpy")
