"""For each kind, small files from which histories are made.

Each of a kind's slots, in order of time, has a first version and a second with other values and a further sensor.
"""

from dataclasses import dataclass, replace

import numpy as np

from cloudwind.synthetic import lidar, mast, sonic
from cloudwind.synthetic.lidar_weather import LidarDesign


@dataclass
class Stock:
    source: dict
    suffix: str
    slots: list  # of (first version, second version), as bytes
    processing: list  # changes of settings
    reading: dict


def _take(folder):
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    contents = [path.read_bytes() for path in paths]
    for path in paths:
        path.unlink()
    return contents


def tower(folder):
    def table(start, seed, names):
        random = np.random.default_rng([seed, abs(start)])
        time = np.datetime64("2021-12-27T00:00") + np.timedelta64(10, "m") * (start * 200 + np.arange(240))
        values = 8 + random.normal(0, 0.4, (240, len(names))).cumsum(axis=0)
        rows = [",".join([str(t), *(f"{v:.2f}" for v in row)]) for t, row in zip(time, values, strict=True)]
        return "\n".join([",".join(["time", *names]), *rows, ""]).encode()

    columns = {name: {"quantity": "wind_speed", "units": "m/s", "height": int(name[1:])} for name in ("u10", "u40")}
    return Stock(
        {"kind": "tower", "columns": columns, "time": {"zone": "UTC", "stamp": "start"}},
        ".csv",
        [(table(start, 0, ["u10"]), table(start, 1, ["u10", "u40"])) for start in (-900, 0, 1, 2, 4)],
        [{"qc": {"calm": 7}}, {"qc": {"rules": "refined"}}],
        {"time": {"zone": "UTC+01:00", "stamp": "end"}},
    )


def sonic_kind(folder):
    slots = []
    for start in ("2023-06-29T06:00", "2023-06-30T22:00", "2023-06-30T23:30", "2023-07-01T00:00", "2023-07-01T09:00"):
        sonic.write_sonic(folder, start, 1, sonic.SonicDesign(rate=1, lag=0), format="toa5")
        lines = _take(folder)[0].splitlines()
        without_gases = [lines[0], *(b",".join(line.split(b",")[:-3]) for line in lines[1:]), b""]
        sonic.write_sonic(folder, start, 1, sonic.SonicDesign(rate=1, lag=0, seed=1), format="tob1")
        slots.append((b"\r\n".join(without_gases), _take(folder)[0]))
    source = {
        "kind": "sonic",
        "time": {"zone": "UTC"},
        "site": {"altitude": 190},
        "sonic": {"height": 4, "x_bearing": 200},
    }
    changes = [{"flux": {"period": "15min"}}, {"flux": {"rotation": "planar-fit"}}, {"spectra": False}]
    return Stock(source, ".dat", slots, changes, {"time": {"zone": "UTC+01:00"}})


def mast_kind(folder):
    kept = [name for name in mast.SMALL_MAST["columns"] if name.endswith(("_20", "_10", "_40"))]
    slots = []
    for start in ("2024-05-31T22:30", "2024-05-31T23:45", "2024-05-31T23:50", "2024-06-01T00:00", "2024-06-01T01:00"):
        ((time, columns),) = mast.periods(start, 1)
        first = {name: columns[name] for name in kept if name != "Cup_40"}
        slots.append((mast.as_tdms(time, first), mast.as_tdms(time, {name: columns[name] * 0.9 for name in kept})))
    source = mast.SMALL_MAST | {"columns": {name: mast.SMALL_MAST["columns"][name] for name in kept}}
    outage = {"channels": "Cup_10", "start": "2024-06-01 00:00", "end": "2024-06-01 00:05", "reason": "test"}
    changes = [{"outages": [outage]}, {"stats": {"spike_percentile": 0.1}}]
    return Stock(source, ".tdms", slots, changes, {"time": {"shift": "10min"}})


def lidar_kind(folder):
    slots = []
    for start in (
        "2024-05-29T06:00",
        "2024-05-31T23:45",
        "2024-05-31T23:59:40",
        "2024-06-01T00:00",
        "2024-06-01T12:00",
    ):
        end = str(np.datetime64(start) + np.timedelta64(1, "s"))
        for design in (small := LidarDesign(gates=20), replace(small, gates=30, gate_length=24, samples_per_gate=8)):
            lidar.write_scans(folder, start, end, design)
            slots.append(_take(folder)[0])
    changes = [{"vad": {"weights": "none"}}, {"vad": {"max_height": 300}}]
    return Stock(
        {"kind": "lidar"}, ".cdf", list(zip(slots[::2], slots[1::2], strict=True)), changes, {"time": {"shift": "1h"}}
    )


STOCKS = {"tower": tower, "sonic": sonic_kind, "mast": mast_kind, "lidar": lidar_kind}
