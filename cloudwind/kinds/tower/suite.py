"""Running the tests on a whole tower: which test sees which sensor, and beside which others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np

from cloudwind.errors import SourceError
from cloudwind.kinds.clock import DAY, Stamps
from cloudwind.kinds.settings import nearest
from cloudwind.kinds.tower.qc_settings import Exclusion, QcSettings
from cloudwind.kinds.tower.sensors import DIRECTION, SPEED, TEMPERATURE, Quantity, Sensor
from cloudwind.kinds.tower.verdicts import Verdicts
from cloudwind.science import tower_qc
from cloudwind.science._arrays import Floats
from cloudwind.science.flags import FAIL, PASS, SUSPECT, Flags

# Each test is called only if it is switched on.
Tests = Iterator[tuple[str, Callable[[], Flags]]]


@dataclass(frozen=True)
class Measurements:
    time: Stamps
    step: int
    sensors: Mapping[Quantity, Sequence[Sensor]]
    values: Mapping[Quantity, Floats]  # (sensor, time)
    columns: Mapping[str, Floats]  # by label, with extra columns

    @property
    def samples_per_day(self) -> float:
        return DAY / self.step

    @cached_property
    def month(self) -> Any:
        first, last = self.time[[0, -1]].view("datetime64[ns]").astype("datetime64[M]")
        starts = np.arange(first, last + 2).astype("datetime64[ns]").view(np.int64)
        return np.repeat(np.arange(len(starts) - 1, dtype=np.int16), np.diff(np.searchsorted(self.time, starts)))

    def nearest(self, quantity: Quantity, height: float) -> Floats | None:
        """For each period, the possible value from the nearest height that has one. The lower sensor wins a tie."""
        sensors = sorted(self.sensors.get(quantity, ()), key=lambda sensor: abs(sensor.height - height))
        result = None
        for sensor in sensors:
            values = within(self.columns[sensor.label], *quantity.possible)
            result = values if result is None else np.where(np.isnan(result), values, result)
            if not np.isnan(result).any():
                break
        return result


def within(values: Floats, low: float, high: float) -> Floats:
    outside = (values < low) | (values > high)
    return np.where(outside, np.nan, values) if outside.any() else values


def run_tests(tower: Measurements, qc: QcSettings, exclusions: Sequence[Exclusion] = ()) -> dict[Quantity, Verdicts]:
    verdicts = {q: Verdicts(tower.values[q], qc) for q in (SPEED, DIRECTION) if q in tower.sensors}
    plausible = [within(speed, 0, qc.plausible_values.fail_above) for speed in tower.values.get(SPEED, ())]
    for quantity, own in verdicts.items():
        for index in range(len(tower.sensors[quantity])):
            tests = (
                _speed_tests(tower, qc, index, plausible[index])
                if quantity is SPEED
                else _direction_tests(tower, qc, index)
            )
            for name, test in tests:
                if getattr(qc, name).enabled:
                    own.add(name, index, test())
    for name, index, flags in _comparisons(tower, qc, plausible):
        verdicts[SPEED].add(name, index, flags)
    for exclusion in exclusions:
        _exclude(tower, exclusion, verdicts)
    return verdicts


def _thresholds(qc: QcSettings, test: str) -> dict[str, Any]:
    return getattr(qc, test).model_dump(exclude={"enabled"})


def _speed_tests(tower: Measurements, qc: QcSettings, index: int, plausible: Floats) -> Tests:
    speed, height = tower.values[SPEED][index], tower.sensors[SPEED][index].height
    daily = {"samples_per_day": tower.samples_per_day}
    still, flat, repeats = qc.persistence, qc.flat_line, qc.repeated_sequences

    def test(name: str, function: Callable[..., Flags], *series: Any, **given: Any) -> tuple[str, Callable[[], Flags]]:
        return name, lambda: function(*series, **given)

    def as_set(name: str, *series: Any, **given: Any) -> tuple[str, Callable[[], Flags]]:
        return test(name, getattr(tower_qc, name), *series, **given, **_thresholds(qc, name))

    yield test("plausible_values", tower_qc.plausible_speed, speed, **_thresholds(qc, "plausible_values"))
    yield as_set("extreme_difference", speed)
    yield test(
        "persistence",
        tower_qc.speed_persistence,
        speed,
        window=still.window,
        speed_range=still.speed_range,
        calm=qc.calm,
    )
    yield test(
        "flat_line",
        tower_qc.speed_flat_line,
        speed,
        suspect=flat.speed_suspect,
        fail=flat.speed_fail,
        zero_days=flat.zero_days,
        **daily,
    )
    if (temperature := tower.nearest(TEMPERATURE, height)) is not None:
        yield as_set("icing", speed, temperature, **daily)
    yield as_set("abnormal_variations", plausible, **daily)
    yield as_set("systematic_errors", plausible, **daily)
    yield as_set("quartile_occurrences", plausible, **daily)
    yield as_set("rate_of_change", speed, tower.month, highest=qc.plausible_values.fail_above)
    yield as_set("step", speed)
    yield test(
        "repeated_sequences",
        tower_qc.repeated_sequences,
        speed,
        length=repeats.speed_length,
        whole_number_length=repeats.whole_speed_length,
    )


def _direction_tests(tower: Measurements, qc: QcSettings, index: int) -> Tests:
    direction, height = tower.values[DIRECTION][index], tower.sensors[DIRECTION][index].height
    still, flat, length = qc.persistence, qc.flat_line, qc.repeated_sequences.direction_length
    yield "plausible_values", lambda: tower_qc.plausible_direction(direction)
    yield (
        "persistence",
        lambda: tower_qc.direction_persistence(direction, window=still.window, direction_range=still.direction_range),
    )
    yield (
        "flat_line",
        lambda: tower_qc.direction_flat_line(direction, suspect=flat.direction_suspect, fail=flat.direction_fail),
    )
    yield (
        "repeated_sequences",
        lambda: tower_qc.repeated_sequences(direction, length=length, whole_number_length=length),
    )
    if speeds := [tower.columns[s.label] for s in tower.sensors.get(SPEED, ()) if s.height == height]:
        yield "internal_consistency", lambda: tower_qc.internal_consistency(direction, speeds)


def _comparisons(tower: Measurements, qc: QcSettings, speeds: Sequence[Floats]) -> Iterator[tuple[str, int, Flags]]:
    """The tests that need several anemometers. Where a tower has no such partners, they do not apply."""
    heights = [sensor.height for sensor in tower.sensors.get(SPEED, ())]
    if qc.vertical_ratios.enabled and len(set(heights)) > 1:
        results = tower_qc.vertical_ratios(speeds, heights, **_thresholds(qc, "vertical_ratios"))
        yield from (("vertical_ratios", index, flags) for index, flags in enumerate(results))
    for height in set(heights) if qc.tower_shadow.enabled else ():
        level = [index for index, other in enumerate(heights) if other == height]
        if len(level) > 1 and (direction := tower.nearest(DIRECTION, height)) is not None:
            results = tower_qc.tower_shadow([speeds[i] for i in level], direction, **_thresholds(qc, "tower_shadow"))
            yield from (("tower_shadow", index, flags) for index, flags in zip(level, results, strict=True))


def check_exclusions(exclusions: Sequence[Exclusion], labels: Sequence[str]) -> None:
    for number, exclusion in enumerate(exclusions, 1):
        for pattern in exclusion.sensor:
            if not any(fnmatchcase(label.lower(), pattern.lower()) for label in labels):
                raise SourceError(
                    f"exclusion {number} names '{pattern}', which is no wind sensor here; {nearest(pattern, labels)}"
                )


def _exclude(tower: Measurements, exclusion: Exclusion, verdicts: Mapping[Quantity, Verdicts]) -> None:
    start, end = exclusion.bounds
    flag = np.int8(FAIL if exclusion.flag == "fail" else SUSPECT)
    for quantity, own in verdicts.items():
        for index, sensor in enumerate(tower.sensors[quantity]):
            if not any(fnmatchcase(sensor.label.lower(), pattern.lower()) for pattern in exclusion.sensor):
                continue
            excluded = (tower.time >= start) & (tower.time < end)
            if exclusion.sector:
                direction = tower.nearest(DIRECTION, sensor.height)
                if direction is None:
                    raise SourceError(
                        f"the exclusion '{exclusion.reason}' has a sector, but there is no vane; remove it"
                    )
                first, last = exclusion.sector
                excluded &= (direction - first) % 360 <= (360 if last - first == 360 else (last - first) % 360)
            own.mark("exclusion", index, np.where(excluded, flag, np.int8(PASS)))
