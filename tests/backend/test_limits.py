"""Limits that the machine sets: memory, and the threads of BLAS."""

import resource
import threading
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_limits

from sabre_xp._backend import blocks, map_blocks, memory

LIMIT = 2**32


@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("0::/seen/from/outside", "memory.max"),
        ("3:cpu:/other\n2:memory:/slurm/job", "memory/slurm/memory.limit_in_bytes"),
    ],
)
def test_a_limit_anywhere_above_the_own_control_group_counts(own, file, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=4 * LIMIT))
    (tmp_path / "own").write_text(own)
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("max\n")
    assert memory.host_free_bytes() > LIMIT
    (tmp_path / file).write_text(f"{LIMIT}\n")
    assert memory.host_free_bytes() < LIMIT


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux reports the data segment")
def test_the_limit_on_the_data_segment_counts():
    before = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(
        resource.RLIMIT_DATA, (psutil.Process().memory_info().data + 2**28, before[1])
    )
    try:
        assert memory.host_free_bytes() <= 2**28 + 2**24
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)


def test_a_limit_that_blas_keeps_for_each_thread_reaches_the_workers(monkeypatch):
    own = threading.local()

    mkl = SimpleNamespace(internal_api="mkl", set_num_threads=partial(setattr, own, "threads"))
    libraries = SimpleNamespace(lib_controllers=[mkl], limit=lambda limits: nullcontext())
    monkeypatch.setattr(blocks, "_blas", lambda: libraries)
    assert list(map_blocks(lambda _: own.threads, range(8), np.empty(0))) == [1] * 8


def test_a_limit_for_the_process_is_put_back_after_nested_pools():
    def threads(_=None):
        return max(library["num_threads"] for library in blocks._blas().info())

    def nested(_):
        return max(map_blocks(threads, range(2), np.empty(0)))

    with threadpool_limits(2, "blas"):
        before = threads()
        assert list(map_blocks(nested, range(2), np.empty(0))) == [1, 1]
        assert threads() == before
