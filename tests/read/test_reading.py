"""Files of every layout read back whole, or say which flag settles them."""

import csv
import io
import re
import shlex
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from sabre_xp import InputError, SeriationWarning, models, read, sabre
from sabre_xp._cli.main import main

from ..support.cases import quietly

pytestmark = pytest.mark.usefixtures("any_size")

A = models.plant(models.band(0.5), 8, sigma=0, seed=2).matrix.round(3)
D, NAMES = (1 - A).round(3), ["wren", "Na", "owl", "% tern", "kite", "rook", "jay", "lark"]
WORDS = [name.strip("% ") for name in NAMES]
X = models.plant_table(8, 6, width=0.3, noise="poisson", intensity=20).table.astype(int)
TABLE = pd.DataFrame(X, pd.Index(NAMES, name="site"), list("ABCDEF"))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("files") / "data"


def written(path, rows, delimiter=","):
    if not isinstance(rows, str):
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
        rows = text.getvalue()
    path.write_text(rows, encoding="utf-8", newline="")
    return path


def assert_holds(found, matrix, names):
    """Off the diagonal, and in any order of the labels."""
    if hasattr(found, "labels"):
        found = pd.DataFrame(found.data.toarray(), found.labels, found.labels)
    if names is not None:
        assert sorted(found.index) == sorted(names)
        found = found.loc[names, names]
    found, off = (
        found.toarray() if sparse.issparse(found) else found,
        ~np.eye(len(matrix), dtype=bool),
    )
    np.testing.assert_allclose(np.asarray(found)[off], matrix[off])


KEPT = {
    "square": lambda i, j: True,
    "lower": lambda i, j: j <= i,
    "upper": lambda i, j: j >= i,
    "strict-lower": lambda i, j: j < i,
    "strict-upper": lambda i, j: j > i,
}
NAMINGS = {
    "words": lambda n: [f"{WORDS[k % 8]}{'s' * (k // 8)}" for k in range(n)],
    "spaces": lambda n: [f"sp {'abcdefghijkl'[k]}" for k in range(n)],
    "numbers": lambda n: [str(101 + 7 * k) for k in range(n)],
}


@settings(max_examples=120)
@given(
    n=st.integers(4, 12),
    seed=st.integers(0, 99),
    scale=st.sampled_from([1, 1000]),
    diagonal=st.sampled_from([0, 1, None]),
    layout=st.sampled_from([*KEPT]),
    form=st.sampled_from(["padded", "ragged", "pairs", "phylip"]),
    naming=st.sampled_from([*NAMINGS]),
    header=st.booleans(),
    labels=st.booleans(),
    captions=st.booleans(),
    delimiter=st.sampled_from(",;\t"),
)
def test_any_layout_reads_back(
    path, n, seed, scale, diagonal, layout, form, naming, header, labels, captions, delimiter
):
    """With no flags a file is read rightly or refused, and with them it is read rightly."""
    matrix = np.random.default_rng(seed).integers(2, 99, (n, n))
    matrix = np.triu(matrix) + np.triu(matrix, 1).T
    np.fill_diagonal(matrix, matrix.diagonal() if diagonal is None else 100 * diagonal)
    matrix, names, kept = (
        matrix * 10 if scale > 1 else matrix / 100,
        NAMINGS[naming](n),
        KEPT[layout],
    )
    rows = [[matrix[i, j] if kept(i, j) else "" for j in range(n)] for i in range(n)]
    if form != "padded":
        rows = [[cell for cell in row if cell != ""] for row in rows]
    flags = {"layout": layout, "header": header, "labels": labels}
    if form == "pairs":
        rows = [["from", "to", "value"]] * header
        rows += [[names[i], names[j], matrix[i, j]] for i, j in np.ndindex(n, n) if kept(i, j)]
        flags = {"layout": "pairs", "header": header}
    elif form == "phylip":
        wrapped = (
            "".join(f" {x}" + "\n" * (k % 5 == 4) for k, x in enumerate(row)) for row in rows
        )
        rows, flags = f"{n:5}\n" + "\n".join(f"{a:10}{b}" for a, b in zip(names, wrapped)), {}
    else:
        rows = [[name] * labels + row for name, row in zip(names, rows)]
        rows = [[""] * labels + names] * header + rows
    if captions and form != "phylip":
        rows = [["Table 2: likeness of the sites"], [], *rows, [], ["Source: our own survey"]]
    written(path, rows, delimiter)
    names = names if header or labels or form in ("pairs", "phylip") else None
    assert_holds(read(path, **flags), matrix, names)
    try:
        found = read(path)
    except InputError as error:
        assert re.search(r"can be read in \d ways", str(error))  # noqa: PT017
        is_named_by_words = header and labels and not names[0][0].isdigit()
        assert not is_named_by_words, "a header and labels of words leave no doubt"
    else:
        assert_holds(found, matrix, names)


def pairs(template, names=WORDS, values=A):
    return "".join(
        template.format(a=names[i], b=names[j], i=i, j=j, x=values[i, j]) + "\n"
        for i, j in zip(*np.triu_indices(8, 1))
    )


def frame(values=A, names=NAMES):
    return pd.DataFrame(values, names, names)


SQUARES = {
    "a savetxt header": (
        "# a b c d e f g h\n" + frame().to_csv(header=False, index=False, sep=" "),
        None,
    ),
    "a label like a comment": (frame().to_csv(), NAMES),
    "comments": ("# made by hand, in 2020\n" + frame().to_csv() + "% the end\n", NAMES),
    "a header behind a mark": (frame().to_csv(index_label="#OTU ID", sep="\t"), NAMES),
    "a count above bare numbers": ("8\n" + frame().to_csv(header=False, index=False), None),
    "NaN in the corner": (
        frame(A, range(101, 109)).to_csv(index_label="NaN"),
        [*map(str, range(101, 109))],
    ),
    "as a journal prints it": (
        pd.DataFrame(
            [
                [f"{A[i, j]}**" if j < i else "\u2014" * (i == j) for j in range(8)]
                for i in range(8)
            ],
            NAMES,
            range(1, 9),
        ).to_csv(index_label="Variable"),
        NAMES,
    ),
    "PHYLIP names that touch": (
        "8\n" + "".join(f"{'sample 00' + str(i)}{' '.join(map(str, A[i]))}\n" for i in range(8)),
        [f"sample 00{i}" for i in range(8)],
    ),
    "pairs with odd labels": (pairs("{a},{b},{x}", NAMES), NAMES),
    "a pair commented out": (pairs("{a} {b} {x}") + "#wren owl 7\n# crow owl 7\n", WORDS),
    "networkx": (pairs("{a} {b} {{'weight': np.float64({x}), 'kind': 'x'}}"), WORDS),
    "stacked, with no names": (frame().stack().to_csv(), NAMES),
    "upper, with labels only": (frame().where(~np.tri(8, dtype=bool)).to_csv(header=False), NAMES),
    "stacked by pandas": (frame().stack().reset_index().to_csv(index=False), NAMES),
    "stacked, with row numbers": (frame().stack().reset_index().to_csv(), NAMES),
}


@pytest.mark.parametrize("name", SQUARES)
def test_files_that_allow_one_reading(path, name):
    content, names = SQUARES[name]
    assert_holds(read(written(path, content)), A, names)


def with_totals(table):
    table = table.assign(Total=table.sum(axis=1))
    return pd.concat([table.sum().to_frame("Total").T, table])


SETTLED = {
    "years": (TABLE.set_axis(range(1990, 1996), axis=1).to_csv(), "--table", "--header"),
    "numbered sites": (
        TABLE.set_axis(pd.Index(range(11, 19), name="site")).to_csv(),
        "--table",
        "--labels",
    ),
    "notes": (TABLE.assign(notes="fine").to_csv(), "--table", "--drop notes"),
    "totals of a table": (with_totals(TABLE).to_csv(), "--table", "--drop Total"),
    "totals of a square": (
        frame(100 * A).assign(Sum=100 * A.sum(axis=1)).to_csv(),
        "",
        "--drop Sum",
    ),
    "labels twice": (
        frame().assign(Regions=NAMES)[["Regions", *NAMES]].to_csv(),
        "",
        "--drop Regions",
    ),
    "mash": (pairs("{a}\t{b}\t{x}\t0\t5/1000"), "", "--columns 1,2,3"),
    "PLINK": (
        " CHR BP_A SNP_A BP_B SNP_B R2\n" + pairs(" 1 {i}  {a} {j} {b}  {x} "),
        "",
        "--columns SNP_A,SNP_B,R2",
    ),
    "cooler dump": (pairs("{i}\t{j}\t5\t{x}"), "", "--columns 1,2,4"),
    "a first pair or a header": ("crow dove\n" + pairs("{a} {b}"), "", "--header"),
    "a wrong count": (
        "9\n" + frame(names=WORDS).to_csv(sep=" ", header=False),
        "",
        "--skip-rows 1",
    ),
}


@pytest.mark.parametrize("name", SETTLED)
def test_the_error_names_a_flag_that_then_gives_all_items(path, name, capsys):
    content, usual, remedy = SETTLED[name]
    command = ["order", str(written(path, content)), *usual.split()]
    assert main(command) == 2
    advice = capsys.readouterr().err
    assert (remedy.split()[0] if "--columns" in remedy else remedy) in advice
    assert main([*command, *shlex.split(remedy)]) == 0
    assert len(set(capsys.readouterr().out.splitlines())) == 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pairs("{a},{b},{x}") + "owl,jay\n", "line 29"),
        (pairs("{a},{b},{x}") + "owl,jay,high\n", "'high' in line 29"),
        (frame().to_csv().replace("\nkite,", "\nkite,1,"), "line 6 ('kite')"),
        (frame().to_csv().replace("\nkite,", "\nkyte,"), "'kyte' in line 6"),
        (
            "8\n" + "".join(f"{WORDS[i]} {' '.join(map(str, D[i, :i]))}\n" for i in range(7)),
            "8 items",
        ),
        ("one,other,r\nowl,jay,high\n" + pairs("{a},{b},{x}"), "'high' in line 2"),
        (frame().to_csv() + "Sum" + ",1" * 8, "--drop Sum"),
        (b"HIC\0\x08", "hic2cool"),
        (b"RDX3\nX\n", "file of R"),
    ],
    ids=range(9),
)
def test_no_line_is_dropped_to_make_a_file_fit(path, content, message):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=re.escape(message)):
        read(path)


def test_a_table_keeps_empty_rows_and_reads_dashes_as_absent(path):
    table = TABLE.astype(object).where(TABLE > 0, "-")
    table.loc["kite", "A"], table.loc["crow"] = "NA", ""
    with pytest.warns(SeriationWarning, match="read as 0"):
        found = read(written(path, table.to_csv() + "\nNote: counted twice\n"), kind="table")
    assert found.index.tolist() == [*NAMES, "crow"]
    np.testing.assert_array_equal(found.drop(index=["kite", "crow"]), TABLE.drop(index="kite"))
    assert np.isnan(found.loc["kite", "A"])


def test_numbers_beside_an_empty_corner_are_a_header(path):
    years = TABLE.rename_axis(None).set_axis(range(1990, 1996), axis=1)
    np.testing.assert_array_equal(read(written(path, years.to_csv()), table=True), X)


def test_each_run_says_what_it_read(path, capsys):
    written(path, "Birds\n" + frame().to_csv() + "# checked\n")
    assert main(["order", str(path)]) == 0
    assert capsys.readouterr().err == (
        "sabre-xp: read 8 items, a square, labels 'wren' to 'lark'; "
        "left out: line 11 ('# checked'), line 1 ('Birds')\n"
    )
    assert main(["order", str(path), "--quiet"]) == 0
    assert not capsys.readouterr().err


@pytest.mark.parametrize("storage", [np.asarray, sparse.coo_array])
def test_matlab_and_one_triangle(path, storage):
    scipy_io.savemat(path, {"S": storage(np.triu(A)), "n": 8, "note": "text"}, appendmat=False)
    assert_holds(read(path), A, None)
    scipy_io.savemat(path, {"S": A, "X": X}, appendmat=False)
    np.testing.assert_array_equal(read(path, key="X", table=True), X)


def test_matlab_7_3_lies_by_columns(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["X"] = X.T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    np.testing.assert_array_equal(read(path, table=True), X)


def test_parquet(path):
    stacked = frame().stack().rename("value")
    for data in (
        frame(),
        frame().reset_index(),
        frame().reset_index(drop=True),
        stacked.to_frame(),
    ):
        data.to_parquet(path)
        assert_holds(read(path), A, NAMES)
    stacked.reset_index().assign(p=0.5).to_parquet(path)
    assert_holds(read(path, columns=[1, 2, "value"]), A, NAMES)
    TABLE.assign(notes="x").to_parquet(path)
    with pytest.raises(InputError, match="--drop notes"):
        read(path, table=True)
    np.testing.assert_array_equal(read(path, table=True, drop="notes"), X)


def test_files_written_by_cooler(tmp_path, monkeypatch):
    import cooler

    counts = np.triu((50 * A).astype(int))
    bins = cooler.binnify(pd.Series({"chr1": 5000, "chr2": 2500}), 1000)
    i, j = counts.nonzero()
    single, several = str(tmp_path / "map.cool"), str(tmp_path / "map.mcool")
    cooler.create_cooler(
        single, bins, pd.DataFrame({"bin1_id": i, "bin2_id": j, "count": counts[i, j]})
    )
    cooler.zoomify_cooler(single, several, [1000, 2000], chunksize=100)
    names = [f"chr1:{k}000-{k + 1}000".replace(":0000", ":0") for k in range(5)]
    names += ["chr2:0-1000", "chr2:1000-2000", "chr2:2000-2500"]
    for found in (read(single), read(several, key=1000)):
        assert sparse.issparse(found.data)
        assert_holds(found, counts + counts.T, names)
    assert sorted(sabre(read(single)).labels) == sorted(names)
    with pytest.raises(InputError, match=r"resolutions/1000 \(8, 8\), resolutions/2000 \(5, 5\)"):
        read(several)
    monkeypatch.setitem(sys.modules, "cooler", None)
    with pytest.raises(InputError, match="pip install cooler"):
        read(single)


def test_files_written_by_anndata(tmp_path):
    import anndata

    path, cells = tmp_path / "cells.h5ad", anndata.AnnData(TABLE.astype(float))
    cells.layers["counts"], cells.obsp["likeness"] = sparse.csr_matrix(2 * X), sparse.csr_matrix(A)
    cells.write_h5ad(path)
    pd.testing.assert_frame_equal(read(path, table=True), TABLE.astype(float), check_names=False)
    layer = read(path, table=True, key="counts")
    np.testing.assert_array_equal(layer.data.toarray(), 2 * X)
    assert sorted(quietly(layer, kind="table").columns.labels) == list("ABCDEF")
    with pytest.raises(InputError, match="--table, or --key obsp/likeness"):
        read(path)
    assert_holds(read(path, key="obsp/likeness"), A, NAMES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": 1}, "unknown"),
        ({"layout": "wide"}, "unknown"),
        ({"drop": ["x"]}, "no column 'x'"),
    ],
)
def test_bad_options(path, options, message):
    with pytest.raises(InputError, match=message):
        read(written(path, frame().to_csv()), **options)
