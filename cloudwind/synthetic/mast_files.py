"""A mast's samples in the formats that its loggers and NREL write."""

import io
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloudwind.kinds.mast.layouts import M5_COUNTS_PER_UNIT, NwtcLayout

Times = NDArray[np.datetime64]
Columns = Mapping[str, NDArray[Any]]

_LOGGERS_NAMES = [
    *((rf"Sonic_{ours}_(\d+)", rf"\1m_{theirs}") for ours, theirs in zip(("x", "y", "z", "Temp"), "UVWT", strict=True)),
    *((rf"Accel_{axis}_(\d+)", rf"\1_Accel_{axis.upper()}") for axis in "xyz"),
    (r"DeltaT_(\d+)_", r"DeltaT_\1-"),
    (r"Asp_(\d+)", r"ASP_STAT_\1m"),
    ("_C1", ""),
    ("Air_Temp_87m", "Air_Temp_87M"),
    ("Presr", "Press"),
    ("PRECIP_INTEN", "Precip_Inten"),
    ("Precip_TF", "PRECIP"),
    ("GPS_Lock_TF", "GPSLOCK"),
    ("UPS_OK_TF", "UPS1_OK"),
]


def as_mat(time: Times, columns: Columns, tower: Mapping[str, Any] | None = None) -> bytes:
    from scipy.io import savemat

    datenum = (time - np.datetime64("1970-01-01")) / np.timedelta64(1, "D") + 719529
    series = {
        name: {"val": values, "label": name, "units": "", "height": 0}
        for name, values in {**columns, "time_UTC": datenum}.items()
    }
    stream = io.BytesIO()
    savemat(stream, series | ({"tower": dict(tower)} if tower else {}), do_compression=True, oned_as="column")
    # The header holds the date of writing.
    return b"MATLAB 5.0 MAT-file, synthetic".ljust(116) + stream.getvalue()[116:]


def as_tdms(time: Times, columns: Columns) -> bytes:
    from nptdms import ChannelObject, TdmsWriter

    named = {"LabVIEW Timestamp": (time - np.datetime64("1904-01-01")) / np.timedelta64(1, "s")}
    for name, values in columns.items():
        for ours, theirs in _LOGGERS_NAMES:
            name = re.sub(ours, theirs, name)
        named[name] = values
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        writer.write_segment([ChannelObject("Met_Data", name, values) for name, values in named.items()])
    return stream.getvalue()


def as_binary(time: Times, columns: Columns, layout: NwtcLayout) -> bytes:
    words = np.zeros((len(time), len(layout.scaled) + 9), "<i2")
    words[:, 0] = words.shape[1] - 2
    words[:, 2:7] = [
        (t.month * 1000 + t.day * 10 + t.year - 2010, t.hour, t.minute, t.second, t.microsecond // 1000)
        for t in time.astype("datetime64[us]").tolist()
    ]
    for word, channel in enumerate(layout.scaled, 7):
        factor = next(factor for pattern, factor in M5_COUNTS_PER_UNIT.items() if fnmatchcase(channel.name, pattern))
        words[:, word] = np.clip(np.rint(columns[channel.name] * factor), -32768, 32767)
    bits = [columns[channel.name].astype(np.int16) for channel in layout.channels[len(layout.scaled) :]]
    words[:, -2] = sum(values << bit for bit, values in enumerate(bits[:3]))
    words[:, -1] = sum(values << bit for bit, values in enumerate(bits[3:]))
    return words.tobytes()


def as_toa5(time: Times, columns: Columns, units: Mapping[str, str]) -> bytes:
    """A Campbell logger stamps the end of each sample: give it such times."""
    header = [
        ["TOA5", "synthetic", "CR3000", "1", "CR3000.Std.32", "CPU:mast.CR3", "1", "fast"],
        ["TIMESTAMP", "RECORD", *columns],
        ["TS", "RN", *(units.get(name, "") for name in columns)],
        ["", "", *["Smp"] * len(columns)],
    ]
    lines = [",".join(f'"{field}"' for field in fields) for fields in header]
    rows = zip(np.datetime_as_string(time, "ms"), np.column_stack(list(columns.values())).tolist(), strict=True)
    lines += [f'"{stamp.replace("T", " ")}",{n},{",".join(map(repr, row))}' for n, (stamp, row) in enumerate(rows)]
    return "\r\n".join([*lines, ""]).replace("nan", '"NAN"').encode()
