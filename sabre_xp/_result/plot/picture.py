"""What there is to draw of a matrix or a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._engine.assess import Estimate
from ..._input import Axis

PIXELS = 600  # a longer axis is shown as means over this many bins


@dataclass(frozen=True)
class Picture:
    """`image` takes an order of the `rows` and one of the `columns`. `meaning` is that of a colour.

    `style` takes the ordered image to keywords for `imshow`. A table has an estimate `across`.
    """

    image: Callable[[np.ndarray, np.ndarray], np.ndarray]
    rows: Axis
    columns: Axis
    meaning: str
    style: Callable[[np.ndarray], dict[str, Any]]
    across: Estimate | None = None


def colour_range(image: np.ndarray) -> tuple[float, float]:
    values = image[np.isfinite(image)]
    if not len(values) or np.ptp(values) == 0:
        return 0, 1
    low, high = np.quantile(values, [0.001, 0.999])
    return (low, high) if low < high else (values.min(), values.max())
