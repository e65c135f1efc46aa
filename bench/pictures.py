"""Draw the README's picture, and run the guide's examples so that they draw theirs."""

import doctest
import os
import re
from pathlib import Path

import numpy as np
from cases import symmetric
from common import quiet_sabre
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parents[1] / "docs"


def shapes(n=300):
    rng = np.random.default_rng(0)
    x = rng.permutation(n) / n
    apart, group = np.abs(x[:, None] - x), np.digitize(x, [0.4, 0.75])
    signals = {
        "a line": np.exp(-apart / 0.15),
        "a circle": np.exp(-np.minimum(apart, 1 - apart) / 0.1),
        "groups": np.exp(-apart / 0.15) * (group[:, None] == group),
    }
    figure = Figure(figsize=(12, 2.35), layout="constrained")
    for part, (name, signal) in zip(figure.subfigures(1, 3), signals.items()):
        A = symmetric(rng.normal(signal, 0.2))
        result = quiet_sabre(A)
        titles = "input", f"found: {name}"
        assert result.doubts == {"a line": (), "a circle": ("circle",), "groups": ("groups",)}[name]
        for axes, image, title in zip(part.subplots(1, 2), (A, result.reorder(A)), titles):
            axes.imshow(image, vmin=-0.1, vmax=1)
            axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(DOCS / "shapes.png", dpi=80)


if __name__ == "__main__":
    shapes()
    os.chdir(DOCS)
    examples = "\n".join(
        re.findall(r"```pycon\n(.*?)```", Path("guide.md").read_text("utf-8"), re.S)
    )
    test = doctest.DocTestParser().get_doctest(examples, {}, "guide", "guide.md", 0)
    raise SystemExit(doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed)
