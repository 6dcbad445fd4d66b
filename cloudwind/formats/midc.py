"""NREL's Measurement and Instrumentation Data Center. The column of the clock is named for its time zone."""

import re

from cloudwind.formats import table
from cloudwind.formats._channel_names import channels_by_name
from cloudwind.formats.tower_table import TowerTable

__all__ = ["read", "recognises"]

_OFFSETS = {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
_NAMES = rf'(?:.{{0,30}}Year[\s,;"]+DOY|DATE \(MM/DD/YYYY\))[\s,;"]+({"|".join(_OFFSETS)})\b'


def recognises(data: bytes) -> bool:
    return bool(re.search(rf'^[ "]*{_NAMES}', table.head(data), re.IGNORECASE | re.MULTILINE))


def read(data: bytes) -> TowerTable:
    rows = table.read(data, names=_NAMES)
    zone = next((f"UTC{hours:+03}:00" for name, hours in _OFFSETS.items() if name in rows), None)
    return TowerTable(rows, channels_by_name(rows), zone=zone, missing=(-7999, -99999))
