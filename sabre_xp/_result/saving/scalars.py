"""Labels and other single values as JSON, each of which comes back equal."""

import datetime
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import Any
from uuid import UUID

import numpy as np

from ..._errors import InputError


def encoded(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind in "biufSU":
        value = value.item()
    if value is None or isinstance(value, bool | int | str | float):
        return value
    for tag, (cls, take_apart, _) in _types().items():
        if isinstance(value, cls):
            return {tag: [encoded(part) for part in take_apart(value)]}
    raise InputError(
        f"The label {value!r} is a {type(value).__name__}, which a file of plain data cannot "
        "hold. Use text, numbers, dates or tuples as labels, or pickle the result."
    )


def decoded(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((tag, parts),) = value.items()
    return _types()[tag][2](*map(decoded, parts))


@cache
def _types() -> dict[str, tuple[Any, Any, Any]]:
    """For each tag: a type, the parts of a value, and the value of those. Subclasses come first."""
    import pandas as pd

    def as_text(cls: Any) -> tuple[Any, Any, Any]:
        return cls, lambda value: [str(value)], getattr(cls, "fromisoformat", cls)

    def zoned(text: str, zone: str | None) -> Any:
        return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)

    return {
        "tuple": (tuple, list, lambda *parts: parts),
        "frozenset": (frozenset, list, lambda *parts: frozenset(parts)),
        "bytes": (bytes, lambda value: [value.hex()], bytes.fromhex),
        "NA": (type(pd.NA), lambda _: [], lambda: pd.NA),
        "NaT": (type(pd.NaT), lambda _: [], lambda: pd.NaT),
        "Timestamp": (pd.Timestamp, lambda time: [str(time), _zone_name(time.tz)], zoned),
        "Timedelta": as_text(pd.Timedelta),
        "Period": (pd.Period, lambda period: [period.start_time, period.freqstr], pd.Period),
        "Interval": (pd.Interval, attrgetter("left", "right", "closed"), pd.Interval),
        "datetime": as_text(datetime.datetime),
        "date": as_text(datetime.date),
        "time": as_text(datetime.time),
        "timedelta": (
            datetime.timedelta,
            attrgetter("days", "seconds", "microseconds"),
            datetime.timedelta,
        ),
        "datetime64": as_text(np.datetime64),
        "Decimal": as_text(Decimal),
        "UUID": as_text(UUID),
    }


def _zone_name(zone: Any) -> str | None:
    """As zoneinfo or pytz has it. A fixed offset has none, and stands in the text of the time."""
    return getattr(zone, "key", None) or getattr(zone, "zone", None)
