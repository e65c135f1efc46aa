"""Rarer forms of files are read rightly, and faulty ones are refused with their cause."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from sabre_xp import InputError, read

from ..support.tools import need

SQUARE = ",a,b,c\na,1,0.5,0.2\nb,0.5,1,0.6\nc,0.2,0.6,1\n"
TABLE = "site,x,y,z\np,1,2,3\nq,4,5,7\nr,7,9,8\ns,2,2,9\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (SQUARE, {"delimiter": ";;"}, "takes one character"),
        (SQUARE, {"table": True, "layout": "lower"}, "only one layout"),
        (SQUARE, {"key": "A"}, "does not apply to text"),
        (SQUARE + "\u00e9\n", {"encoding": "ascii"}, "cannot be decoded"),
        ("1,2\n3,4\n", {"drop": [1, 2]}, "nothing is left"),
        ("1\n2\n3\nfour\n5\n6\n7\n", {}, "'four' in line 4 is no number"),
        ("1.5,2.5,3.5,4.5\n" * 150, {}, "not square"),
        (",b,a,c\na,1,,\nb,0.5,1,\nc,0.2,0.6,1\n", {"layout": "lower"}, "another order"),
        (TABLE.replace("q,", "p,"), {"table": True}, "'p' repeats"),
    ],
)
def test_faulty_text(path, text, options, cause):
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read(path, **options)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1.234.567;2,5;3", [1234567, 2.5, 3]),
        ("1.250\t2.500\t3", [1.25, 2.5, 3]),
    ],
)
def test_the_decimal_mark_follows_from_the_cells(path, cells, values):
    delimiter = ";" if ";" in cells else "\t"
    lines = [delimiter.join("sxyz"), *(f"{name}{delimiter}{cells}" for name in "pqr")]
    path.write_text("\n".join(lines))
    assert read(path, table=True).loc["q"].tolist() == values


def test_a_column_is_dropped_by_name_under_a_header_that_is_one_cell_short(path):
    path.write_text(TABLE.removeprefix("site,"))
    found = read(path, table=True, drop=["y"])
    assert found.to_dict("list") == {"x": [1, 4, 7, 2], "z": [3, 7, 8, 9]}


def test_rising_numbers_beside_a_numeric_corner_may_be_labels(path):
    depths = np.array([100, 200, 300, 400, 500])
    matrix = np.exp(-np.abs(depths[:, None] - depths) / 200).round(2)
    pd.DataFrame(matrix, pd.Index(depths, name="0"), depths).to_csv(path)
    with pytest.raises(InputError, match="--header --labels for 5 items"):
        read(path)
    found = read(path, header=True, labels=True)
    assert found.index.tolist() == list(map(str, depths))
    np.testing.assert_array_equal(found, matrix)


def test_a_folder_and_a_flag_that_does_not_apply(tmp_path):
    with pytest.raises(InputError, match="Name a file"):
        read(tmp_path)
    np.save(tmp_path / "a.npy", np.eye(3))
    with pytest.raises(InputError, match=r"--header does not apply to a \.npy file"):
        read(tmp_path / "a.npy", header=True)
    with pytest.raises(InputError, match="names its group already"):
        read(f"{tmp_path}/a.h5::maps", key="maps")


@pytest.mark.parametrize(
    ("member", "cause"), [("notes.txt", "no NumPy arrays"), ("content.xml", "OpenDocument")]
)
def test_other_archives(path, member, cause):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(member, "text")
    with pytest.raises(InputError, match=cause):
        read(path)


def test_hdf5_files_with_no_plain_matrix(path):
    with need("h5py").File(path, "w") as file:
        file["title"] = "text"
    with pytest.raises(InputError, match="no array of numbers"):
        read(path)
    with need("h5py").File(path, "w") as file:
        file.create_group("A").attrs["MATLAB_sparse"] = 3
    with pytest.raises(InputError, match=r"sparse matrix of MATLAB 7\.3"):
        read(path)


def test_a_workbook_with_several_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, factor in (("one", 1), ("two", 2)):
            pd.DataFrame(factor * np.eye(3) + 1, [*"abc"], [*"abc"]).to_excel(book, sheet_name=name)
    with pytest.raises(InputError, match="several sheets"):
        read(path)
    with pytest.raises(InputError, match="no sheet 'three'"):
        read(path, key="three")
    assert read(path, key="two").loc["a", "a"] == 3


def test_parquet_with_one_column_or_a_lacking_item(path):
    pd.DataFrame({"distance": [1.0, 2, 3, 1, 2, 1]}).to_parquet(path)
    assert read(path).tolist() == [1, 2, 3, 1, 2, 1]
    pd.DataFrame({"a": ["x", "y"], "b": ["y", None], "value": [1, 2]}).to_parquet(path)
    with pytest.raises(InputError, match="lacks one of its items"):
        read(path, columns=[1, 2, 3])
