"""What adding a day costs when the store holds a month, and when it holds a year.

    python -m benchmarks.refresh_cost FOLDER [sonic] [mast] [lidar]

The added days are full ones. The stored days have as many files and periods as real ones, but few samples in each,
since a refresh never reads those.
"""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import cloudwind
from benchmarks.measure import cpu_seconds, machine, report
from cloudwind.kinds.clock import DAY, MINUTE
from cloudwind.synthetic import lidar, mast, sonic
from cloudwind.synthetic.lidar_weather import LidarDesign

FIRST_DAY = np.datetime64("2023-01-01")
_FEW_ROWS = 20


def add_sonic(folder: Path, days: range, full: bool) -> dict:
    """Half-hour files at 20 Hz."""
    sample = sonic.simulate(0, sonic.SonicDesign(rate=20))
    rows = slice(None if full else _FEW_ROWS)
    first = int(FIRST_DAY.astype("datetime64[ns]").astype(np.int64))
    for start in range(first + days.start * DAY, first + days.stop * DAY, 30 * MINUTE):
        content = sonic.encode(sample.time[rows] + start, {k: v[rows] for k, v in sample.columns.items()}, "tob1")
        (folder / f"{start}.dat").write_bytes(content)
    return {"rate": 20, "time": {"zone": "UTC"}, "site": {"altitude": 0}, "sonic": {"height": 4, "x_bearing": 200}}


def add_mast(folder: Path, days: range, full: bool) -> dict:
    """Ten-minute files of 35 channels at 20 Hz."""
    ((time, columns),) = mast.periods(str(FIRST_DAY), 1)
    rows = slice(None if full else _FEW_ROWS)
    columns = {name: values[rows].astype(np.float32) for name, values in columns.items()}
    for period in range(days.start * 144, days.stop * 144):
        mast.write_period(folder, time[rows] + np.timedelta64(10 * period, "m"), columns)
    return mast.SMALL_MAST


def add_lidar(folder: Path, days: range, full: bool) -> dict:
    """A scan every 15 minutes, of 4,000 gates as in ARM's files."""
    design = replace(LidarDesign(), gates=4000 if full else 120)
    lidar.write_scans(folder, *(str(FIRST_DAY + np.timedelta64(day, "D")) for day in (days.start, days.stop)), design)
    return {}


def measure(kind: str, folder: Path) -> None:
    add = {"sonic": add_sonic, "mast": add_mast, "lidar": add_lidar}[kind]
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "in").mkdir(parents=True)

    def refresh(days: range, full: bool) -> float:
        source = add(folder / "in", days, full) | {"name": kind, "kind": kind, "files": folder / "in"}

        def run() -> None:
            result = cloudwind.run({"sources": [source]}, folder / "store", workers=1, progress=False)
            assert result.ok, result

        return cpu_seconds(run)

    seconds = []
    # Both sizes end on the same days of a month, so that they rewrite as much of a netCDF file.
    for first, held in ((0, 31), (33, 365)):
        refresh(range(first, held), full=False)
        seconds.append(min(refresh(range(day, day + 1), full=True) for day in (held, held + 1)))
    print(f"{kind}: a day costs {seconds[0]:.2f} s of CPU after a month, {seconds[1]:.2f} s after a year")
    report(f"{kind}: year / month", seconds[1] / seconds[0])


if __name__ == "__main__":
    print(machine())
    for name in sys.argv[2:] or ("sonic", "mast", "lidar"):
        measure(name, Path(sys.argv[1]).resolve() / name)
