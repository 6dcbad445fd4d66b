"""Functions on the datasets that `cloudwind.open` gives. They return plain xarray objects, and write nothing."""

from cloudwind.analysis._cycles import typical_day, typical_year
from cloudwind.analysis._directions import directional_statistics
from cloudwind.analysis._period_series import period_series
from cloudwind.analysis._wind_power import energy_yield, speed_distribution, wind_power

__all__ = [
    "directional_statistics",
    "energy_yield",
    "period_series",
    "speed_distribution",
    "typical_day",
    "typical_year",
    "wind_power",
]
