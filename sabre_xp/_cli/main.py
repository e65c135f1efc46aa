"""Run a command, and turn what goes wrong into a message and an exit status."""

import io
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields
from typing import Any
from unicodedata import normalize

from .._api.sabre import sabre
from .._errors import BackendError, InputError, SeriationWarning
from .._input import Labelled, indices_of, root_of
from .._read import Flags, Found, load, read_before, read_known
from .arguments import parser
from .write import can_plot, check_outputs, printed_lines, write_plot, write_table

BAD_INPUT, INTERRUPTED = 2, 130
DEMO_PICTURE = "sabre-demo.png"
IN_WORDS = {
    "--kind table": "--table",
    "--treat_as": "--treat-as",
    "`start`": "--start",
    "`before`": "--before",
    "`known`": "--known",
    "Use (A + A.T) / 2": "Average the two",
    "or A + A.T if only one triangle is filled": (
        "empty one side if not (in text, --layout picks one), or add --table"
    ),
    "Pass deltas=None": "Leave out --deltas",
    ", or pass the bare array": "",
    ", or the result of `pdist`": "",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that these arguments name, and return its exit status."""
    options = parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SeriationWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            status = {"order": _order, "demo": _demo, "info": _info}[options.command](options)
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, BackendError, OSError, MemoryError) as error:
        _say("error", str(error) or "Out of memory. Try --method landmark on a .npy file.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return status


def _say(level: str, message: object) -> None:
    """Print a warning or an error to standard error, with Python's options spelt as flags."""
    text = re.sub(
        r"""\b(kind|method|backend|split|shape|metric|treat_as)=["']([\w-]+)["']""",
        r"--\1 \2",
        str(message),
    )
    for python, words in IN_WORDS.items():
        text = text.replace(python, words)
    print(f"sabre-xp: {level}: {text}", file=sys.stderr)


def _order(options: Namespace) -> int:
    """Run `sabre-xp order`: read a file, print its items in order, and write any outputs."""
    if options.metric and not options.table:
        raise InputError("--metric applies only to a table of features. Add --table.")
    if options.table and (options.kind == "distance" or options.layout):
        raise InputError("--table makes similarities from features: drop --kind and --layout.")
    if options.details and not options.output:
        raise InputError("--details adds columns to the file of -o. Give -o FILE.csv.")
    sources = [options.file, *filter(None, [options.before, options.known])]
    check_outputs(sources, options.output, options.plot, options.save)
    flags = Flags(**{field.name: getattr(options, field.name) for field in fields(Flags)})
    found = load(options.file, flags)
    if not options.quiet:
        print(f"sabre-xp: read {found.report(options.table)}", file=sys.stderr)
    matrix = Labelled(found.data, found.labels, found.features if options.table else None)
    kind = "table" if options.table else options.kind
    names = "method backend sigma deltas kappa split seed progress shape metric treat_as"
    settings = {name: getattr(options, name) for name in names.split()}
    known = _known_values(options, found, flags) if options.known else None
    result = sabre(matrix, kind=kind, **settings, **_known_items(options, found, flags))
    values = None if known is None else result.interpolate(known)
    if options.output:
        write_table(options.output, result, options.details, values)
    if options.save:
        result.save(options.save)
    if options.plot:
        write_plot(options.plot, result.plot(matrix))
    print(*printed_lines(result, None if options.output else values), sep="\n")
    return 0


def _demo(options: Namespace) -> int:
    """Run `sabre-xp demo`: hide an order in noise, find it, and say how close it came."""
    from .. import metrics, models

    check_outputs([], None, options.plot)
    n, sigma = options.n, options.sigma
    problem = models.plant(models.warped(), n, sigma=sigma, seed=options.seed)
    result = sabre(problem.matrix, backend=options.backend, seed=options.seed)
    worst = metrics.max_error(result.rank, problem.truth)
    trust = "reliable" if result.reliable else f"doubtful ({', '.join(result.doubts)})"
    print(f"Shuffled {n} items, and added noise of size {sigma} to similarities of 0 to 1.")
    print(f"The default method ran on {result.backend}, and calls its order {trust}.")
    print(f"It estimates the size of the noise as {result.sigma:.2g}.")
    print("The order found begins:", *result.order[:10])
    print(
        f"Items are {metrics.l1(result.rank, problem.truth):.1f} places from the truth on average, "
        f"and {worst * n:.0f} at worst."
    )
    wanted = can_plot() and os.access(os.curdir, os.W_OK) and not os.path.exists(DEMO_PICTURE)
    picture = options.plot or (DEMO_PICTURE if wanted else None)
    if picture:
        write_plot(picture, result.plot(problem.matrix))
        print(f"Drew {picture}.", file=sys.stderr)
    return 0


def _info(options: Namespace) -> int:
    """Run `sabre-xp info`: list the back ends, and with --check compare them."""
    from .info import check, describe

    print(*describe(), sep="\n")
    return check(options.n) if options.check else 0


def _items_by_name(found: Found) -> dict[str, Any]:
    """Return each item under the name with which it is printed."""
    return {normalize("NFC", str(item)): item for item in found.labels or range(found.count)}


def _known_values(options: Namespace, found: Found, flags: Flags) -> Any:
    """Return the values of --known as a Series. An unknown item raises now, before the work."""
    import pandas as pd

    items = _items_by_name(found)
    lines = read_known(options.known, items, flags)
    named = [items.get(name, name) for name, _ in lines]
    indices_of(named, "known", found.labels, found.count)
    if not options.quiet:
        print(f"sabre-xp: read {len(lines):,} values from {options.known}", file=sys.stderr)
    return pd.Series([value for _, value in lines], named, dtype=object)


def _known_items(options: Namespace, found: Found, flags: Flags) -> dict[str, Any]:
    """Return `start` and `before` for `sabre`, from flags that name items as they are printed.

    A name that is no item is passed on as it is, for `sabre` to report.
    """
    if not options.start and not options.before:
        return {"start": root_of(found.iroot, found.count)}
    items = _items_by_name(found)
    start = []
    for text in options.start or ():
        text = normalize("NFC", text)
        names = [text] if text in items else text.split(",")
        start += [items.get(name.strip(), name) for name in names]
    pairs, header = read_before(options.before, items, flags) if options.before else ([], [])
    if options.before and not options.quiet:
        under = f", under the header {', '.join(header)}" if header else ""
        print(f"sabre-xp: read {len(pairs):,} pairs from {options.before}{under}", file=sys.stderr)
    return {
        "start": start or root_of(found.iroot, found.count),
        "before": [[items.get(name, name) for name in pair] for pair in pairs],
    }
