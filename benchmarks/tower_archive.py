"""Builds a synthetic archive of the Tall Tower Dataset's size and shape: its 222 towers, each with its period of
record, as monthly files per sensor. `python -m benchmarks.tower_archive FOLDER` writes about 5 GB.

The dataset's list gives no sensors or samplings, so these are assigned by the kind of site.
"""

import re
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from cloudwind.kinds.tower.metadata import ListedTower, listed_towers
from cloudwind.synthetic.tower import write_tower
from cloudwind.synthetic.tower_faults import plant_short_faults
from cloudwind.synthetic.tower_weather import TowerDesign, simulate

_RESEARCH_MASTS = re.compile(r"Cabauw|Hamburg|Fino|Lindenberg|NWTC|Ijmuiden|Egmond")
_MARINE = re.compile(r"NDBC|NOAA's|Shell Int|BP Inc|Enven|Skidaway|Louisiana|Great Lakes")


def design_of(tower: ListedTower) -> TowerDesign:
    months = int((np.datetime64(tower.end) - np.datetime64(tower.start)).astype(int)) + 1
    place = (re.sub(r"\W+", "-", tower.name), tower.start, months, tower.latitude, tower.longitude)
    if _RESEARCH_MASTS.search(tower.name):
        levels = (20, 40, 80, 140)
        sensors = {"anemometers": levels, "booms": (0, 180), "vanes": levels[1:], "thermometers": (10, 80, 140)}
        return TowerDesign(*place, **sensors, hygrometers=(10,), barometers=(10,))
    if _MARINE.search(tower.institution):
        return TowerDesign(*place, minutes=60, anemometers=(40,), vanes=(40,), thermometers=(40,), decimals=1)
    if tower.institution == "SATBA" or tower.name.startswith("WM"):
        return TowerDesign(*place, anemometers=(10, 30, 40, 60), vanes=(30, 60), thermometers=(10,))
    return TowerDesign(*place, minutes=30 if months < 150 else 10, anemometers=(30, 60), vanes=(60,))


def wind_values(design: TowerDesign) -> int:
    sensors = len(design.anemometers) * len(design.booms) + len(design.vanes)
    return round(sensors * design.months * 30.44 * 1440 / design.minutes)


def designs(*, tenth: bool = False) -> list[TowerDesign]:
    """A tenth is every tenth tower by size, from the start that comes nearest to a tenth of the values."""
    every = sorted(map(design_of, listed_towers()), key=wind_values, reverse=True)
    total = sum(map(wind_values, every))
    tenths = [every[start::10] for start in range(10)]
    return min(tenths, key=lambda some: abs(sum(map(wind_values, some)) - total / 10)) if tenth else every


def _build_tower(folder: Path, design: TowerDesign) -> None:
    # The README is written last, so it marks a finished tower.
    if not (folder / design.name / "README.txt").exists():
        data = simulate(design)
        if design.minutes == 10 and design.months > 3:
            plant_short_faults(data)
        write_tower(data, folder)


def build(folder: Path, wanted: list[TowerDesign]) -> None:
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(_build_tower, folder), wanted))


if __name__ == "__main__":
    build(Path(sys.argv[1]), designs())
