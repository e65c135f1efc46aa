"""Results that were pickled with a released version load, and give the same answers."""

import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from .support.stored import answers

# Format version 1, written by commit 34d08b4. Never write it again.
STORED = pickle.loads(lzma.decompress((Path(__file__).parent / "data/results-1.xz").read_bytes()))


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_gives_the_same_answers(name):
    pickled, new, (arrays, words) = STORED[name]
    loaded = pickle.loads(pickled)
    for result in (loaded, pickle.loads(pickle.dumps(loaded))):
        found, said = answers(result, np.array(new))
        assert said == words
        assert found.keys() == arrays.keys()
        for key, expected in arrays.items():
            np.testing.assert_allclose(found[key], expected, atol=1e-3, err_msg=key)


def test_a_stored_result_loads_before_the_package_is_imported():
    largest = max((pickled for pickled, *_ in STORED.values()), key=len)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    run = subprocess.run([sys.executable, "-c", code], input=largest, capture_output=True)
    assert run.stdout.startswith(b"Seriation("), run.stderr
