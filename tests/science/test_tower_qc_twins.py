"""Each tower test equals its twin on random series with gaps, which are built so that every flag occurs."""

from decimal import Decimal
from functools import cache

import numpy as np
import pytest

from cloudwind.science import tower_qc as qc
from cloudwind.science.tower_qc import _repeats
from tests.science import tower_qc_twins as twin
from tests.science.tower_qc_twins import CALM, FAIL, MISSING, PASS, SUSPECT, UNJUDGED

SEEDS = range(8)
EVERY = {PASS, SUSPECT, FAIL, MISSING, UNJUDGED}


def exact(values):
    return [None if np.isnan(value) else Decimal(f"{value:.2f}") for value in values]


def patchwork(random, patches, size):
    """Patches in random order. Each is given a length near some threshold, and what came before."""
    values = random.uniform(1, 15, 40)
    while len(values) < size:
        length = random.choice([1, 2, 3, 5, 6, 8, 10, 20, 30, 40, 60]) + random.integers(0, 2) * random.integers(-1, 4)
        patch = patches[random.integers(len(patches))](max(length, 1), values)
        values = np.append(values, patch)
    return values[:size]


def copy_of_earlier(random):
    return lambda n, before: before[random.integers(len(before)) :][:n]


def gap(n, _):
    return np.full(n, np.nan)


@cache
def speed_series(seed, decimals=2, size=1200):
    random = np.random.default_rng([seed, 1])
    patches = [
        *[lambda n, _: random.uniform(2, 9, n)] * 4,
        lambda n, _: np.full(n, random.choice([0, 0.37, 0.5, 6.21])),
        lambda n, _: random.choice([0.1, 4.7, 9.3]) + random.choice([0, 0.3, random.choice([0.7, 0.71])], n + 20),
        lambda n, _: random.choice([0, np.nan], n + 20),
        lambda n, _: random.uniform(9, 12, n),
        lambda n, _: [3.3, random.choice([23.3, 23.31, 15, 75, 80, -0.01, 113.3, 113.31, 400, 900])],
        copy_of_earlier(random),
        gap,
    ]
    return patchwork(random, patches, size).round(decimals)


@cache
def direction_series(seed, step=0.1):
    random = np.random.default_rng([seed, 2])
    patches = [
        *[lambda n, _: np.cumsum(random.normal(0, 8, n)) + random.uniform(0, 360)] * 3,
        lambda n, _: np.full(n * random.choice([1, 1, 3]), random.uniform(0, 360)),
        lambda n, _: random.choice([357.1, 177.3, 253.1]) + random.choice([0, 2, random.choice([4.9, 5])], n + 30),
        copy_of_earlier(random),
        gap,
    ]
    direction = (patchwork(random, patches, 1200) % 360 / step).round() * step
    direction[random.integers(1200, size=4)] = [-0.1, 0, 360, 360.1]
    return direction.round(1)


def air(seed, choices):
    random = np.random.default_rng([seed, len(choices), 3])
    return patchwork(random, [lambda n, _: np.full(n, random.choice(choices))], 1200).round(2)


def long_record(seed):
    """Quiet weather with gaps, one stretch that is too high or too lively, and a milder one."""
    random = np.random.default_rng([seed, 4])
    speed = random.uniform(2, 9, 1500)
    speed[200:235] = 5 + (speed[200:235] - 5) * random.uniform(1, 6) + random.uniform(10, 20)
    speed[900:940] *= random.uniform(0.1, 2.6)
    for first in random.integers(1500, size=12):
        speed[first : first + random.integers(1, 22)] = np.nan
    speed[600:660], speed[630] = np.nan, 5
    return speed.round(2)


def level(seed):
    """Three cups in a wind that never blows from the south-east, each with a wake."""
    random = np.random.default_rng([seed, 5])
    direction, wind = (random.uniform(170, 480, 1500) % 360).round(1), random.uniform(0, 14, 1500)
    speeds = [
        wind * gain * (1 - 0.2 * np.exp(-(((direction - wake) / 12) ** 2))) * random.normal(1, 0.02, 1500)
        for gain, wake in ((1, 30), (1.08, 200), (0.97, 300))
    ]
    for series in (*speeds, direction):
        series[random.integers(1500, size=60)] = np.nan
    direction[:3] = [360, 400, -5]
    return [speed.round(2) for speed in speeds], direction


def compare(cases, ours, theirs, occurring):
    """`cases` gives the series for a seed. Ours gets them as float32 and as float64."""
    seen = set()
    for seed in SEEDS:
        series = cases(seed)
        expected = np.array(theirs(*map(exact, series)))
        seen |= set(expected.ravel())
        for dtype in (np.float32, np.float64):
            found = ours(*(np.asarray(one, dtype) for one in series))
            np.testing.assert_array_equal(found, expected, err_msg=f"seed {seed}, {dtype.__name__}")
    assert seen == occurring


def speeds(seed):
    return [speed_series(seed)]


def directions(seed):
    return [direction_series(seed)]


@pytest.mark.parametrize(
    ("name", "cases", "occurring"),
    [
        ("plausible_speed", speeds, EVERY - {UNJUDGED}),
        ("plausible_direction", directions, {PASS, FAIL, MISSING}),
        ("extreme_difference", speeds, {PASS, SUSPECT, MISSING}),
        ("speed_persistence", speeds, EVERY - {FAIL} | {CALM}),
        ("direction_persistence", directions, EVERY - {FAIL}),
        ("step", speeds, EVERY - {SUSPECT}),
        ("repeated_sequences", speeds, EVERY - {SUSPECT}),
        ("repeated_sequences", lambda seed: [speed_series(seed, 0)], EVERY - {SUSPECT}),
    ],
)
def test_with_the_reports_thresholds(name, cases, occurring):
    compare(cases, getattr(qc, name), getattr(twin, name), occurring)


def test_flat_lines():
    occurring = EVERY - {UNJUDGED}
    compare(speeds, lambda s: qc.speed_flat_line(s, samples_per_day=1), lambda s: twin.speed_flat_line(s, 1), occurring)
    compare(directions, qc.direction_flat_line, lambda d: twin.flat_line(d, 20, 40), occurring)


def test_icing():
    compare(
        lambda seed: [speed_series(seed), air(seed, [260, 273.14, 273.15, np.nan])],
        lambda s, t: qc.icing(s, t, samples_per_day=2),
        lambda s, t: twin.icing(s, t, 2),
        EVERY - {SUSPECT},
    )


@pytest.mark.parametrize(("offset", "rules"), [(0, {}), (0, {"factor": 2, "least_change": 0.2}), (10**7, {})])
@pytest.mark.parametrize(
    ("test", "statistic"), [(qc.systematic_errors, twin.mean), (qc.abnormal_variations, twin.deviation)]
)
def test_thirty_day_windows(test, statistic, offset, rules):
    """With the offset, running sums of plain squares would lose every digit of a variance."""
    seen = set()
    for seed in SEEDS[:4]:
        speed = (long_record(seed) + offset).round(2)
        expected = twin.moving(exact(speed), statistic, 1, **rules)
        np.testing.assert_array_equal(test(speed, samples_per_day=1, **rules), expected)
        seen |= set(expected)
    assert seen == EVERY - {FAIL}


def test_quartile_occurrences():
    compare(
        speeds,
        lambda s: qc.quartile_occurrences(s, samples_per_day=3),
        lambda s: twin.quartile_occurrences(s, 3),
        EVERY - {UNJUDGED},
    )


def test_rate_of_change():
    month = np.arange(1200) // 70

    def cases(seed):
        speed = speed_series(seed).copy()
        speed[70:130], speed[210:270] = 0, -999
        return [speed]

    compare(cases, lambda s: qc.rate_of_change(s, month), lambda s: twin.rate_of_change(s, list(month)), EVERY)


@pytest.mark.parametrize("bits", [0, 3, 9])
def test_repeated_sequences_when_hashes_collide(monkeypatch, bits):
    real, kept = _repeats._window_hashes, np.uint64(2**64 - 2 ** (64 - bits))
    monkeypatch.setattr(_repeats, "_window_hashes", lambda values, length: real(values, length) & kept)
    compare(speeds, qc.repeated_sequences, twin.repeated_sequences, EVERY - {SUSPECT})


@pytest.mark.parametrize("decimals", [0, 2])
def test_refined_repeated_sequences(decimals):
    compare(
        lambda seed: [speed_series(seed, decimals)],
        lambda s: qc.repeated_sequences(s, distinct=5),
        lambda s: twin.repeated_sequences(s, 5),
        EVERY - {SUSPECT},
    )


@pytest.mark.parametrize("name", ["tower_shadow", "refined_tower_shadow"])
def test_shadows(name):
    compare(
        lambda seed: [level(seed)[1], *level(seed)[0]],
        lambda direction, *cups: getattr(qc, name)(cups, direction),
        lambda direction, *cups: getattr(twin, name)(cups, direction),
        EVERY - {FAIL},
    )


def test_vertical_ratios():
    heights = [80, 10, 40, 80]

    def cases(seed):
        random = np.random.default_rng(seed)
        values = random.choice([np.nan, 0, 0.99, 1, 1.2, 5, 8, 12], (4, 400)) * random.choice([1, 1.01], (4, 400))
        return np.where(random.random((4, 400)) < 0.05, random.uniform(14, 45, (4, 400)), values).round(2)

    compare(cases, lambda *s: qc.vertical_ratios(s, heights), lambda *s: twin.vertical_ratios(s, heights), EVERY)


def test_internal_consistency():
    compare(
        lambda seed: [direction_series(seed), speed_series(seed), speed_series(seed + 1)],
        lambda direction, *cups: qc.internal_consistency(direction, cups),
        lambda direction, *cups: twin.internal_consistency(direction, cups),
        EVERY - {SUSPECT},
    )


def test_isolated_pass():
    changes = set()
    for seed in SEEDS:
        random, flags = np.random.default_rng(seed), []
        for around in random.choice([FAIL, SUSPECT, MISSING], 40):
            for _ in range(4):
                flags += [around] * random.choice([2, 3, 4, 5, 9, 10, 14, 15, 24, 25, 49, 50, 50, 50])
                flags += list(
                    random.choice([PASS, CALM, UNJUDGED], random.choice([1, 1, 2, 3, 4, 5, 6]), p=[0.7, 0.25, 0.05])
                )
        expected = twin.isolated_pass(flags := [int(flag) for flag in flags])
        np.testing.assert_array_equal(qc.isolated_pass(np.array(flags, np.int8)), expected)
        changes |= {pair for pair in zip(flags, expected, strict=True) if pair[0] != pair[1]}
    assert changes == {(PASS, FAIL), (PASS, SUSPECT), (CALM, FAIL)}


@pytest.mark.parametrize(("decimals", "per_day"), [(2, 1), (2, 20), (1, 20)])
def test_refined_speed_flat_line(decimals, per_day):
    compare(
        lambda seed: [speed_series(seed, decimals), speed_series(seed + 1)],
        lambda s, wind: qc.refined_speed_flat_line(s, wind, samples_per_day=per_day),
        lambda s, wind: twin.refined_speed_flat_line(s, wind, per_day),
        EVERY - {UNJUDGED},
    )


@pytest.mark.parametrize(("step", "occurring"), [(0.1, EVERY), (2, EVERY), (22.5, EVERY - {FAIL})])
def test_refined_direction_flat_line(step, occurring):
    compare(
        lambda seed: [direction_series(seed, step), speed_series(seed)],
        lambda d, wind: qc.refined_direction_flat_line(d, wind, samples_per_day=30),
        lambda d, wind: twin.refined_direction_flat_line(d, wind, 30),
        occurring - {UNJUDGED},
    )


def test_refined_icing():
    def cases(seed):
        temperature, humidity = air(seed, [265, 274.14, 274.15, 265, np.nan]), air(seed, [79.9, 80, np.nan])
        return [speed_series(seed), air(seed, [0, 1]), temperature, humidity, air(seed, [0, 0.99, 1, np.nan])]

    def ours(values, still, temperature, humidity, wind):
        own = qc.ice_stalls(values, still == 0, temperature, humidity, wind, samples_per_day=96)
        stalled = np.isin(own, [SUSPECT, FAIL])
        return own, qc.ice_spells(values, own, stalled, temperature, samples_per_day=96)

    def theirs(values, still, temperature, humidity, wind):
        own = twin.ice_stalls(values, [one == 0 for one in still], temperature, humidity, wind, 4)
        return own, twin.ice_spells(own, [flag in (SUSPECT, FAIL) for flag in own], temperature, 4)

    compare(cases, ours, theirs, EVERY)
