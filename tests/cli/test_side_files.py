"""The files of --before and --known, flat triangles, HDF5's corners, and what is written."""

import csv
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from sabre_xp import InputError, SeriationWarning, read
from sabre_xp._cli.main import main

NAMES = ["a", "b", "c", "Łąka", "e", "f"]
GAPS = abs(np.arange(6.0)[:, None] - np.arange(6)) + np.add.outer(*[np.arange(6) / 100] * 2)


@pytest.fixture
def order(tmp_path, monkeypatch, capsys):
    """Runs the command with a side file, and gives the cells of its lines or else its error."""
    monkeypatch.chdir(tmp_path)

    def run(flag, text, *more, encoding="utf-8", side_encoding=None):
        pd.DataFrame(GAPS, NAMES, NAMES).to_csv("gaps.csv", encoding=encoding)
        Path("side").write_bytes(
            text if type(text) is bytes else text.encode(side_encoding or encoding)
        )
        status = main(["order", "gaps.csv", "--kind=distance", "--quiet", flag, "side", *more])
        output, errors = capsys.readouterr()
        return errors if status else [line.split("\t") for line in output.splitlines()]

    return run


@pytest.mark.parametrize(
    "header", ["context,earlier than", "unit,is_older_than", "before,after", "earlier,later"]
)
def test_a_header_that_puts_the_earlier_first_is_accepted(order, header):
    assert [line[0] for line in order("--before", f"{header}\nf,e\nc,a\n")] == NAMES[::-1]


@pytest.mark.parametrize(
    "header", ["context,later than", "unit,Younger_Than", "item,after", "cut,cuts", "item,earlier"]
)
def test_a_header_that_puts_the_later_first_is_refused(order, header):
    assert "says that the later item is first" in order("--before", f"{header}\nf,e\nc,a\n")


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--known", "grave,BC,AD\na,100,\nc,,150\nf,,300\n", "line 3 has 3 cells, of which some"),
        ("--before", "a,b,\nc,,e\n", "line 2 has 3 cells"),
        ("--known", "a,1\n,2\nf,3\n", "line 2 has 2 cells, of which some"),
        ("--known", "a,2021-01-09\nc,2021-02-30\n", "'2021-02-30' in line 2 does not exist"),
        ("--known", b"PK\x05\x06" + bytes(18), "workbook"),
    ],
)
def test_the_error_names_the_cause(order, flag, text, message):
    assert message in order(flag, text)


def test_wholly_empty_columns_and_an_empty_corner_are_passed_over(order):
    for text in (",a,,1,\n,f,,6,\n", ",0\na,1\nf,6\n"):
        assert [round(float(line[1])) for line in order("--known", text)] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("side_encoding", ["cp1250", "utf-8", "utf-16"])
def test_a_side_file_is_in_the_given_encoding_or_in_unicode(order, side_encoding):
    options = {"encoding": "cp1250", "side_encoding": side_encoding}
    assert order("--known", "a,1\nŁąka,5\n", "--encoding=cp1250", **options)[3][:2] == ["Łąka", "5"]


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("1700000000123", "1700000000128"),
        ("0.12345678901234566", "0.7"),
        ("2021-01-01 00:00:00.250", "2021-01-01 00:00:00.750"),
    ],
)
def test_known_values_keep_their_digits_and_the_others_differ(order, first, last):
    values = [line[1] for line in order("--known", f"a,{first}\nf,{last}\n")]
    assert (values[0].rstrip("0"), values[-1].rstrip("0")) == (first.rstrip("0"), last.rstrip("0"))
    assert len(set(values)) == 6


def test_a_line_break_in_a_label_starts_no_row_or_formula(tmp_path):
    names = ["a\r=1+1", "\n=2", "c\r\nd", *"efg"]
    pd.DataFrame(GAPS, names, names).to_parquet(tmp_path / "in")
    assert not main(["order", str(tmp_path / "in"), "--kind=distance", "-o", str(tmp_path / "out")])
    with open(tmp_path / "out", newline="") as file:
        assert [row["item"] for row in csv.DictReader(file)] == [names[0], "'\n=2", *names[2:]]


@pytest.mark.parametrize("layout", ["strict-lower", "lower", "upper", "strict-upper"])
@pytest.mark.parametrize("suffix", [".txt", ".npy", ".parquet"])
def test_the_layout_says_which_triangle_a_run_of_numbers_is(tmp_path, layout, suffix):
    lower = np.tri(6, k=-1 if "strict" in layout else 0, dtype=bool)
    values, path = GAPS[lower if "lower" in layout else lower.T], tmp_path / f"flat{suffix}"
    writers = {".txt": np.savetxt, ".npy": np.save}
    writers.get(suffix, lambda path, x: pd.DataFrame({"d": x}).to_parquet(path))(path, values)
    found = read(path, layout=layout)
    np.testing.assert_allclose(
        found if found.ndim == 1 else found[~np.tri(6, dtype=bool)], GAPS[~np.tri(6, dtype=bool)]
    )


@pytest.mark.parametrize("block", [0, 512, 8192])
@pytest.mark.parametrize("key", ["soft", "hard", "external", "folder/square"])
def test_a_key_follows_links_behind_any_user_block(tmp_path, block, key):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = GAPS
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=block) as file:
        file["a/square"] = GAPS
        file["hard"], file["external"] = file["a/square"], h5py.ExternalLink("other.h5", "x")
        file["soft"], file["folder"] = h5py.SoftLink("/a/square"), h5py.SoftLink("/a")
    np.testing.assert_array_equal(read(tmp_path / "a.h5", key=key), GAPS)


def test_a_frame_of_pandas_in_hdf5_loses_no_column_in_silence(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["frame/block0_values"] = GAPS
        file["frame"].attrs.update(pandas_type="frame", nblocks=1)
    with pytest.warns(SeriationWarning, match="labels of a frame"):
        assert read(tmp_path / "a.h5").shape == (6, 6)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["frame/block1_values"], file["frame"].attrs["nblocks"] = GAPS[:, :1], 2
    with pytest.raises(InputError, match="frame of pandas"):
        read(tmp_path / "a.h5", table=True)


def test_a_filter_that_is_not_installed_is_no_damage(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        options = {"chunks": (6, 6), "compression": 32099, "allow_unknown_filter": True}
        file.create_dataset("x", (6, 6), float, **options).id.write_direct_chunk((0, 0), b"packed")
    with pytest.raises(InputError, match="filter that is not installed"):
        read(tmp_path / "a.h5")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("#MEGA\n!Title: x;\n[1] #a\n", {}, "MEGA file"),
        (",x,y,z\na,1,2,n.d.\nb,3,4,n.d.\nc,5,6,7\n", {"table": True}, "2 cells are text.*'n.d.'"),
    ],
)
def test_other_causes_are_named(tmp_path, text, options, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a", **options)


def test_phylips_minus_one_is_missing(tmp_path):
    (tmp_path / "a").write_text("4\na\nb 1\nc 2 1\nd -1.000 2 1\n")
    with pytest.warns(SeriationWarning, match="-1"):
        assert np.isnan(read(tmp_path / "a").loc["a", "d"])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("names", ["\u00b1\u00d7\u2022", "\u20ac\u00bd\u0161", "\u00e9bc"])
@pytest.mark.filterwarnings("ignore:The file is not UTF-8")
def test_short_texts_of_marks_are_decoded(tmp_path, encoding, names):
    frame = pd.DataFrame(GAPS[:3, :3], list(names), list(names))
    frame.to_csv(tmp_path / "a", encoding=encoding)
    pd.testing.assert_frame_equal(read(tmp_path / "a"), frame)
