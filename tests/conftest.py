import os

import array_api_strict
import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from sabre_xp._backend import Backend, choose_backend

from .support import fake_cupy
from .support.tools import has_gpu, need

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_configure(config):
    if config.getoption("numprocesses", None):  # the workers inherit this, and share the cores
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and not has_gpu():
        pytest.skip("no CUDA device")


@pytest.fixture
def fake_gpu():
    need("cupy", "g++")
    with fake_cupy.installed() as state:
        yield state


@pytest.fixture(
    params=["numpy", "strict", "fake-cupy", "torch", pytest.param("cupy", marks=pytest.mark.gpu)]
)
def backend(request):
    """Every back end: NumPy, a simulated device, the CuPy stand-in, PyTorch, and a real GPU."""
    if request.param == "strict":
        return Backend(array_api_strict, array_api_strict.Device("device1"))
    if request.param == "torch":
        return Backend.of(pytest.importorskip("torch").asarray(np.empty(0)))
    if request.param == "fake-cupy":
        request.getfixturevalue("fake_gpu")
    return choose_backend(request.param.removeprefix("fake-"))
