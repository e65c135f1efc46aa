"""The flags of the command line."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction

from .. import __version__
from .._backend.choice import BACKENDS
from .._options import KINDS, METHODS, SHAPES, SPLITS
from .._read import LAYOUTS, SPELT_DELIMITERS
from .._table import METRICS, TREATMENTS


def parser() -> ArgumentParser:
    """Return the parser of the commands `order`, `demo` and `info`."""
    top = ArgumentParser(
        prog="sabre-xp", description="Recover the hidden order of items from their similarities."
    )
    top.add_argument("--version", action="version", version=f"sabre-xp {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    _order_flags(commands.add_parser("order", help="print the items of a file, first to last"))

    demo = commands.add_parser("demo", help="hide an order in noise, find it, and draw it")
    demo.add_argument("-n", type=int, default=600, help="number of items (default: 600)")
    demo.add_argument("--sigma", type=float, default=0.3, help="noise level (default: 0.3)")
    demo.add_argument("--seed", type=int, default=0)
    demo.add_argument("--backend", choices=BACKENDS)
    demo.add_argument("--plot", metavar="FILE.png", help="default: sabre-demo.png, if it is new")

    info = commands.add_parser("info", help="list the back ends and devices")
    info.add_argument("--check", action="store_true", help="compare each stage with NumPy's")
    info.add_argument("-n", type=int, default=1500, help="items for --check (default: 1500)")
    return top


def _order_flags(order: ArgumentParser) -> None:
    """Add the flags of `sabre-xp order` to its parser."""
    order.add_argument(
        "file",
        help="text, PHYLIP, .xlsx, .npy, .npz, .mtx, .mat, .parquet, .cool, .mcool, .h5ad or .h5, "
        "maybe gzipped; a .zarr folder; - is standard input",
    )
    order.add_argument(
        "-o", "--output", metavar="FILE.csv", help="write item, rank, position and 95%% interval"
    )
    order.add_argument("--details", action="store_true", help="add group and link to -o")
    order.add_argument(
        "--known",
        metavar="FILE",
        help="text with lines of an item and its number or date; adds a value for every item",
    )
    order.add_argument("--plot", metavar="FILE.png", help="draw before, after and the intervals")
    order.add_argument("--save", metavar="FILE.npz", help="keep the result for sabre_xp.load")
    order.add_argument("--quiet", action="store_true", help="do not say what was read")

    reading = order.add_argument_group("reading the file (detected unless given)").add_argument
    reading("--table", action="store_true", help="rows are items and columns are features")
    reading("--metric", choices=list(METRICS), help="for --table (default: what suits the table)")
    reading("--key", help="the array, sheet or resolution, in a file with several")
    reading("--layout", choices=LAYOUTS, help="a strict triangle has no diagonal")
    reading("--header", action=BooleanOptionalAction, help="whether the first row holds names")
    reading("--labels", action=BooleanOptionalAction, help="whether the first column holds labels")
    reading(
        "--columns",
        type=_names,
        metavar="A,B,VALUE",
        help="of a list of pairs, or with --table of a long table; by name or from 1",
    )
    reading(
        "--drop", type=_names, metavar="A,B", help="columns to leave out, and rows of those names"
    )
    reading("--delimiter", type=_delimiter, help="one character, tab or space")
    reading("--decimal", choices=[".", ","], metavar="{.,}", help="the decimal mark")
    reading("--encoding", help="such as utf-8 or cp1250")
    reading("--skip-rows", type=int, metavar="N", help="lines above the header or the data")
    reading(
        "--absent",
        choices=["zero", "missing"],
        default="zero",
        help="an unlisted pair, or a table's empty cell, is 0 (default) or was never observed",
    )

    method = order.add_argument_group("the options of sabre()").add_argument
    method("--method", choices=METHODS, default="auto", help="for a heat map: clusters")
    method("--backend", choices=BACKENDS)
    method("--kind", choices=KINDS, default="similarity")
    method("--shape", choices=SHAPES, default="auto")
    method("--treat-as", choices=["auto", *TREATMENTS], default="auto", help="for --table")
    method("--start", action="append", metavar="ITEM", help="where the order begins; may repeat")
    method("--before", metavar="FILE", help="text with a line for each pair: earlier, later")
    method("--sigma", type=float, help="bound on the noise (default: estimated)")
    method("--deltas", type=_deltas, metavar="D1,D2,D3,D4|theorem", help="for --method paper")
    method("--kappa", type=float, help="for --method paper: the constant of its stage 3")
    method("--split", choices=SPLITS, default="thirds", help="for --method paper")
    method("--seed", type=int, default=0)
    method("--progress", action=BooleanOptionalAction, help="default: on a terminal, if it is long")


def _delimiter(text: str) -> str:
    """Return the character that --delimiter names."""
    delimiter = SPELT_DELIMITERS.get(text, text)
    if len(delimiter) != 1:
        raise ArgumentTypeError("give one character, tab or space")
    return delimiter


def _names(text: str) -> list[str]:
    """Return the names in a list with commas."""
    return [name.strip() for name in text.split(",")]


def _deltas(text: str) -> str | list[float]:
    """Return the numbers of --deltas, or the word "theorem"."""
    try:
        return text if text == "theorem" else [float(delta) for delta in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("give four numbers between commas, or theorem") from None
