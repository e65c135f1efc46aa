"""Checks of the arguments of `sabre`, other than the matrix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ._errors import InputError

METHODS = ("auto", "adaptive", "landmark", "paper", "path", "clusters")
FOR_HEAT_MAPS = ("path", "clusters")  # these make a smooth picture, and seek no hidden order
KINDS = ("similarity", "distance")
INPUT_KINDS = (*KINDS, "table")
SHAPES = ("auto", "line", "circle")
SPLITS = ("thirds", "leave-out")

Deltas = tuple[float, float, float, float]


@dataclass(frozen=True)
class Options:
    """The checked arguments of `sabre` that the methods need."""

    method: str
    sigma: float | None
    deltas: Sequence[float] | str | None
    kappa: float | None
    split: str
    seed: int
    shape: str
    metric: str | None
    treat_as: str
    start: Any = None
    before: Sequence = ()


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Raise unless the argument `name` has one of these values."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{name}={value!r} is unknown. Use one of {', '.join(map(repr, choices))}."
        )


def is_scalar(value: object) -> bool:
    """Return whether a value is a real number, or an array of no dimensions."""
    return isinstance(value, Real) or getattr(value, "shape", None) == ()


def non_negative(name: str, value: Any) -> float:
    """Return an argument as a float, or raise unless it is finite and at least 0."""
    if not is_scalar(value) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a finite number of at least 0, not {value!r}.")
    return float(value)


def checked_seed(seed: object) -> int:
    """Return the seed as an int, or raise unless it is a whole number of at least 0."""
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed must be an integer of at least 0, not {seed!r}.")
    return int(seed)


def checked_deltas(deltas: Any) -> Deltas:
    """Return the paper's four thresholds as floats, or raise."""
    if isinstance(deltas, str) or not hasattr(deltas, "__len__") or len(deltas) != 4:
        raise InputError(f'deltas must be four numbers, "theorem" or None, not {deltas!r}.')
    a, b, c, d = (non_negative("each of the deltas", delta) for delta in deltas)
    return a, b, c, d


def resolve_method(method: str, deltas: object, kappa: object, split: str) -> str:
    """Return the method to run, which is `paper` if an option asks for that.

    An option that the method would ignore is an error.
    """
    require_choice("method", method, METHODS)
    require_choice("split", split, SPLITS)
    is_given = {
        "deltas": deltas is not None,
        "kappa": kappa is not None,
        "split": split != "thirds",
    }
    given = [option for option in is_given if is_given[option]]
    if not given:
        return method
    if method not in ("auto", "paper"):
        raise InputError(
            f'method={method!r} would ignore `{given[0]}`. Leave it out, or use method="paper".'
        )
    return "paper"
