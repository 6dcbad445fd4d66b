"""What the functions on one series share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cloudwind.errors import RecipeError

_QUANTILES = {"min": 0, "lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "max": 1}


def one_series(array: xr.DataArray) -> NDArray[np.float64]:
    if not isinstance(array, xr.DataArray) or array.ndim != 1:
        raise RecipeError("give one variable along time alone, such as flux['wind_speed']; use .sel to pick a sensor")
    return array.values.astype(np.float64)


def units_like(array: xr.DataArray) -> dict[str, Any]:
    return {key: value for key, value in array.attrs.items() if key == "units"}


def summarise(groups: Sequence[NDArray[np.float64]], dimension: str, attrs: dict[str, Any]) -> xr.Dataset:
    """The count, mean, standard deviation and quartiles of each group of finite values."""
    table = np.full((2 + len(_QUANTILES), len(groups)), np.nan)
    for index, values in enumerate(groups):
        if len(values):
            spread = values.std(ddof=1) if len(values) > 1 else np.nan
            table[:, index] = [values.mean(), spread, *np.quantile(values, list(_QUANTILES.values()))]
    variables = {name: (dimension, row, attrs) for name, row in zip(("mean", "std", *_QUANTILES), table, strict=True)}
    return xr.Dataset({"count": (dimension, [len(values) for values in groups]), **variables})
