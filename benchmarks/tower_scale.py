"""All 222 towers: CPU, memory, scaling with workers and with data, and a refresh with nothing new.

    python -m benchmarks.tower_scale FOLDER

FOLDER keeps the archive between runs and needs 15 GB. Give it an idle machine: the speed-up is wall time.
"""

import argparse
import contextlib
import json
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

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


def write_recipe(path: Path, archive: str, designs: list) -> Path:
    sources = [{"name": design.name, "kind": "tower", "files": f"{archive}/{design.name}"} for design in designs]
    path.write_text(json.dumps({"sources": sources}))
    return path


def run(recipe: Path, store: Path, workers: int, *, fresh: bool = True) -> Measured:
    """The whole command, start-up included. Its processes are sampled five times a second."""
    if fresh:
        shutil.rmtree(store, ignore_errors=True)
    line = [sys.executable, "-m", "cloudwind", "run", recipe, "--store", store, f"--workers={workers}", "--strict"]
    cpu, memory, start = {}, {}, time.monotonic()
    with open(recipe.with_suffix(".log"), "w") as log:
        driver = psutil.Popen(line, stdout=log, stderr=log)
        family, samples = [driver], 0
        while driver.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                if samples % 10 == 0:
                    family = [driver, *driver.children(recursive=True)]
                for process in family:
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    memory[process.pid] = max(memory.get(process.pid, 0), _peak_bytes(process) / 1e6)
            samples += 1
            time.sleep(0.2)
    if driver.returncode:
        raise SystemExit(f"the run failed: see {log.name}")
    own = memory.pop(driver.pid)
    return Measured(time.monotonic() - start, sum(cpu.values()), cpu[driver.pid], own, max(memory.values(), default=0))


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
    parser.add_argument("--baseline-stride", type=int, default=10, help="xarray opens every nth file; 1 takes long")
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
    baseline = stride * cpu_seconds(lambda: [None for file in files[::stride] if xr.load_dataset(file) is None])
    small, two = run(tenth, store, 2), run(whole, store, 2)
    refresh = run(whole, store, 2, fresh=False)
    print(f"xarray: {baseline:.0f} s of CPU\ntenth: {small}\nall: {two}\nrefresh: {refresh}")
    report("CPU / xarray's", two.cpu / baseline, at_most=0.75)
    report("Largest worker, MB", two.worker_megabytes, at_most=2000)
    report("Refresh / full run, wall", refresh.wall / two.wall, at_most=0.05)
    report("Time, all / tenth", two.wall / small.wall, at_most=values[1] / values[0])
    report("Driver memory, all / tenth", two.driver_megabytes / small.driver_megabytes, at_most=values[1] / values[0])
    one = run(whole, store, 1)
    print(f"one worker: {one}")
    report("Speed-up with two workers", one.wall / two.wall, at_least=1.7)
    report("The machine's own speed-up, for two runs that share nothing", machine_speed_up(tenth, folder))
    shutil.rmtree(store)


if __name__ == "__main__":
    main()
