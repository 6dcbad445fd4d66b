"""All 16 tower tests on a million values, against SaQC's range, flat line, persistence and step on a million.

    python -m benchmarks.tower_qc --saqc /path/to/another/venv/bin/python
    python -m benchmarks.tower_qc --long published

SaQC is GPL, so it runs in an interpreter of its own and is never a dependency.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import cpu_seconds, machine, peak_megabytes, report
from cloudwind.kinds.tower.qc_settings import QcSettings
from cloudwind.kinds.tower.sensors import DIRECTION, SPEED
from cloudwind.kinds.tower.suite import run_tests
from cloudwind.synthetic.tower_faults import plant_short_faults
from cloudwind.synthetic.tower_weather import TowerDesign, measurements, simulate

# Six anemometers and two vanes for 29 months; and 30 wind sensors for 30 years.
MILLION = TowerDesign("million", "2020-01", 29, anemometers=(40, 60, 80), booms=(45, 225), vanes=(40, 80))
LONG = TowerDesign(
    "long", "1990-01", 365, anemometers=range(20, 180, 20), booms=(0, 120, 240), vanes=range(60, 180, 20)
)
REPEATS = 7

SAQC = """
import sys, time, numpy, pandas, saqc
speed = numpy.load(sys.argv[1]).astype(float)
data = pandas.DataFrame({"speed": speed}, pandas.date_range("2000", periods=len(speed), freq="10min"))
def seconds():
    start = time.process_time()
    (
        saqc.SaQC(data)
        .flagRange("speed", min=0, max=113.3)
        .flagConstants("speed", thresh=0, window=6)
        .flagConstants("speed", thresh=0.7, window=60)
        .flagGeneric("speed", func=lambda speed: speed.diff().abs() > 20)
    )
    return time.process_time() - start
print(saqc.__version__, min(seconds() for _ in range(int(sys.argv[2]))))
"""


def faulty_tower(design):
    data = simulate(design)
    plant_short_faults(data)
    # Real records have gaps: here 2 % of each sensor, in stretches of up to a day.
    random = np.random.default_rng(0)
    for values in data.values.values():
        for start in random.integers(len(values), size=len(values) // 3600):
            values[start : start + random.integers(1, 144)] = np.nan
    return measurements(data)


def check(tower, rules):
    qc = QcSettings(rules=rules)
    return [own.flags(qc.calm if quantity is SPEED else None) for quantity, own in run_tests(tower, qc).items()]


def saqc_seconds(python, speed):
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "speed.npy"), speed)
        ran = subprocess.run([python, "-c", SAQC, path, str(REPEATS)], stdout=subprocess.PIPE, text=True, check=True)
    version, seconds = ran.stdout.split()[-2:]
    return version, float(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--saqc", metavar="PYTHON", help="an interpreter that has SaQC")
    parser.add_argument("--long", choices=["published", "refined"], help="instead, time and memory on a 30-year tower")
    options = parser.parse_args()
    print(machine())
    tower = faulty_tower(LONG if options.long else MILLION)
    millions = (tower.values[SPEED].size + tower.values[DIRECTION].size) / 1e6
    report("million wind values", millions)
    if options.long:
        report("CPU seconds per million", cpu_seconds(lambda: check(tower, options.long)) / millions)
        report("peak MB, with the making of the data", peak_megabytes(), at_most=2000)
        return
    ours = {
        rules: cpu_seconds(lambda r=rules: check(tower, r), REPEATS) / millions for rules in ("published", "refined")
    }
    for rules, seconds in ours.items():
        report(f"{rules} rules, CPU seconds per million", seconds)
    if options.saqc:
        version, theirs = saqc_seconds(options.saqc, np.resize(tower.values[SPEED], 1_000_000))
        report(f"SaQC {version}, four tests, CPU seconds per million", theirs)
        report("published rules over SaQC", ours["published"] / theirs, at_most=1)
        report("refined rules over SaQC", ours["refined"] / theirs)


if __name__ == "__main__":
    main()
