"""Files that invite a wrong reading are read rightly, or refused with advice that is right."""

import re
import shlex
import warnings
from decimal import Decimal

import anndata
import cooler
import h5py
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse
from scipy.spatial.distance import squareform
from sklearn.neighbors import kneighbors_graph

from sabre_xp import InputError, SeriationWarning, metrics, models, read, sabre
from sabre_xp._backend import memory
from sabre_xp._cli.arguments import parser
from sabre_xp._matrix import both_ways
from sabre_xp._read import Flags, load

from ..support.cases import quietly

NAMES = ["wren", "owl", "tern", "kite", "rook", "jay", "lark", "swift", "crow", "dove", "gull"]
COUNTS = models.plant_table(11, 7, width=0.25, noise="poisson", intensity=30).table.astype(int)
TABLE = pd.DataFrame(COUNTS, pd.Index(NAMES, name="site"), list("ABCDEFG"))
LONG = TABLE.rename_axis(columns="type").stack().rename("finds").loc[lambda x: x > 0].reset_index()
SHARES = (100 * TABLE.div(TABLE.sum(axis=1), axis=0)).round(1)
A = models.plant(models.band(0.5), 11, sigma=0).matrix.round(3)
SQUARE = pd.DataFrame(A, NAMES, NAMES)
IDS = [507, 112, 930, 48, 77, 301, 640, 215, 888, 19, 402]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def loaded(path, flags=""):
    """As a frame, by way of the command line's own flags."""
    options = vars(parser().parse_args(["order", str(path), *shlex.split(flags)]))
    with warnings.catch_warnings(action="ignore", category=SeriationWarning):
        found = load(str(path), Flags(**{name: options[name] for name in vars(Flags())}))
    values = found.data.toarray() if sparse.issparse(found.data) else found.data
    return pd.DataFrame(values, found.labels, found.features or found.labels)


def assert_holds(found, wanted):
    """By label on each axis that has the same ones."""
    for axis in (0, 1):
        if set(found.axes[axis]) == set(wanted.axes[axis]):
            found = found.reindex(wanted.axes[axis], axis=axis)
    np.testing.assert_allclose(found, wanted)


def write(path, content):
    """Text, or a frame as Parquet."""
    path.write_text(content, "utf-8") if isinstance(content, str) else content.to_parquet(path)
    return path


def under_the_header(line, table=TABLE):
    first, rest = table.to_csv().split("\n", 1)
    return f"{first}\n{line}\n{rest}"


def with_rows(table, **rows):
    return pd.concat([table, pd.DataFrame(rows).T])


GROUPED = pd.MultiIndex.from_arrays([list("xxxyyyy"), TABLE.columns])
TABLES = {
    "units": under_the_header(",mm,g,g,%,%,%,kg"),
    "few units": under_the_header(",-,g,,,-,-,-"),
    "distinct units": under_the_header("unit,mm,g,m,%,s,K,kg"),
    "groups of columns": TABLE.set_axis(GROUPED, axis=1).to_csv(),
    "dots": TABLE.replace(0, ".").to_csv(),
    "row numbers": TABLE.reset_index().to_csv(),
    "row numbers, as R's write.table": TABLE.reset_index().to_csv(index_label=False, sep=" "),
    "ids before names": TABLE.reset_index().set_axis(pd.Index(IDS, name="US")).to_csv(),
    "names last": TABLE.assign(name=NAMES).to_csv(index=False),
    "sorted Parquet": TABLE.reset_index().sort_values("A"),
    "decimals": TABLE.map(Decimal).reset_index(),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_that_need_no_flag(path, name, any_size):
    found = loaded(write(path, TABLES[name]), "--table")
    pd.testing.assert_frame_equal(
        found.loc[NAMES], TABLE.astype(float), check_names=False, check_dtype=False
    )


@pytest.mark.parametrize(("present", "absent"), [("x", ""), ("+", "-"), ("yes", "no")])
def test_marks_of_presence(path, present, absent, any_size):
    marks = (TABLE > 5).map(lambda found: present if found else absent)
    assert_holds(loaded(write(path, marks.to_csv()), "--table"), TABLE > 5)


def test_labels_may_be_mostly_numbers(path):
    labels = [*map(str, range(10)), "9b"]
    assert (
        loaded(
            write(path, TABLE.set_axis(labels).to_csv(index_label="phase")), "--table"
        ).index.tolist()
        == labels
    )


def test_absent_missing_leaves_a_tables_gaps_open(path):
    holed = TABLE.where(TABLE > 0)
    assert_holds(loaded(write(path, holed.to_csv()), "--table --absent missing"), holed)
    flags = "--table --absent missing --columns 1,2,3"
    assert_holds(loaded(write(path, LONG.to_csv(index=False)), flags), holed)
    with open(path, "wb") as file:
        sparse.save_npz(file, sparse.csr_array(COUNTS))
    assert_holds(loaded(path, "--table --absent missing"), holed)


NUMBERED = LONG.assign(site=LONG.site.map(NAMES.index))
STALE = TABLE.sum() + np.eye(7)[2] * 9
EDGES = pd.DataFrame(nx.to_numpy_array(nx.path_graph(11)))
ADVISED = {
    "codes for a header": (TABLE.set_axis(IDS[:7], axis=1).to_csv(), "--table", TABLE),
    "decimal ids": (TABLE.set_axis(pd.Index(IDS, name="US") / 100).to_csv(), "--table", TABLE),
    "ids in Parquet": (TABLE.set_axis(pd.Index(IDS, name="id")).reset_index(), "--table", TABLE),
    "ids beside names": (TABLE.assign(sampleID=IDS).to_csv(), "--table", TABLE),
    "notes beside later names": (
        TABLE.reset_index().assign(notes="dry").to_csv(),
        "--table",
        TABLE,
    ),
    "a stale total": (with_rows(TABLE, Total=STALE).to_csv(), "--table", TABLE),
    "a total by another name": (with_rows(TABLE, Yhteensä=STALE).to_csv(), "--table", TABLE),
    "statistics": (
        with_rows(TABLE, Mean=TABLE.mean(), SD=TABLE.std()).round(1).to_csv(),
        "--table",
        TABLE,
    ),
    "a total in Parquet": (with_rows(TABLE, Total=STALE), "--table", TABLE),
    "sample sizes": (SHARES.assign(counted=IDS).to_csv(), "--table", SHARES),
    "a long table": (LONG.to_csv(index=False), "--table", TABLE),
    "a long table of numbered sites": (NUMBERED.to_csv(index=False), "--table", TABLE),
    "a long table in Parquet, as a table": (LONG, "--table", TABLE),
    "a long table as pairs": (LONG.to_csv(index=False), "", TABLE),
    "a long table in Parquet": (LONG, "", TABLE),
    "a list of finds": (
        LONG.loc[LONG.index.repeat(LONG.finds)].to_csv(index=False, columns=["site", "type"]),
        "--table",
        TABLE,
    ),
    "a narrow table in Parquet": (SHARES[["C", "D"]], "", SHARES[["C", "D"]]),
    "a count of edges": ("11 10\n" + "".join(f"{k} {k + 1}\n" for k in range(10)), "", EDGES),
}
FLAG = r"--(?:header|labels|table|no-header|(?:drop|columns|skip-rows) (?:'[^']*'|[^ ]*\w))"


@pytest.mark.parametrize("name", ADVISED)
def test_following_the_advice_gives_the_right_values(path, name, any_size):
    content, flags, wanted = ADVISED[name]
    with pytest.raises(InputError) as error:
        loaded(write(path, content), flags)
    advice = str(error.value)
    if "2 ways" in advice:  # the user knows which
        advice = advice.replace("--no-", "")
    assert_holds(loaded(path, f"{flags} {re.search(rf'{FLAG}( {FLAG})*', advice)[0]}"), wanted)


def test_an_edge_counts_each_time_that_it_is_listed(path, any_size):
    graph = nx.MultiGraph([(NAMES[k], NAMES[k + 1]) for k in range(10) for _ in range(1 + k % 3)])
    wanted = nx.to_pandas_adjacency(graph)
    once = [f"{a},{b}\n" for a, b in graph.edges()]
    back = [f"{b},{a}\n" for a, b in graph.edges()]
    for lines in (once, once + back, once[::2] + back[1::2]):
        assert_holds(loaded(write(path, "from,to\n" + "".join(lines))), wanted)
    with pytest.warns(SeriationWarning, match=r"repeat.*\('a', 'b'\)"):
        read(write(path, "a b 2\nb c 3\nc d 1\na b 2\n"))


def test_r_writes_round_numbers_its_own_way(path, any_size):
    bins = ["0", "50000", "1e+05", "150000", "2e+05", "250000", "3e+05", "350000", "400000"]
    lines = [f"{a} {b} 1.5" for a, b in zip(bins, [*bins[1:], "100000"])]
    assert read(write(path, "\n".join(lines))).labels == [str(50000 * k) for k in range(9)]


def test_weights_under_another_name(path):
    graph = nx.from_pandas_adjacency(SQUARE)
    for *_, attributes in graph.edges(data=True):
        attributes["value"] = attributes.pop("weight")
    nx.write_edgelist(graph, path)
    assert_holds(loaded(path), SQUARE)
    with pytest.warns(SeriationWarning, match="no 'weight'.*'value'"):
        sabre(graph.edge_subgraph(nx.maximum_spanning_tree(graph, "value").edges))


def test_a_condensed_vector(path, any_size):
    vector = squareform(A, checks=False)
    for separator, heading in (("\n", ""), (",", ""), ("\n", "x\n")):
        np.testing.assert_allclose(
            read(write(path, heading + separator.join(map(str, vector)))), vector
        )
    scipy_io.savemat(path, {"D": vector}, appendmat=False)
    np.testing.assert_array_equal(read(path), vector)
    with pytest.raises(InputError, match=r"54 numbers.*--table"):
        read(write(path, "\n".join(map(str, vector[1:]))))


@pytest.mark.parametrize("layout", ["lower", "strict-lower", "upper", "strict-upper"])
def test_layout_picks_one_of_two_triangles(path, layout):
    both = SQUARE.where(np.tri(11, dtype=bool) ^ ("upper" in layout), 5 + SQUARE)
    off = ~np.eye(11, dtype=bool)
    assert_holds(
        loaded(write(path, both.to_csv()), f"--layout {layout}").where(off), SQUARE.where(off)
    )


def test_a_chance_sum_among_few_items_is_only_a_warning(path):
    with pytest.warns(SeriationWarning, match="'d' is the sum"):
        assert len(read(write(path, "4\na\nb 3\nc 4 8\nd 7 11 12\n"))) == 4


def test_a_far_cell_with_only_a_format(path):
    TABLE.to_excel(name := path.with_suffix(".xlsx"))
    book = openpyxl.load_workbook(name)
    book.active["XFD100000"].number_format = "0.0"
    book.save(name)
    assert_holds(loaded(name, "--table"), TABLE)


def test_each_array_of_an_anndata(path):
    cells = anndata.AnnData(SQUARE.iloc[:, ::-1], uns={"iroot": 3})
    cells.obsm["near"], cells.obsp["near"] = TABLE.rename_axis(None), sparse.csr_matrix(np.triu(A))
    cells.varp["likeness"], cells.raw = A[::-1, ::-1], anndata.AnnData(TABLE.astype(float))
    cells.write_h5ad(path := path.with_suffix(".h5ad"))
    for flags in ("", "--key obsp/near", "--key likeness"):
        assert_holds(loaded(path, flags), SQUARE)
    for key in ("obsm/near", "raw/X"):
        pd.testing.assert_frame_equal(
            loaded(path, f"--table --key {key}"), TABLE, check_names=False, check_dtype=False
        )
    with pytest.raises(InputError, match="obsp/near, obsm/near"):
        loaded(path, "--table --key near")
    assert load(str(path), Flags()).iroot == 3


def test_an_anndata_in_the_old_layout(path):
    with h5py.File(path, "w") as file:
        file["X"] = COUNTS.astype("f4")
        for axis, names in (("obs", NAMES), ("var", TABLE.columns)):
            file[axis] = np.array([(name,) for name in names], [("index", "S9")])
        file["obsm"] = np.array([(row,) for row in COUNTS[:, :2]], [("X_pca", "f4", (2,))])
    assert loaded(path, "--table").equals(TABLE.astype("f4"))
    np.testing.assert_array_equal(read(path, table=True, key="X_pca"), COUNTS[:, :2])


def test_each_map_of_a_cooler(path, monkeypatch):
    bins, (i, j) = cooler.binnify(pd.Series({"c": 1100}), 100), np.triu(A).nonzero()
    pixels = pd.DataFrame({"bin1_id": i, "bin2_id": j, "count": A[i, j]})
    floats = {"dtypes": {"count": float, "score": float}, "mode": "a"}
    cooler.create_cooler(
        f"{path}::one/100", bins, pixels, symmetric_upper=False, triucheck=False, **floats
    )
    scores = pixels.assign(score=2 * pixels.pop("count"))
    cooler.create_cooler(f"{path}::two/100", bins, scores, columns=["score"], **floats)
    assert_holds(loaded(path, "--key one/100"), SQUARE)
    assert_holds(loaded(f"{path}::/two/100"), 2 * SQUARE)
    for flags in ("", "--key 100"):
        with pytest.raises(InputError, match=r"--key: one/100.*two/100"):
            loaded(path, flags)
    monkeypatch.setattr(memory, "host_free_bytes", lambda: 50_000)
    monkeypatch.delattr(cooler, "Cooler")  # it is refused from its sizes alone
    with pytest.raises(InputError, match="coarser"):
        loaded(path, "--key one/100")


def test_other_formats_are_named(path):
    for names, message in (
        (["matrix/barcodes", "matrix/indptr"], "10x"),
        (["observation/ids", "sample/ids"], "BIOM"),
    ):
        with h5py.File(path, "w") as file:
            file.update(dict.fromkeys(names, (1, 2)))
        with pytest.raises(InputError, match=message):
            read(path)
    with pytest.raises(InputError, match="BIOM"):
        read(write(path, '{"id": null, "format": "Biological Observation Matrix 1.0.0"}'))
    scipy_io.savemat(path, {"found": {"S": A}}, appendmat=False)
    with pytest.raises(InputError, match="'-struct', 'found'"):
        read(path)


def test_what_would_not_fit_is_refused_from_its_sizes(path, monkeypatch):
    lines = [f"{k},{k + 1},0.5" for k in range(20_000)]
    with pytest.raises(InputError, match="line 9001 has 3,001 cells"):
        read(write(path, "\n".join([*lines[:9000], "1," * 3000 + "1", *lines[9000:]])))
    monkeypatch.setattr(memory, "host_free_bytes", lambda: 2 * 10**7)
    for content in (
        "\n".join([",".join("1" * 1000)] * 1000),
        pd.DataFrame(np.zeros((10**5, 10))).add_prefix("x"),
    ):
        with pytest.raises(InputError, match="GB of memory"):
            read(write(path, content))


def test_equal_texts_have_equal_values_in_a_large_file(path, any_size):
    matrix = np.exp(-abs(np.arange(30)[:, None] - np.arange(30)) / 7.0)
    found = read(write(path, pd.DataFrame(matrix).add_prefix("x").to_csv(index=False))).to_numpy()
    np.testing.assert_allclose(found, matrix, rtol=1e-13)
    assert len(np.unique(found)) == 30


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.sampled_from([0, 1, 2, np.nan])))
)
def test_an_entry_on_one_side_stands_for_both(entries):
    stored = {(i, j): value for i, j, value in entries}
    places = np.reshape([*stored], (-1, 2)).T.astype(int)
    found = both_ways(
        sparse.coo_array((np.array([*stored.values()], float), places), (5, 5))
    ).tocoo()
    known = {place: value for place, value in stored.items() if value == value}
    wanted = {(j, i): value for (i, j), value in stored.items()} | stored
    wanted |= {(j, i): value for (i, j), value in known.items()} | known
    np.testing.assert_equal(dict(zip(zip(found.row, found.col), found.data)), wanted)


@pytest.mark.parametrize(
    ("mode", "kind"), [("distance", "distance"), ("connectivity", "similarity")]
)
def test_a_graph_of_nearest_neighbours(mode, kind):
    along = np.random.default_rng(0).random(1500)
    graph = kneighbors_graph(np.c_[along, np.sin(3 * along)], 20, mode=mode)
    assert metrics.l1(quietly(graph, kind=kind).rank, along.argsort().argsort()) < 10


def test_a_laplacian_is_backwards_and_orders_as_distances():
    laplacian = nx.laplacian_matrix(nx.path_graph(300))
    assert "backwards" in quietly(laplacian).doubts
    assert quietly(laplacian, kind="distance").order.tolist() == list(range(300))


def test_frames_that_invite_a_wrong_order():
    margins = pd.crosstab(LONG.site, LONG.type, LONG.finds, aggfunc="sum", margins=True)
    with pytest.warns(SeriationWarning) as said:
        sabre(margins, kind="table")
    said = " ".join(str(warning.message) for warning in said)
    for words in ("row 'All' is the sum", "column 'All' is the sum", "fill them with 0"):
        assert words in said
    for data, advice in ((TABLE.reset_index(), r"set_index\('site'\)"), (TABLE.stack(), "unstack")):
        with pytest.raises(InputError, match=advice):
            sabre(data, kind="table")


def test_a_column_dropped_by_its_number_takes_the_row_of_its_name_and_no_other(path):
    bare = TABLE.reset_index(drop=True)
    assert_holds(loaded(write(path, bare), "--table --drop 3"), bare.drop(columns="C"))
    rest = SQUARE.drop(index="tern", columns="tern")
    assert_holds(loaded(write(path, SQUARE), "--drop 3"), rest)


@pytest.mark.parametrize("name", ["Ash", "Müller"])
@pytest.mark.parametrize("ending", ["\n", "\n\n"])  # an even and an odd number of bytes
def test_a_stray_nul_does_not_make_text_pass_for_utf_16(tmp_path, name, ending):
    text = f",{name},Oak,Yew\n{name}\0,0,1,2\nOak,1,0,1\nYew,2,1,0{ending}"
    (tmp_path / "A.csv").write_bytes(text.encode())
    with pytest.raises(InputError, match="NUL"):
        read(tmp_path / "A.csv")
