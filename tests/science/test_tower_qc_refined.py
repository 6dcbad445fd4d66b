"""Faults, and honest weather that looks like them, at and beside the thresholds of the refined rules."""

import numpy as np
import pytest

from cloudwind.science import tower_qc as qc
from cloudwind.science.flags import FAIL, MISSING, NOT_EVALUATED, PASS, SUSPECT

TEN_MINUTES = {"samples_per_day": 144}


def drifting(step, size=600, start=10):
    """Up and down by one step, so that the resolution is plain and nothing repeats in a row."""
    return start + step * (np.arange(size) % 2)


def held(value, length, step):
    return np.hstack([[value] * length, drifting(step)]).astype(np.float32)


def flag_of(flags, length):
    assert set(flags[length:]) == {PASS}
    (flag,) = set(flags[:length])
    return flag


@pytest.mark.parametrize(
    ("step", "suspect", "fail"), [(0.01, 3, 6), (0.05, 3, 6), (0.1, 6, 12), (1, 60, 120), (5, 60, 120)]
)
def test_coarse_speeds_need_longer_runs(step, suspect, fail):
    for length, flag in [(suspect - 1, PASS), (suspect, SUSPECT), (fail - 1, SUSPECT), (fail, FAIL)]:
        assert flag_of(qc.refined_speed_flat_line(held(6, length, step), **TEN_MINUTES), length) == flag


@pytest.mark.parametrize(
    ("step", "length", "flag"),
    [
        *[(1, 19, PASS), (1, 20, SUSPECT), (1, 40, FAIL), (10, 199, PASS), (10, 200, SUSPECT), (10, 400, FAIL)],
        *[(22.5, 287, PASS), (22.5, 288, SUSPECT), (22.5, 899, SUSPECT), (22.5, 900, FAIL)],
    ],
)
def test_coarse_directions_need_longer_runs(step, length, flag):
    assert flag_of(qc.refined_direction_flat_line(held(200, length, step), **TEN_MINUTES), length) == flag


def test_the_resolution_follows_a_change_of_logger():
    speed = np.hstack(
        [drifting(1, 5000), [6] * 8, drifting(1, 5000), drifting(0.01, 5000), [6] * 8, drifting(0.01, 5000)]
    )
    assert list(qc.refined_speed_flat_line(speed, **TEN_MINUTES)[speed == 6]) == [PASS] * 8 + [FAIL] * 8


def test_a_sensor_that_never_moves_is_not_taken_for_a_coarse_one():
    assert set(qc.refined_speed_flat_line(np.full(6, 7.0), **TEN_MINUTES)) == {FAIL}
    assert set(qc.refined_direction_flat_line(np.repeat([10.0, 190], 1800), **TEN_MINUTES)) == {FAIL}


@pytest.mark.parametrize(
    ("value", "length", "wind", "flag"),
    [
        (0.37, 287, None, PASS),
        (0.37, 288, None, FAIL),
        (0.49, 6, None, PASS),
        (0.5, 6, None, FAIL),
        (0.37, 100, 2.99, PASS),
        (0.37, 5, 3, SUSPECT),
        (0.37, 6, 3, FAIL),
    ],
)
def test_an_idle_cup_is_calm_until_another_turns_or_two_days_pass(value, length, wind, flag):
    speed = held(value, length, 0.01)
    flags = qc.refined_speed_flat_line(speed, wind and np.full_like(speed, wind), **TEN_MINUTES)
    assert flag_of(flags, length) == flag


@pytest.mark.parametrize(("wind", "flag"), [(0.49, PASS), (0.5, FAIL), (np.nan, FAIL)])
def test_a_vane_may_rest_in_a_calm(wind, flag):
    direction = held(200, 40, 0.1)
    assert flag_of(qc.refined_direction_flat_line(direction, np.full_like(direction, wind), **TEN_MINUTES), 40) == flag


@pytest.mark.parametrize(
    ("test", "step", "flag"),
    [
        (qc.speed_persistence, 0.7, SUSPECT),
        (qc.speed_persistence, 1, PASS),
        (qc.direction_persistence, 5, SUSPECT),
        (qc.direction_persistence, 10, PASS),
    ],
)
def test_persistence_spares_steps_wider_than_its_range(test, step, flag):
    values = np.hstack([[50] * 60, 10 + step * (np.arange(600) % 4)]).astype(np.float32)
    assert flag_of(test(values), 60) == SUSPECT
    assert flag_of(test(values, spare_coarse=True), 60) == flag


@pytest.mark.parametrize(("distinct", "flag"), [(1, PASS), (4, PASS), (5, FAIL)])
def test_a_copy_needs_five_distinct_values(distinct, flag):
    copied = np.resize(np.arange(distinct) + 0.5, 20)
    flags = qc.repeated_sequences(np.hstack([copied, np.nan, copied]), distinct=5)
    assert set(flags) == {flag, MISSING}


@pytest.mark.parametrize("gain", [1, 0.9, 1.2])
@pytest.mark.parametrize(
    ("deficit", "count", "wind", "flag"),
    [(0.05, 10, 8, PASS), (0.051, 10, 8, SUSPECT), (0.3, 9, 8, NOT_EVALUATED), (0.3, 10, 2.9, NOT_EVALUATED)],
)
def test_a_shadow_is_a_deficit_in_a_sector_whatever_the_calibration(gain, deficit, count, wind, flag):
    direction = np.hstack([[102] * count, np.arange(1100) % 220 + 120]).astype(np.float32)
    free = np.hstack([[wind] * count, [8] * 1100]).astype(np.float32)
    waked = free * gain * np.where(direction < 105, 1 - deficit, 1).astype(np.float32)
    for order in (1, -1):
        shadowed, other = qc.refined_tower_shadow([waked, free][::order], direction)[::order]
        assert flag_of(shadowed, count) == flag
        assert SUSPECT not in other


def stall(length, *, air=270.0, humidity=95.0, wind=4.0, stood=0):
    """A cup that stands for `stood` warm samples, and then for `length` in this weather."""
    still = np.arange(stood + length + 9) < stood + length
    temperature = np.where(np.arange(len(still)) < stood, 280, air).astype(np.float32)
    others = [None if value is None else np.full(len(still), value, np.float32) for value in (humidity, wind)]
    flags = qc.ice_stalls(np.where(still, 0.2, 4), still, temperature, *others, **TEN_MINUTES)
    return flag_of(flags[stood:], length)


@pytest.mark.parametrize(
    ("length", "weather", "flag"),
    [
        (3, {}, FAIL),
        (2, {}, PASS),
        (3, {"air": 274.14}, FAIL),
        (99, {"air": 274.15}, PASS),
        (3, {"humidity": 80}, FAIL),
        (99, {"humidity": 79.9}, PASS),
        (3, {"humidity": None}, FAIL),
        (3, {"humidity": np.nan}, FAIL),
        (3, {"wind": 1}, FAIL),
        (17, {"wind": 0.99}, PASS),
        (18, {"wind": 0.99}, SUSPECT),
        (18, {"wind": None}, SUSPECT),
        (3, {"stood": 18}, FAIL),
        (99, {"stood": 19}, PASS),
    ],
)
def test_stalls(length, weather, flag):
    assert stall(length, **weather) == flag


def test_a_spell_reaches_three_hours_from_a_stall_while_it_is_cold():
    index, speed = np.arange(100), np.full(100, 5.0)
    temperature = np.where(index == 45, 275, 270.0)
    flags = qc.ice_spells(speed, np.ones(100, np.int8), (index >= 50) & (index < 53), temperature, **TEN_MINUTES)
    assert list(np.flatnonzero(flags == SUSPECT)) == [i for i in range(32, 71) if i != 45]


@pytest.mark.parametrize(("level", "found"), [(16, False), (16.1, True), (4, False), (3.9, True)])
def test_a_short_record_shows_a_month_at_over_twice_or_under_half_the_usual(level, found):
    speed = np.hstack([[8] * 100, [level] * 30, [8] * 100]).astype(np.float32)
    assert set(qc.systematic_errors(speed, samples_per_day=1)) == {PASS}
    flags = qc.systematic_errors(speed, samples_per_day=1, factor=2)
    assert list(np.flatnonzero(flags == SUSPECT)) == list(range(100, 130)) * found


@pytest.mark.parametrize(("first", "flag"), [(35, PASS), (36, SUSPECT)])
def test_a_departure_must_also_be_a_fifth_of_the_mean(first, flag):
    """Of 100 windows, the first lies d = (first - 5) / 30 above the rest: 0.99 d against 0.2 (5 + d / 100)."""
    speed = np.hstack([first, [5] * 128]).astype(np.float32)
    assert flag_of(qc.systematic_errors(speed, samples_per_day=1), 30) == SUSPECT
    assert flag_of(qc.systematic_errors(speed, samples_per_day=1, least_change=0.2), 30) == flag


def test_a_monsoon_is_no_systematic_error():
    speed = 5 + 4 * np.sin(np.arange(730) * 2 * np.pi / 365)
    assert set(qc.systematic_errors(speed, samples_per_day=1, factor=2)) == {PASS}
