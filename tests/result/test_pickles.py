"""Results that were pickled with a released version load, and give the same answers."""

import lzma
import pickle
import subprocess
import sys

import pytest

from sabre_xp import load
from sabre_xp._result.saving.state import KINDS

from ..support.stored import DATA, assert_same_answers


def stored(name):
    return pickle.loads(lzma.decompress((DATA / name).read_bytes()))


# Never write these again.
STORED = stored("results-1.xz")  # pickles of version 1, by commit 34d08b4
PLAIN_STATE = {
    "7aa6299": stored("results-2.xz"),  # pickles of version 2, and files of version 1
    "0d35781": stored("results-3.xz"),  # files of version 2, and pickles of the same state
}


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_gives_the_same_answers(name, tmp_path):
    pickled, new, expected = STORED[name]
    loaded = pickle.loads(pickled)
    loaded.reversed().save(tmp_path / "again.npz")
    again = load(tmp_path / "again.npz").reversed()
    for result in (loaded, pickle.loads(pickle.dumps(loaded)), again):
        assert_same_answers(result, new, expected)
    assert b"sabre_xp._" not in pickle.dumps(loaded)


def test_a_stored_result_loads_before_the_package_is_imported():
    largest = max((pickled for pickled, *_ in STORED.values()), key=len)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    run = subprocess.run([sys.executable, "-c", code], input=largest, capture_output=True)
    assert run.stdout.startswith(b"Seriation("), run.stderr


def test_the_stored_results_have_every_kind_of_part():
    pickles = b"".join(pickled for pickled, *_ in PLAIN_STATE["0d35781"].values())
    assert [kind for kind in KINDS if kind.encode() not in pickles] == ["table model"]  # version 1


@pytest.mark.parametrize(
    ("commit", "name"), [(commit, name) for commit in PLAIN_STATE for name in PLAIN_STATE[commit]]
)
def test_a_pickle_of_plain_state_and_its_saved_file_give_the_same_answers(commit, name, tmp_path):
    pickled, saved, new, expected = PLAIN_STATE[commit][name]
    (tmp_path / "saved.npz").write_bytes(saved)
    assert_same_answers(pickle.loads(pickled), new, expected)
    assert_same_answers(load(tmp_path / "saved.npz"), new, expected)
