"""Other programs' layouts: a FLUXNET-style table of fluxes, and SonicLib's hourly files of samples."""

import io
import warnings
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from cloudwind.errors import RecipeError
from cloudwind.kinds.clock import HOUR, MINUTE, SECOND, parse_zone
from cloudwind.kinds.contract import Window
from cloudwind.kinds.sonic.channels import DENSITY, in_order
from cloudwind.kinds.sonic.opening import SONICLIB_COLUMNS, SONICLIB_STAMP
from cloudwind.kinds.sonic.raw_access import samples_in, timeline_of
from cloudwind.science import wind
from cloudwind.science.flags import MISSING
from cloudwind.science.thermodynamics import sonic_temperature_from_sound
from cloudwind.science.units import ZERO_CELSIUS

_ABSENT = -9999
# Their name: our name, scale, offset. Their momentum flux is negative toward the ground.
_FLUXNET = {
    "FC": ("co2_flux", 1, 0), "FC_SSITC_TEST": ("co2_flux_grade", 1, 0),
    "FCH4": ("ch4_flux", 1e3, 0), "FCH4_SSITC_TEST": ("ch4_flux_grade", 1, 0),
    "FH2O": ("h2o_flux", 1, 0),
    "H": ("sensible_heat_flux", 1, 0), "H_SSITC_TEST": ("sensible_heat_flux_grade", 1, 0),
    "LE": ("latent_heat_flux", 1, 0), "LE_SSITC_TEST": ("latent_heat_flux_grade", 1, 0),
    "TAU": ("momentum_flux", -1, 0), "TAU_SSITC_TEST": ("momentum_flux_grade", 1, 0),
    "USTAR": ("friction_velocity", 1, 0), "MO_LENGTH": ("obukhov_length", 1, 0), "ZL": ("stability_parameter", 1, 0),
    "WS": ("wind_speed", 1, 0), "WS_MAX": ("wind_speed_max", 1, 0),
    "WD": ("wind_direction", 1, 0), "WD_SIGMA": ("wind_direction_std", 1, 0),
    "T_SONIC": ("sonic_temperature_mean", 1, -ZERO_CELSIUS), "TA": ("air_temperature", 1, -ZERO_CELSIUS),
    "PA": ("air_pressure", 1e-3, 0), "RH": ("relative_humidity_mean", 1, 0),
}  # fmt: skip
_SIGMAS = {f"{name.upper()}_SIGMA": f"{name}_variance_rotated" for name in "uvw"}
_SIGMAS["T_SONIC_SIGMA"] = "sonic_temperature_variance"
# Wet mole fractions, and how many of their units make one.
_FRACTIONS = {"co2": 1e6, "h2o": 1e3, "ch4": 1e9}


def write_fluxnet(flux: xr.Dataset, path: Path) -> list[Path]:
    """Stamps are on the logger's standard time, as the networks ask."""
    bounds = flux["time_bounds"].values
    if bounds[0, 1] - bounds[0, 0] not in (np.timedelta64(30 * MINUTE, "ns"), np.timedelta64(HOUR, "ns")):
        raise RecipeError("a FLUXNET table is half-hourly or hourly; set flux.period to 30min, or export as csv")
    local = bounds + np.timedelta64(_standard_offset(timeline_of(flux).source.time.zone, bounds[0, 0]), "ns")
    table: dict[str, Any] = {
        name: pd.DatetimeIndex(local[:, side]).strftime("%Y%m%d%H%M")
        for side, name in enumerate(("TIMESTAMP_START", "TIMESTAMP_END"))
    }
    for theirs, (ours, scale, offset) in _FLUXNET.items():
        if ours in flux:
            values = flux[ours].values.astype(np.float64)
            table[theirs] = np.where(ours.endswith("_grade") & (values == MISSING), np.nan, values * scale + offset)
    table |= {theirs: np.sqrt(flux[ours].values) for theirs, ours in _SIGMAS.items()}
    for gas in in_order(name.removesuffix("_mean") for name in map(str, flux) if _is_gas_mean(name)):
        air = flux["dry_air_molar_density"].values if gas.form != DENSITY else 1
        fraction = flux[f"{gas.name}_mean"].values * gas.in_moles * air / flux["air_molar_density"].values
        table[gas.quantity.upper()] = np.fmax(
            fraction * _FRACTIONS[gas.quantity], table.get(gas.quantity.upper(), np.nan)
        )
    frame = pd.DataFrame(table).replace([np.inf, -np.inf], np.nan)
    path = path / f"{flux.attrs['cloudwind_source']}_fluxnet.csv" if path.is_dir() else path
    return [
        _write(path, frame.to_csv(index=False, na_rep=str(_ABSENT), float_format="%.6g", lineterminator="\n").encode())
    ]


def _standard_offset(zone: str | None, moment: np.datetime64) -> int:
    local = pd.Timestamp(moment, tz="UTC").to_pydatetime().astimezone(parse_zone(zone or "UTC"))
    return round(((local.utcoffset() or timedelta()) - (local.dst() or timedelta())).total_seconds()) * SECOND


def _is_gas_mean(name: str) -> bool:
    return name.removesuffix("_mean").removesuffix("_mixing_ratio") in _FRACTIONS and name.endswith("_mean")


def write_soniclib(raw: xr.Dataset, folder: Path) -> list[Path]:
    """One file for each hour with samples, named in UTC. u is turned eastward and v northward."""
    timeline, names = timeline_of(raw), {column.quantity: name for name, column in SONICLIB_COLUMNS.items()}
    channels = in_order(str(name) for name in raw.data_vars if name not in ("time", "sample_count"))
    if ratios := [channel.name for channel in channels if channel.form != DENSITY]:
        warnings.warn(f"SonicLib's files hold molar densities alone, so {', '.join(ratios)} are left out", stacklevel=2)
    optional = [channel for channel in channels if channel.is_analog and channel.form == DENSITY]
    periods, written = raw["period"].values.astype("datetime64[ns]").view(np.int64), []
    # A sample that is stamped at its end, on the hour, is in the row before that hour.
    for hour in range(periods[0] // HOUR * HOUR, periods[-1] + HOUR + 1, HOUR):
        samples = samples_in(raw, Window(hour - HOUR // 2, hour + HOUR))
        inside = (samples.time >= hour) & (samples.time < hour + HOUR)
        if not inside.any():
            continue
        time, columns = samples.time[inside], {name: values[inside] for name, values in samples.columns.items()}
        blank = np.full(len(time), np.nan)
        u, v = columns.get("u", blank).copy(), columns.get("v", blank).copy()
        for window, setup in timeline.periods(Window(hour, hour + HOUR)):
            if setup.sonic.x_bearing is None:
                raise RecipeError("SonicLib's u points east; set sonic.x_bearing and run the recipe again")
            if setup.sonic.x_bearing != 90:
                own = (time >= window.start) & (time < window.end)
                direction = wind.direction(u[own], v[own], setup.sonic.x_bearing)
                u[own], v[own] = wind.components(wind.horizontal_speed(u[own], v[own]), direction)
        sonic = np.fmax(
            columns.get("sonic_temperature", blank), sonic_temperature_from_sound(columns.get("speed_of_sound", blank))
        )
        table = [(SONICLIB_STAMP, (time - hour) / SECOND), ("u", u), ("v", v), ("w", columns.get("w", blank))]
        table.append(("t", sonic - ZERO_CELSIUS))
        table += [(names[c.quantity], columns.get(c.name, blank) - ZERO_CELSIUS * (c.units == "K")) for c in optional]
        written.append(_write(folder / f"{pd.Timestamp(hour):%Y%m%d.%H}.csv", _csv(table)))
    return written


def _csv(table: list[tuple[str, NDArray[Any]]]) -> bytes:
    import pyarrow as pa
    from pyarrow import csv

    text = io.BytesIO((",".join(name for name, _ in table) + "\n").encode())
    text.seek(0, io.SEEK_END)
    columns = {
        str(n): np.nan_to_num(np.round(values, 9), nan=_ABSENT - 0.9) + 0.0 for n, (_, values) in enumerate(table)
    }
    csv.write_csv(pa.table(columns), text, csv.WriteOptions(include_header=False))
    return text.getvalue()


def _write(path: Path, content: bytes) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise RecipeError(f"{path} cannot be written ({error.strerror or error}); choose another place") from None
    return path
