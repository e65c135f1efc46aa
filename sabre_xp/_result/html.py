"""A result as a notebook shows it."""

from collections.abc import Hashable, Sequence
from html import escape

from .._estimate import Doubt, Estimate, stability_text
from .._input import shortened

SHOWN = 5  # items at either end
LONGEST_LABEL = 60


def as_html(estimate: Estimate, items: Sequence[Hashable], doubts: Sequence[str]) -> str:
    """Return a table of the result's shape, doubts and ends. `items` are first to last."""
    n = len(items)
    ends = {"First": items[:SHOWN], "Last": items[-SHOWN:]} if n > 2 * SHOWN else {"Order": items}
    facts = [
        ("Shape", _shape(estimate)),
        ("Stability", stability_text(estimate.stability)),
        *([("Doubt", Doubt[name].value) for name in doubts] or [("Doubts", "none")]),
        *(
            (end, ", ".join(shortened(item, LONGEST_LABEL) for item in some))
            for end, some in ends.items()
        ),
    ]
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{name}</th><td {left}>{escape(text)}</td></tr>" for name, text in facts
    )
    noun = "item" if n == 1 else "items"
    title = f"<caption {left}>Seriation of {n:,} {noun}</caption>"
    # The classes keep notebooks from reading dollar signs in labels as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore">{title}{rows}</table>'


def _shape(estimate: Estimate) -> str:
    """Return the shape of an order in words, such as "a circle" or "3 arms"."""
    count = len(estimate.rings)
    rings = int(estimate.rings.sum())
    if count == 1:
        return "a circle" if rings else "a line"
    parts = f"{count:,} {'arms' if estimate.branched else 'groups'}"
    return f"{parts}, {rings:,} of them circular" if rings else parts
