"""The `sabre-xp` command, and `python -m sabre_xp`."""

import gc
import sys

from ._cli.main import main


def _run() -> None:
    """Run the command, and exit with its status."""
    # Sweeping the objects that imports made, as they load and at exit, is a fifth of a short run.
    gc.freeze()
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    _run()
