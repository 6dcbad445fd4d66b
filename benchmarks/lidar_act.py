"""ACT's side of the lidar benchmark, for an interpreter that has ACT. It prints three CPU times per scan."""

import sys

import act

from benchmarks.measure import cpu_seconds


def main(gates: int, paths: list[str]) -> None:
    def read(path):
        return act.io.arm.read_arm_netcdf(path)

    def retrieve(scan):
        return act.retrievals.compute_winds_from_ppi(scan, intensity_name="intensity").load()

    retrieve(read(paths[0]))
    trimmed = [read(path).isel(range=slice(gates)).load() for path in paths]
    for work in (
        lambda: [retrieve(read(path)).sizes for path in paths],
        lambda: [retrieve(read(path).isel(range=slice(gates))).sizes for path in paths],
        lambda: [retrieve(scan).sizes for scan in trimmed],
    ):
        print(cpu_seconds(work) / len(paths))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
