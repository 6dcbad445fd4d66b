"""Table 1 of the report: SI units, NaN for missing, and mid-period stamps in order."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloudwind.errors import FormatError
from cloudwind.kinds.clock import DAY, HOUR, MINUTE, SECOND, Stamps, show_duration, show_time
from cloudwind.kinds.contract import Reading
from cloudwind.kinds.tower.sensors import Quantity, Sensor
from cloudwind.science import units as si
from cloudwind.science._arrays import Floats
from cloudwind.storage.pieces import Piece

LOGGER_CODES = np.array([-9999900, -99999, -9999.9, -9999, -7999, -6999, -999.9, -999, 999, 999.9, 7999, 9999, 99999])
MASKED_COUNT = "missing-value codes masked"
_UNITS_OF_SAMPLING = {"secondly": SECOND, "minutely": MINUTE, "hourly": HOUR, "daily": DAY}


def sampling_name(step: int) -> str:
    """As in the dataset's folders: 10minutely, hourly."""
    unit, length = next((u, n) for u, n in reversed(_UNITS_OF_SAMPLING.items()) if step % n == 0)
    return f"{step // length if step != length else ''}{unit}"


def parse_sampling(name: str) -> int | None:
    match = re.fullmatch(rf"([1-9]\d{{0,3}})?({'|'.join(_UNITS_OF_SAMPLING)})", name)
    return int(match[1] or 1) * _UNITS_OF_SAMPLING[match[2]] if match else None


def commonest(values: Stamps) -> int:
    if (values == values[0]).all():
        return int(values[0])
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def infer_step(time: Stamps) -> int | None:
    """The commonest interval, in whole seconds."""
    steps = (np.diff(np.sort(time, kind="stable")).astype(np.int64) + SECOND // 2) // SECOND
    return commonest(steps[steps > 0]) * SECOND if steps.any() else None


def standard_values(
    values: Floats, quantity: Quantity, units: str, missing_values: Sequence[float] | None, name: str
) -> tuple[NDArray[np.float32], int]:
    """The values in SI with missing-value codes masked, and how many those were."""
    if not si.is_known(units, quantity.measure):
        known = ", ".join(si.usual_spellings(quantity.measure))
        raise FormatError(f"{name} has the units '{units}', which do not fit {quantity.name}; use one of {known}")
    codes = np.array(missing_values, float)
    if missing_values is None:
        as_measured = si.to_si(LOGGER_CODES, units, quantity.measure)
        codes = LOGGER_CODES[(as_measured < quantity.possible[0]) | (as_measured > quantity.possible[1])]
    with np.errstate(over="ignore", invalid="ignore"):
        coded = np.isin(values.astype(np.float32), codes.astype(np.float32))
        converted = si.to_si(values, units, quantity.measure).astype(np.float32)
    converted[coded] = np.nan
    return converted, int(np.count_nonzero(coded))


def standard_reading(
    middles: Stamps,
    step: int,
    sensors: Sequence[Sensor],
    columns: Mapping[str, NDArray[np.float32]],
    about: Mapping[str, Any],
) -> Reading:
    """The time-stamp check within one file: rows in order, and the first of each repeated stamp kept."""
    attrs = {
        "step": step,
        "phase": commonest(middles % step),
        "sensors": {sensor.label: [sensor.height, sensor.boom] for sensor in sensors},
        "about": about,
    }
    piece = Piece(sampling_name(step), middles, columns, attrs)
    reading = Reading([piece])
    if (np.diff(middles) > 0).all():
        return reading
    order = np.argsort(middles, kind="stable")
    repeats = order[1:][np.diff(middles[order]) == 0]
    reading.pieces = [piece.take(order)]
    if len(repeats):
        reading.notes.append(
            f"data row {repeats.min() + 1} repeats the {show_duration(step)} period around "
            f"{show_time(middles[repeats.min()])} UTC ({len(repeats):,} such rows); the first value of each is used"
        )
    return reading
