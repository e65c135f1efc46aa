"""The caller's known values as numbers, and the way back to dates."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._input import Labels, indices_of, listing, named

REACH_OF_MICROSECONDS = 10**12  # seconds, or 30,000 years: a ninth of the limit, for the intervals


@dataclass(frozen=True)
class Known:
    """Some `items` and their `values` as floats. `restore` turns floats into the caller's type."""

    items: np.ndarray
    values: np.ndarray
    restore: Callable[[np.ndarray], Any]

    @classmethod
    def of(cls, known: Any, labels: Labels, n: int) -> "Known":
        """Return what a mapping or a Series says. An item with a missing value is not known."""
        import pandas as pd

        if not isinstance(known, Mapping | pd.Series):
            raise InputError(
                f"`known` takes a mapping or a Series from items to their values, such as "
                f"{{item: 1850}}, and not a {type(known).__name__}."
            )
        pairs = [(item, _unwrapped(value)) for item, value in known.items()]
        # For a list `isna` gives an array. Such a value is kept here, and refused by `_as_floats`.
        pairs = [(item, value) for item, value in pairs if pd.isna(value) is not True]
        items = indices_of([item for item, _ in pairs], "known", labels, n)
        values, restore = _as_floats([value for _, value in pairs])
        distinct, firsts, own = np.unique(items, return_index=True, return_inverse=True)
        if (clashes := values != values[firsts][own]).any():
            names = listing(named(labels, np.unique(items[clashes])))
            raise InputError(f"`known` has several values for {names}. Keep one, or their mean.")
        return cls(distinct, values[firsts], restore)


def _unwrapped(value: Any) -> Any:
    """Return what an array with no axes holds, NaN if that is masked, and any other value as is."""
    if getattr(value, "shape", None) != () or isinstance(value, np.generic):
        return value
    if np.ma.is_masked(value):
        return np.nan
    is_time = getattr(value.dtype, "kind", "") in ("m", "M")  # `item` may make a number of it
    return np.asarray(value)[()] if is_time else value.item()


def _as_floats(values: list[Any]) -> tuple[np.ndarray, Callable[[np.ndarray], Any]]:
    """Return numbers, dates or durations as floats, and what turns floats back into that type."""
    import pandas as pd

    def are_all(*types: type) -> bool:
        return all(isinstance(value, types) for value in values)

    if values and are_all(datetime.timedelta, np.timedelta64):  # NumPy counts its own as numbers
        return _ticks([_duration(value) for value in values], "m8")
    if are_all(Real, Decimal):
        numbers = np.array(values, float)
        if np.isinf(numbers).any():
            raise InputError("`known` has an infinite value. Leave that item out.")
        # Their squares must neither overflow nor vanish, and a power of 2 changes no digit.
        exponent = np.frexp(abs(numbers).max(initial=0))[1]
        return np.ldexp(numbers, -exponent), lambda floats: np.ldexp(floats, exponent)
    if not are_all(datetime.date, np.datetime64, pd.Period):
        raise InputError(
            f"The values of `known` must be all numbers or all dates, but are {listing(values)}. "
            "Convert text with `pandas.to_numeric` or `pandas.to_datetime`."
        )
    times = [_timestamp(value) for value in values]
    if len({time.tz is None for time in times}) > 1:
        raise InputError("Only some dates of `known` have a time zone. Give one to all, or none.")
    floats, restore = _ticks([time.asm8 for time in times], "M8")
    zone = times[0].tz
    if zone is None:
        return floats, restore
    return floats, lambda floats: pd.DatetimeIndex(restore(floats), tz="UTC").tz_convert(zone)


def _timestamp(date: Any) -> Any:
    """Return any date as pandas' Timestamp. A period counts from its start."""
    import pandas as pd

    if isinstance(date, pd.Period):  # its `start_time` is limited to the years 1677 to 2262
        date = np.datetime64(date.asfreq("s", "start").ordinal, "s")
    return pd.Timestamp(date)


def _duration(value: Any) -> np.timedelta64:
    """Return any duration as NumPy's. Its years and months have their average lengths."""
    return value.asm8 if hasattr(value, "asm8") else np.timedelta64(value)


def _ticks(times: list[Any], kind: str) -> tuple[np.ndarray, Callable[[np.ndarray], Any]]:
    """Return NumPy's times as counts of a unit from the first, and what turns those back.

    The unit is the microsecond, unless the times need a finer one or reach too far for it.
    """
    farthest = max(abs(int(time.astype(f"{kind}[s]").astype(np.int64))) for time in times)
    unit = "us" if farthest < REACH_OF_MICROSECONDS else "s"
    if unit == "us" and any(_has_nanoseconds(time) for time in times):
        unit = "ns"
    exact = np.array([time.astype(f"{kind}[{unit}]") for time in times])
    floats = (exact - exact[0]).astype(float)
    return floats, lambda floats: exact[0] + floats.round().astype(f"m8[{unit}]")


def _has_nanoseconds(time: Any) -> bool:
    """Return whether a time is no whole number of microseconds."""
    return np.datetime_data(time.dtype)[0] == "ns" and time.astype(np.int64) % 1000 != 0
