"""The Tall Tower Dataset's netCDF files: one sensor and one month in each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from cloudwind._netcdf_lock import NETCDF_LOCK
from cloudwind.errors import FormatError
from cloudwind.formats._netcdf import decode_time, open_netcdf, read_floats

__all__ = ["SensorMonth", "read", "write"]

SENSOR_NAME = re.compile(r"(wind|wdir|ta|hur|ps)agl(\d+(?:\.\d+)?)S(\d+)")
_FILL = np.float32(-9999)
_STANDARD_NAMES = {
    "wind": "wind_speed",
    "wdir": "wind_from_direction",
    "ta": "air_temperature",
    "hur": "relative_humidity",
    "ps": "surface_air_pressure",
}
_FLAGS = {
    0: "partly_qc",
    1: "good_data",
    2: "suspect_data",
    4: "bad_data",
    5: "calm_wind",
    9: "missing_value",
}


@dataclass(frozen=True)
class SensorMonth:
    sensor: str  # the variable's name, such as windagl70S1; its folder's can differ
    time: NDArray[np.datetime64]  # (row,) UTC, the middle of each period
    values: NDArray[np.float32]  # (row,) before the dataset's quality control; NaN for the declared fill value
    flags: NDArray[np.int8] | None  # (row,) the dataset's own; wind files only, and only if asked for
    units: str
    sampling: str | None  # such as 10minutely or hourly
    height: float  # m above ground
    latitude: float
    longitude: float
    attrs: Mapping[str, str]  # the global attributes
    std: NDArray[np.float32] | None = None  # (row,) `<sensor>_std`, which the dataset itself does not have


def read(data: bytes, *, flags: bool = False) -> SensorMonth:
    with open_netcdf(data) as file:
        variables = file.variables
        sensors = sorted({m[0] for name in variables if (m := SENSOR_NAME.fullmatch(name.removesuffix("_raw")))})
        if len(sensors) != 1 or "time" not in variables:
            raise FormatError(
                "not a Tall Tower Dataset file, which has `time` and one sensor named like windagl70S1; "
                f"it has {', '.join(list(variables)[:8]) or 'no variables'}. Leave it out of `files`"
            )
        sensor = sensors[0]
        measured = variables.get(f"{sensor}_raw", variables.get(sensor))
        time_attrs = variables["time"].__dict__
        time = decode_time(read_floats(variables["time"]).reshape(-1), time_attrs.get("units", ""))
        values = read_floats(measured).astype(np.float32, copy=False).reshape(-1)
        if len(values) != len(time):
            raise FormatError(f"{sensor} has {len(values)} values for {len(time)} times; make the file again")
        if np.isnat(time).any():
            raise FormatError(f"time {np.argmax(np.isnat(time)) + 1} is missing or absurd; make the file again")
        height, latitude, longitude = (
            _as_written(read_floats(variables[name])) if name in variables else np.nan
            for name in ("height", "latitude", "longitude")
        )
        has_flags = flags and f"f_{sensor}" in variables
        std = read_floats(variables[f"{sensor}_std"]).reshape(-1) if f"{sensor}_std" in variables else None
        if variables["time"].dtype == np.float32:  # Hours in float32 are up to 0.11 s off.
            time = (time + np.timedelta64(500, "ms")).astype("datetime64[s]")
        # Raw directions are labelled as speeds; the checked variable beside them has the right units.
        units = variables.get(sensor, measured).__dict__.get("units", "")
        return SensorMonth(
            sensor=sensor,
            time=(time + np.timedelta64(500, "us")).astype("datetime64[ms]").astype("datetime64[ns]"),
            values=values,
            flags=np.asarray(variables[f"f_{sensor}"][...], np.int8).reshape(-1) if has_flags else None,
            units="degree" if sensor.startswith("wdir") and units == "m s-1" else str(units),
            sampling=str(time_attrs["sampling"]) if "sampling" in time_attrs else None,
            height=height if np.isfinite(height) else float(SENSOR_NAME.findall(sensor)[0][1]),
            latitude=latitude,
            longitude=longitude,
            attrs={name: str(value) for name, value in file.__dict__.items()},
            std=std.astype(np.float32) if std is not None and len(std) == len(time) else None,
        )


def _as_written(values: NDArray[np.floating]) -> float:
    """52.6064 rather than 52.60639953613281."""
    return float(str(values.reshape(-1)[0]))


def write(month: SensorMonth, tower_folder: Path) -> Path:
    """Write one file at its place in the dataset's layout. With `flags`, it is a wind file."""
    start = month.time[0].astype("datetime64[M]")
    name, sensor = f"{month.sensor}_{str(start).replace('-', '')}.nc", month.sensor
    path = tower_folder / (month.sampling or "") / sensor / name
    path.parent.mkdir(parents=True, exist_ok=True)
    prefix, _, number = SENSOR_NAME.findall(sensor)[0]
    what = f"{_STANDARD_NAMES[prefix].replace('_from', '').replace('_', ' ')} of sensor {number}"
    measured = {"standard_name": _STANDARD_NAMES[prefix], "units": month.units, "cell_methods": "time: mean"}
    values = np.where(np.isnan(month.values), _FILL, month.values).astype(np.float32)
    with NETCDF_LOCK, netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.setncatts(dict(month.attrs))

        def put(name: str, dim: str, data: NDArray[Any], fill: Any = None, **attrs: Any) -> None:
            if dim not in file.dimensions:
                file.createDimension(dim, len(data))
            chunk = min(len(data), 4096 // data.itemsize)
            variable = file.createVariable(name, data.dtype, (dim,), zlib=True, chunksizes=(chunk,), fill_value=fill)
            variable.setncatts({key: value for key, value in attrs.items() if value is not None})
            variable.set_auto_maskandscale(False)
            variable[:] = data

        units = f"hours since {start}-01 00:00:00"
        is_on_seconds = (month.time == month.time.astype("datetime64[s]")).all()
        hours = ((month.time - start) / np.timedelta64(1, "h")).astype(np.float32 if is_on_seconds else np.float64)
        put(
            "time",
            "time",
            hours,
            standard_name="time",
            long_name=units,
            units=units,
            sampling=month.sampling,
            axis="T",
        )
        for axis, label, units in (
            ("X", "longitude", "degrees_east"),
            ("Y", "latitude", "degrees_north"),
            ("Z", "height", "m"),
        ):
            position = np.array([getattr(month, label)], np.float64)
            if _as_written(position.astype(np.float32)) == position[0]:
                position = position.astype(np.float32)
            upward = "up" if axis == "Z" else None
            put(
                label,
                label,
                position,
                standard_name=label,
                long_name=label,
                units=units,
                positive=upward,
                axis=axis,
            )
        if month.std is not None:
            spreads = np.where(np.isnan(month.std), _FILL, month.std).astype(np.float32)
            put(f"{sensor}_std", "time", spreads, _FILL, long_name=f"Standard deviation of {what}", units=month.units)
        if month.flags is None:
            put(sensor, "time", values, _FILL, long_name=what.capitalize(), **measured)
            return path
        put(
            sensor,
            "time",
            np.where(month.flags == 4, _FILL, values),
            _FILL,
            long_name=f"QCed {what}",
            **measured,
        )
        put(
            f"f_{sensor}",
            "time",
            month.flags,
            np.int8(-127),
            standard_name=f"{sensor} status_flag",
            long_name=f"{sensor} Quality Flag",
            flag_values=np.array(list(_FLAGS), np.int8),
            flag_definition=" ".join(_FLAGS.values()),
            valid_max=np.int8(9),
            valid_min=np.int8(0),
        )
        put(f"{sensor}_raw", "time", values, _FILL, long_name=f"Raw {what}", **measured)
    return path
