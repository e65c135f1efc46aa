"""`--start` and `--before` name items as they are printed."""

import sys
from argparse import Namespace
from typing import Any
from unicodedata import normalize

from .._input import root_of
from .._read import Found, read_before


def known_items(options: Namespace, found: Found) -> dict[str, Any]:
    """`start` and `before` for `sabre`, which also reports any name that is no item."""
    if not options.start and not options.before:
        return {"start": root_of(found.iroot, found.count)}
    items = {normalize("NFC", str(item)): item for item in found.labels or range(found.count)}
    texts = [normalize("NFC", text) for text in options.start or ()]
    names = [name for text in texts for name in ([text] if text in items else text.split(","))]
    pairs, header = read_before(options.before, items) if options.before else ([], [])
    if options.before and not options.quiet:
        under = f", under the header {', '.join(header)}" * bool(header)
        print(f"sabre-xp: read {len(pairs):,} pairs from {options.before}{under}", file=sys.stderr)
    return {
        "start": [items.get(name.strip(), name) for name in names]
        or root_of(found.iroot, found.count),
        "before": [[items.get(name, name) for name in pair] for pair in pairs],
    }
