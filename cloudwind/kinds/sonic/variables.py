"""The variables of the `flux` product, with their CF metadata."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from cloudwind.kinds.cf import Template
from cloudwind.kinds.sonic.channels import WIND, Channel
from cloudwind.kinds.sonic.moments import pairs
from cloudwind.kinds.sonic.quality import TESTS, flux_names
from cloudwind.science.flags import MISSING

# Name: long name, units, standard name.
_Table = dict[str, tuple[str, str, str | None]]
_WIND: _Table = {
    "wind_speed": ("mean of the horizontal speed", "m s-1", "wind_speed"),
    "wind_direction": ("direction of the mean wind", "degree", "wind_from_direction"),
    "wind_speed_max": ("highest horizontal speed", "m s-1", None),
    "wind_speed_std": ("standard deviation of the horizontal speed", "m s-1", None),
    "resultant_wind_speed": ("length of the mean horizontal wind", "m s-1", None),
    "wind_speed_3d": ("mean of the three-dimensional speed", "m s-1", None),
    "wind_speed_cubed": ("mean cube of the horizontal speed", "m3 s-3", None),
    "wind_speed_3d_cubed": ("mean cube of the three-dimensional speed", "m3 s-3", None),
    "wind_direction_std": ("standard deviation of direction, after Yamartino", "degree", None),
    "u_unit_mean": ("x component of the mean horizontal unit vector", "1", None),
    "v_unit_mean": ("y component of the mean horizontal unit vector", "1", None),
}
_FLUXES: _Table = {
    "friction_velocity": ("friction velocity", "m s-1", None),
    "momentum_flux": ("size of the momentum flux", "N m-2", "magnitude_of_surface_downward_stress"),
    "tke": ("turbulent kinetic energy", "m2 s-2", None),
    "buoyancy_flux": ("upward flux of sonic temperature, as heat", "W m-2", None),
    "sensible_heat_flux": ("upward sensible heat flux", "W m-2", "surface_upward_sensible_heat_flux"),
    "kinematic_heat_flux": ("covariance of w and air temperature, corrected", "K m s-1", None),
    "obukhov_length": ("Obukhov length", "m", None),
    "stability_parameter": ("height above the displacement height, over the Obukhov length", "1", None),
    "temperature_scale": ("temperature scale, positive in stable air", "K", None),
    "wpl_temperature_term": ("molar flux of air that the heat flux implies", "mol m-2 s-1", None),
}
_AIR: _Table = {
    "air_temperature": ("air temperature: measured, or else from the sonic's", "K", "air_temperature"),
    "air_pressure": ("air pressure: stated, measured, or else from the altitude", "Pa", "air_pressure"),
    "air_density": ("density of moist air", "kg m-3", "air_density"),
    "volumetric_heat_capacity": ("density times heat capacity of moist air", "J m-3 K-1", None),
    "air_molar_density": ("molar density of moist air", "mol m-3", None),
    "dry_air_molar_density": ("molar density of dry air", "mol m-3", None),
}
_MOISTURE: _Table = {
    "specific_humidity": ("specific humidity", "kg kg-1", "specific_humidity"),
    "vapour_mixing_ratio": ("moles of vapour for each of dry air", "mol mol-1", None),
    "humidity_per_molar_density": ("specific humidity for each mol m-3 of vapour", "m3 mol-1", None),
    "latent_heat_of_vaporisation": ("latent heat of vaporisation", "J kg-1", None),
}
_METHOD: _Table = {
    "yaw": ("rotation about z, into the mean wind", "degree", None),
    "pitch": ("rotation about y: of the period, or of the fitted plane", "degree", None),
    "roll": ("rotation about x: of the period, or of the fitted plane", "degree", None),
    "planar_fit_b0": ("offset of w in the fitted plane", "m s-1", None),
    "planar_fit_b1": ("slope of w on u in the fitted plane", "1", None),
    "planar_fit_b2": ("slope of w on v in the fitted plane", "1", None),
    "u_turbulence_departure": ("relative departure of sigma_u / u* from similarity", "1", None),
    "w_turbulence_departure": ("relative departure of sigma_w / u* from similarity", "1", None),
}
_LATENT: _Table = {"latent_heat_flux": ("upward latent heat flux", "W m-2", "surface_upward_latent_heat_flux")}


def units_of(*factors: str) -> str:
    """The product of units that are written like `m s-1`."""
    powers: Counter[str] = Counter()
    for part in " ".join(factors).replace("%", "percent").split():
        unit = part.rstrip("-0123456789")
        powers[unit] += int(part[len(unit) :] or 1)
    return " ".join(unit + (str(power) if power != 1 else "") for unit, power in powers.items() if power) or "1"


def add(template: Template, name: str, long_name: str, units: str, dims: Sequence[str] = (), **attrs: Any) -> None:
    """Kelvin are a difference, unless the attributes say otherwise."""
    if any(part.rstrip("-0123456789") == "K" for part in units.split()):
        attrs.setdefault("units_metadata", "temperature: difference")
    template.series(name, dims, long_name, units=units, **attrs)


def declare_flux(template: Template, channels: Sequence[Channel]) -> None:
    gases = {channel.label: channel for channel in channels if channel.is_gas}
    fluxes = _FLUXES | (_LATENT if "h2o" in gases else {})
    for label, gas in gases.items():
        fluxes[f"{label}_flux"] = (
            f"upward flux of {gas.subject}",
            f"{'m' if gas.quantity == 'h2o' else 'u'}mol m-2 s-1",
            None,
        )
        fluxes[f"{label}_mass_flux"] = (f"upward mass flux of {gas.subject}", "kg m-2 s-1", None)
    graded = list(dict.fromkeys(names for channel in channels if (names := flux_names(channel))))
    flagged = ["wind_speed", "wind_direction", *(name for names in graded for name in names)]
    is_moist = any(channel.label in ("h2o", "relative_humidity") for channel in channels)
    for name, (long_name, units, standard) in (
        _WIND | fluxes | _AIR | (_MOISTURE if is_moist else {}) | _METHOD
    ).items():
        attrs = {"standard_name": standard, "ancillary_variables": f"{name}_flag" if name in flagged else None}
        add(template, name, long_name, units, (), **attrs | _on_scale(name == "air_temperature"))
    for name in flagged:
        template.flag(f"{name}_flag", [], f"quality of {name}")
    for name, *_ in graded:
        meanings = {"flag_values": [0, 1, 2, MISSING], "flag_meanings": "best usable discard missing"}
        template.series(f"{name}_grade", [], f"Foken's grade of {name}", dtype=np.int8, fill=MISSING, **meanings)
        add(template, f"{name}_nonsteadiness", f"relative change of {name} over sixths of the period", "1")
        add(template, f"{name}_spectral_factor", f"spectral correction factor of {name}", "1")
        add(template, f"{name}_random_error", f"random error of {name}", fluxes[name][1])
    add(template, "friction_velocity_random_error", "random error of friction_velocity", "m s-1")
    template.bits("tests", [], "tests that fired", TESTS)
    add(template, "trouble_count", "number of SonicLib's four stationarity tests that failed", "1")
    template.series("sample_count", [], "number of samples", dtype=np.int32, fill=0, units="1")
    template.series("valid_count", [], "number of samples with a valid wind", dtype=np.int32, fill=0, units="1")
    for label in dict.fromkeys(channel.label for channel in channels if channel.is_analog):
        add(template, f"{label}_lag", f"time by which {label} trails the wind", "s")
    _declare_statistics(template, channels)


def _on_scale(is_temperature: bool) -> dict[str, Any]:
    return {"units_metadata": "temperature: on_scale"} if is_temperature else {}


def _declare_statistics(template: Template, channels: Sequence[Channel]) -> None:
    for channel in channels:
        name, about, units = channel.name, channel.long_name, channel.units
        for suffix, what in (("mean", "mean"), ("min", "lowest"), ("max", "highest")):
            add(template, f"{name}_{suffix}", f"{what} {about}", units, **_on_scale(units == "K"))
        add(template, f"{name}_variance", f"variance of {about}", units_of(units, units))
        add(template, f"{name}_trend", f"slope of the line fitted to {about}", units_of(units, "s-1"))
        add(template, f"{name}_trend_start", f"start of the line fitted to {about}", units, **_on_scale(units == "K"))
        template.series(f"{name}_spike_count", [], f"spikes in {about}", dtype=np.int32, fill=0, units="1")
    for name in WIND:
        add(template, f"{name}_mean_rotated", f"mean of {name} after rotation", "m s-1")
        add(template, f"{name}_variance_rotated", f"variance of {name} after rotation", "m2 s-2")
        add(template, f"{name}_nonstationarity", f"size of the fitted change of {name}, over its mean", "1")
        add(template, f"{name}_nonsteadiness", f"relative change of the variance of {name} over 5-minute blocks", "1")
    for first, second in pairs([channel.name for channel in channels]):
        one, other = channels[first], channels[second]
        name, about = f"{one.name}_{other.name}", f"covariance of {one.name} and {other.name}"
        add(template, f"{name}_covariance", f"{about} in the sonic's axes", units_of(one.units, other.units))
        add(template, f"{name}_covariance_rotated", f"{about} after rotation", units_of(one.units, other.units))
        add(template, f"{name}_nonsteadiness", f"relative change of the {about} over 5-minute blocks", "1")
