"""Slow, obvious twins of the tower tests, from the words of the report and of docs/tower-rules.md.

They share no code with the package. A series is a list of exact decimals, with None for a gap.
"""

import statistics
from collections import defaultdict
from decimal import Decimal
from itertools import combinations, groupby, pairwise, permutations

PASS, SUSPECT, FAIL, CALM, MISSING, UNJUDGED = 1, 2, 4, 5, 9, 10
CALM_SPEED = Decimal("0.5")


def start(series, flag=PASS):
    return [MISSING if value is None else flag for value in series]


def give(flags, indices, flag):
    rank = [UNJUDGED, PASS, SUSPECT, FAIL, MISSING].index
    for index in indices:
        flags[index] = max(flags[index], flag, key=rank)


def present(series):
    return [value for value in series if value is not None]


def runs(keys):
    """(key, indices) for each stretch of equal keys."""
    return [(key, [i for i, _ in group]) for key, group in groupby(enumerate(keys), lambda pair: pair[1])]


def unbroken_windows(series, length):
    for first in range(len(series) - length + 1):
        if len(present(values := series[first : first + length])) == length:
            yield range(first, first + length), values


def quantile(values, share):
    ordered, position = sorted(values), (len(values) - 1) * share
    low, high = ordered[int(position)], ordered[min(int(position) + 1, len(values) - 1)]
    return low + (high - low) * (position - int(position))


def quartiles(series):
    return [quantile(present(series), Decimal(n) / 4) for n in (1, 2, 3)]


def plausible_speed(speed):
    return [
        MISSING if v is None else FAIL if not 0 <= v <= Decimal("113.3") else SUSPECT if v > 75 else PASS for v in speed
    ]


def plausible_direction(direction):
    return [MISSING if v is None else PASS if 0 <= v <= 360 else FAIL for v in direction]


def extreme_difference(speed):
    left = sorted(present(speed))
    flags = start(speed, PASS if len(left) > 1 else UNJUDGED)
    while len(left) > 1 and left[-1] - left[-2] > abs(left[-2]):
        flags[speed.index(left.pop())] = SUSPECT
    return flags


def speed_persistence(speed):
    flags = start(speed, UNJUDGED)
    for where, values in unbroken_windows(speed, 60):
        give(flags, where, SUSPECT if max(values) - min(values) <= Decimal("0.7") else PASS)
    return [CALM if v is not None and v < CALM_SPEED else flag for v, flag in zip(speed, flags, strict=True)]


def direction_persistence(direction):
    flags = start(direction, UNJUDGED)
    for where, values in unbroken_windows(direction, 60):
        around = sorted((value % 360 + 360) % 360 for value in values)
        widest_opening = max(b - a for a, b in pairwise([*around, around[0] + 360]))
        give(flags, where, SUSPECT if 360 - widest_opening < 5 else PASS)
    return flags


def flat_line(series, suspect, fail):
    flags = start(series)
    for _, where in runs(series):
        give(flags, where, FAIL if len(where) >= fail else SUSPECT if len(where) >= suspect else PASS)
    return flags


def fail_zeros_and_gaps(flags, speed, per_day):
    for dead, where in runs([value in (0, None) for value in speed]):
        zeros = [i for i in where if speed[i] == 0]
        if dead and zeros and zeros[-1] - zeros[0] + 1 > 30 * per_day:
            give(flags, zeros, FAIL)
    return flags


def speed_flat_line(speed, per_day):
    return fail_zeros_and_gaps(flat_line(speed, 3, 6), speed, per_day)


def icing(speed, temperature, per_day):
    flags = [MISSING if v is None else UNJUDGED if t is None else PASS for v, t in zip(speed, temperature, strict=True)]
    frost = [t is not None and t < Decimal("273.15") for t in temperature]
    for frozen, where in runs([v == 0 and cold for v, cold in zip(speed, frost, strict=True)]):
        if frozen and len(where) >= 4 * per_day:
            give(flags, where, FAIL)
    return flags


def mean(values):
    return sum(values) / len(values)


def deviation(values):
    centre = mean(values)
    return (sum((value - centre) ** 2 for value in values) / (len(values) - 1)).sqrt()


def moving(speed, statistic, per_day, sigmas=4, factor=None, least_change=0):
    flags, length, found = start(speed, UNJUDGED), 30 * per_day, {}
    for first in range(len(speed) - length + 1):
        if len(values := present(speed[first : first + length])) >= length / 2:
            found[first] = statistic(values)
    if len(everyone := list(found.values())) < 2:
        return flags
    centre, spread, median = mean(everyone), deviation(everyone), statistics.median(everyone)
    robust_spread = Decimal("1.4826") * statistics.median(abs(value - median) for value in everyone)
    for first, value in found.items():
        abnormal = abs(value - centre) > max(sigmas * spread, Decimal(least_change) * centre)
        if factor and not median / factor <= value <= median * factor:
            abnormal |= abs(value - median) > sigmas * robust_spread
        give(flags, range(first, first + length), SUSPECT if abnormal else PASS)
    return flags


def quartile_occurrences(speed, per_day):
    flags, (first, second, third) = start(speed), quartiles(speed)
    table_4 = [
        (lambda v: v > first, 15, 30),
        (lambda v: v > second, 10, 20),
        (lambda v: v > third, 5, 10),
        (lambda v: v < first, 5, 10),
        (lambda v: v < second, 10, 20),
        (lambda v: v < third, 15, 30),
    ]
    for holds, suspect, fail in table_4:
        for held, where in runs([value is not None and holds(value) for value in speed]):
            days = len(where) / per_day
            give(flags, where, PASS if not held or days < suspect else SUSPECT if days <= fail else FAIL)
    return flags


def rate_of_change(speed, month):
    flags, spreads = start(speed, UNJUDGED), {}
    for name, where in runs(month):
        if present(values := [speed[i] for i in where]):
            low, _, high = quartiles(values)
            if high > low or not 0 <= low <= Decimal("113.3"):
                spreads[name] = high - low
    for i, (a, b) in enumerate(pairwise(speed)):
        if a is not None and b is not None and (iqr := spreads.get(month[i])) is not None:
            give(flags, (i, i + 1), FAIL if abs(a - b) >= 3 * iqr else SUSPECT if abs(a - b) >= 2 * iqr else PASS)
    return flags


def step(speed):
    flags = start(speed, UNJUDGED)
    for where, (a, b) in unbroken_windows(speed, 2):
        give(flags, where, FAIL if abs(a - b) > 20 else PASS)
    return flags


def repeated_sequences(series, distinct=1):
    flags, places = start(series, UNJUDGED), defaultdict(list)
    for where, values in unbroken_windows(series, 30 if all(v % 1 == 0 for v in present(series)) else 20):
        places[tuple(values)].append(where)
    for values, found in places.items():
        for where in found:
            give(flags, where, FAIL if len(found) > 1 and len(set(values)) >= distinct else PASS)
    return flags


def sector_ratios(first, second, sectors, slowest):
    ratios = defaultdict(list)
    for a, b, sector in zip(first, second, sectors, strict=True):
        if None not in (a, b, sector) and min(a, b) >= slowest:
            ratios[sector].append(a / b)
    return ratios


def sectors_of(direction, width):
    return [int(d) % 360 // width if d is not None and 0 <= d <= 360 else None for d in direction]


def tower_shadow(speeds, direction):
    flags, sectors = [start(speed, UNJUDGED) for speed in speeds], sectors_of(direction, 1)
    for a, b in combinations(range(len(speeds)), 2):
        means = {s: mean(ratios) for s, ratios in sector_ratios(speeds[a], speeds[b], sectors, CALM_SPEED).items()}
        low, high = (quantile(means.values(), Decimal(share)) for share in ("0.05", "0.95"))
        for i, sector in enumerate(sectors):
            if sector in means:
                give(flags[a], [i], SUSPECT if means[sector] < low else PASS)
                give(flags[b], [i], SUSPECT if means[sector] > high else PASS)
    return flags


def vertical_ratios(speeds, heights):
    flags = [start(speed, UNJUDGED) for speed in speeds]
    for upper, lower in permutations(range(len(speeds)), 2):
        if heights[upper] > heights[lower]:
            pairs = enumerate(zip(speeds[upper], speeds[lower], strict=True))
            ratios = {i: a / b for i, (a, b) in pairs if None not in (a, b) and min(a, b) >= 1}
            usual = mean(ratios.values())
            for i, ratio in ratios.items():
                for sensor in (upper, lower):
                    give(flags[sensor], [i], FAIL if ratio >= usual + 30 else SUSPECT if ratio >= usual + 15 else PASS)
    return flags


def isolated_pass(flags):
    table = [
        ([around] * flank, [PASS] * passes, around)
        for around in (FAIL, SUSPECT)
        for passes, flank in ((1, 3), (2, 5), (3, 10), (4, 15), (5, 25))
    ] + [([MISSING] * 50, [centre], FAIL) for centre in (PASS, CALM)]
    result = list(flags)
    for flank, centre, becomes in table:
        pattern = flank + centre + flank
        for first in range(len(flags)):
            if flags[first : first + len(pattern)] == pattern:
                result[first + len(flank) : first + len(flank) + len(centre)] = [becomes] * len(centre)
    return result


def internal_consistency(direction, speeds):
    flags = start(direction, UNJUDGED)
    for speed in speeds:
        for i, value in enumerate(speed):
            if value is not None:
                give(flags, [i], FAIL if value == 0 else PASS)
    return flags


def resolution(series, coarsest):
    """For a record of under 4,000 changes."""
    changes = sorted(abs(a - b) for _, (a, b) in unbroken_windows(series, 2) if a != b)
    return min(changes[len(changes) // 100], coarsest)


def refined_speed_flat_line(speed, wind, per_day):
    flags, coarseness = start(speed), max(resolution(speed, 1) / Decimal("0.05"), 1)
    for value, where in runs(speed):
        if value is None:
            continue
        count, scale = len(where), coarseness
        if value < CALM_SPEED:
            count, scale = sum(wind[i] is not None and wind[i] >= 3 for i in where), 1
        give(flags, where, FAIL if count >= round(6 * scale) else SUSPECT if count >= round(3 * scale) else PASS)
        if len(where) >= 2 * per_day:
            give(flags, where, FAIL if value < CALM_SPEED else SUSPECT)
    return fail_zeros_and_gaps(flags, speed, per_day)


def refined_direction_flat_line(direction, wind, per_day):
    flags, scale = start(direction), max(resolution(direction, 45), 1)
    for _, where in runs(direction):
        count = sum(wind[i] is None or wind[i] >= CALM_SPEED for i in where)
        if count >= round(20 * scale) or len(where) >= 2 * per_day:
            give(flags, where, FAIL if count >= round(40 * scale) else SUSPECT)
    return flags


def refined_tower_shadow(speeds, direction):
    flags, sectors = [start(speed, UNJUDGED) for speed in speeds], sectors_of(direction, 5)
    for a, b in combinations(range(len(speeds)), 2):
        ratios = sector_ratios(speeds[a], speeds[b], sectors, 3)
        medians = {sector: statistics.median(own) for sector, own in ratios.items() if len(own) >= 10}
        usual = statistics.median(medians.values())
        for i, sector in enumerate(sectors):
            if sector in medians:
                give(flags[a], [i], SUSPECT if medians[sector] / usual < Decimal("0.95") else PASS)
                give(flags[b], [i], SUSPECT if usual / medians[sector] < Decimal("0.95") else PASS)
    return flags


def is_cold(temperature):
    return temperature is not None and temperature < Decimal("274.15")


def ice_stalls(values, still, temperature, humidity, wind, per_hour):
    flags = [
        MISSING if v is None else UNJUDGED if t is None else PASS for v, t in zip(values, temperature, strict=True)
    ]
    for stalled, where in runs([values[i] is not None and still[i] and is_cold(t) for i, t in enumerate(temperature)]):
        stood = 0
        for i in reversed(range(where[0]) if stalled else ()):
            if values[i] is not None and not still[i]:
                break
            stood += values[i] is not None
        if not stalled or stood > 3 * per_hour or all(humidity[i] is not None and humidity[i] < 80 for i in where):
            continue
        if sum(wind[i] is not None and wind[i] >= 1 for i in where) >= per_hour / 2:
            give(flags, where, FAIL)
        elif len(where) >= 3 * per_hour:
            give(flags, where, SUSPECT)
    return flags


def ice_spells(own, stalled, temperature, per_hour):
    flags = list(own)
    for i, air in enumerate(temperature):
        if is_cold(air) and any(stalled[max(i - 3 * per_hour, 0) : i + 3 * per_hour + 1]):
            give(flags, [i], SUSPECT)
    return flags
