"""What the readers of files with several arrays share."""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType

from .._errors import InputError
from .found import Flags


def chosen_key(shapes: Mapping[str, tuple[int, ...]], flags: Flags) -> str:
    """The array that --key names, or else the only one that could be meant."""
    key = flags.key and flags.key.strip("/")
    if key and key not in shapes:  # the last part of a path will do, if it is the only such
        ending = [name for name in shapes if name.endswith(f"/{key}")]
        if len(ending) > 1:
            raise InputError(
                f"{key!r} names several arrays. Choose with --key: {', '.join(ending)}."
            )
        key = ending[0] if ending else flags.key
    if key is None:
        planes = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
        fitting = [name for name in planes if flags.table or len(set(shapes[name])) == 1]
        key = next((some[0] for some in (fitting, list(shapes)) if len(some) == 1), None)
    if not shapes:
        raise InputError("it holds no array of numbers. Save the matrix as one.")
    if key is None or key not in shapes:
        cause = "not just one could be the matrix" if key is None else f"none is named {key!r}"
        listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"of its arrays, {cause}. Choose with --key: {listing}.")
    return key


def library(name: str, what: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(f"this is {what}. To read it, run `pip install {name}`.") from error
