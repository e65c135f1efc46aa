"""Refuse a job that cannot fit before any of it runs."""

from pathlib import Path

import psutil

from .._errors import TooLargeError
from .choice import Backend

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def host_free_bytes() -> int:
    """Free memory, within the limits set on this container and this process."""
    process = psutil.Process()
    used = process.memory_info()
    free = [psutil.virtual_memory().available]
    for path in map(Path, CONTAINER_LIMITS):
        if path.exists() and (limit := path.read_text().strip()).isdigit():
            # Pages of mapped files count as resident, but give way when memory is short.
            free.append(int(limit) - used.rss + getattr(used, "shared", 0))
    if hasattr(process, "rlimit") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(address_space - used.vms)
    return max(min(free), 0)


def require_memory(needed: float, job: str, remedy: str, backend: Backend | None = None) -> None:
    """Raise unless `needed` bytes are free on `backend` (None: on the host)."""
    if backend is None or backend.name == "numpy":
        free, where = host_free_bytes(), "memory"
    elif (on_device := backend.free_bytes()) is not None:
        free, where = on_device, "GPU memory"
    else:
        return
    if needed > free:
        raise TooLargeError(
            f"{job} needs about {needed / 1e9:.3g} GB of {where}, "
            f"and {free / 1e9:.3g} GB is free. {remedy}"
        )
