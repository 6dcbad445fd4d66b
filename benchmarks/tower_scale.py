"""All 222 towers: CPU, memory, scaling with workers and with data, and a refresh with nothing new.

    python -m benchmarks.tower_scale FOLDER

FOLDER keeps the archive between runs and needs 15 GB. Give it an idle machine for half an hour:
the speed-up is wall time.
"""

import argparse
import contextlib
import json
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

import psutil
import xarray as xr

from benchmarks import tower_archive
from benchmarks.measure import cpu_seconds, machine, report


@dataclass
class Measured:
    wall: float
    cpu: float
    driver_cpu: float
    driver_megabytes: float
    worker_megabytes: float


def mean_of(runs: list[Measured]) -> Measured:
    return Measured(*map(fmean, zip(*map(astuple, runs), strict=True)))


def open_with_xarray(files: list[Path]) -> None:
    for file in files:
        xr.load_dataset(file)


def write_recipe(path: Path, archive: str, designs: list) -> Path:
    sources = [{"name": design.name, "kind": "tower", "files": f"{archive}/{design.name}"} for design in designs]
    path.write_text(json.dumps({"sources": sources}))
    return path


def run(recipe: Path, store: Path, workers: int, *, fresh: bool = True) -> Measured:
    """The whole command, start-up included. Memory is looked at once a second, as looking takes a core's time."""
    if fresh:
        shutil.rmtree(store, ignore_errors=True)
    os.sync()  # What earlier runs wrote or removed is not this one's work.
    line = [sys.executable, "-m", "cloudwind", "run", recipe, "--store", store, f"--workers={workers}", "--strict"]
    memory, driver_cpu = {}, 0.0
    with open(recipe.with_suffix(".log"), "w") as log, ThreadPoolExecutor(1) as pool:
        start, driver = time.monotonic(), psutil.Popen(line, stdout=log, stderr=log)
        ended = pool.submit(lambda: (*os.wait4(driver.pid, 0), time.monotonic()))
        while not wait([ended], timeout=1).done:
            with contextlib.suppress(psutil.NoSuchProcess):
                driver_cpu = sum(driver.cpu_times()[:2])
                for process in (driver, *driver.children()):
                    memory[process.pid] = max(memory.get(process.pid, 0), _peak_bytes(process) / 1e6)
    _, status, used, end = ended.result()
    if status:
        raise SystemExit(f"the run failed: see {log.name}")
    own = memory.pop(driver.pid, 0)
    # The driver waits for its workers, so their CPU is in its account.
    return Measured(end - start, used.ru_utime + used.ru_stime, driver_cpu, own, max(memory.values(), default=0))


def _peak_bytes(process: psutil.Process) -> int:
    with contextlib.suppress(OSError, IndexError):
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return process.memory_info().rss


def machine_speed_up(recipe: Path, folder: Path) -> float:
    """Virtual cores often share a physical one, and then no program gets twice the speed from two."""
    stores = [folder / "first", folder / "second"]
    alone = run(recipe, stores[0], 1)
    with ThreadPoolExecutor(2) as pool:
        together = max(measured.wall for measured in pool.map(lambda store: run(recipe, store, 1), stores))
    for store in stores:
        shutil.rmtree(store)
    return 2 * alone.wall / together


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--baseline-stride", type=int, default=30, help="xarray opens every nth file, 4 times")
    arguments = parser.parse_args()
    folder, stride = arguments.folder.resolve(), arguments.baseline_stride
    archive, store, designs = folder / "archive", folder / "store", tower_archive.designs()
    tower_archive.build(archive, designs)
    tenth_designs = tower_archive.designs(tenth=True)
    whole = write_recipe(folder / "all.yaml", str(archive), designs)
    tenth = write_recipe(folder / "tenth.yaml", str(archive), tenth_designs)
    files = sorted(archive.rglob("*.nc"))
    values = [sum(map(tower_archive.wind_values, some)) for some in (tenth_designs, designs)]
    print(f"{machine()}\n{len(designs)} towers, {len(files):,} files, {values[1] / 1e6:.0f} million wind values")

    xr.load_dataset(files[0])
    small = run(tenth, store, 2)
    # A shared machine's speed drifts. In this order, a steady drift favours neither side.
    runs, baselines = {1: [], 2: []}, []
    for turn, workers in enumerate((2, 1, 1, 2)):
        runs[workers].append(run(whole, store, workers))
        baselines.append(stride * cpu_seconds(partial(open_with_xarray, files[turn::stride])))
        print(f"{workers} workers: {runs[workers][-1]}\nxarray: {baselines[-1]:.0f} s of CPU", flush=True)
    one, two, refresh = mean_of(runs[1]), mean_of(runs[2]), run(whole, store, 2, fresh=False)
    print(f"tenth: {small}\nrefresh: {refresh}")
    report("CPU / xarray's", two.cpu / fmean(baselines), at_most=0.75)
    report("Largest worker, MB", max(measured.worker_megabytes for measured in runs[2]), at_most=2000)
    report("Refresh / full run, wall", refresh.wall / two.wall, at_most=0.05)
    report("Time, all / tenth", two.wall / small.wall, at_most=values[1] / values[0])
    report("Driver memory, all / tenth", two.driver_megabytes / small.driver_megabytes, at_most=values[1] / values[0])
    report("Speed-up with two workers", one.wall / two.wall, at_least=1.7)
    report("The machine's own speed-up, for two runs that share nothing", machine_speed_up(tenth, folder))
    shutil.rmtree(store)


if __name__ == "__main__":
    main()
