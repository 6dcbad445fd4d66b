"""From a logger's clock to nanoseconds since 1970 in UTC."""

import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cloudwind.errors import FormatError

SECOND = 10**9
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

Stamps = NDArray[np.int64]

_OFFSET = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([+-]?)(\d\d?)(?::?([0-5]\d)|(\.\d+))?)?", re.IGNORECASE)


@cache
def parse_zone(zone: str) -> tzinfo:
    if match := _OFFSET.fullmatch(zone.strip()):
        sign, hours, minutes, fraction = match.groups("0")
        offset = timedelta(hours=int(hours) + float(fraction), minutes=int(minutes))
        if zone.strip() and offset <= timedelta(hours=14):
            return timezone(-offset if sign == "-" else offset)
    for name in zoneinfo.available_timezones() - {"localtime"}:
        if name.casefold() == zone.strip().casefold():
            return zoneinfo.ZoneInfo(name)
    raise ValueError(f"'{zone}' is no time zone; write UTC, an offset like UTC+01:00, or a name like Europe/Berlin")


def to_utc(local: Stamps, zone: str) -> Stamps:
    """The hour that daylight saving repeats is told apart by the order of the rows."""
    parsed = parse_zone(zone)
    if isinstance(parsed, timezone):
        return local - round(parsed.utcoffset(None).total_seconds()) * SECOND
    import pandas as pd

    try:
        return pd.DatetimeIndex(local.view("datetime64[ns]")).tz_localize(parsed, ambiguous="infer").asi8
    except Exception as error:
        raise FormatError(
            f"a stamp does not fit daylight saving in {zone} ({error}); "
            "if the logger keeps standard time, set time.zone to its fixed offset"
        ) from None


def show_time(stamp: int | np.integer) -> str:
    return str(np.datetime64(int(stamp), "ns").astype("datetime64[s]")).replace("T", " ")


def show_duration(duration: int) -> str:
    for length, unit in ((HOUR, "h"), (MINUTE, "min")):
        if duration % length == 0:
            return f"{duration // length} {unit}"
    return f"{duration / SECOND:g} s"
