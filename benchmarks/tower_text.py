"""Ingest of a 17 MB mast file against pandas.read_csv, and the table reader on high-rate files."""

import gzip
import io
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.measure import REAL_FILES, cpu_seconds, machine, report
from cloudwind.formats import table
from cloudwind.pipeline.runner import Options, run_recipe

_NAMES = [f"Spd{height}m{boom}" for height in (80, 60, 40) for boom in "NS"]
_COLUMNS = {name: {"units": "m/s", "std": f"{name}Std"} for name in _NAMES}
_COLUMNS |= {f"Dir{height}mS": {"std": f"Dir{height}mSStd"} for height in (78, 58, 38)}
_COLUMNS |= {"T2m": {"units": "degC"}, "RH2m": {"units": "%"}, "P2m": {"units": "hPa"}}


def ingest(path: Path) -> None:
    source = {"name": "mast", "kind": "tower", "files": path, "time": {"zone": "UTC", "stamp": "start"}}
    with tempfile.TemporaryDirectory() as store:
        options = Options(["ingest"], workers=1, progress=False)
        result = run_recipe({"sources": [source | {"columns": _COLUMNS}]}, store, options)
    assert result.ok and not result.sources[0].rejected, result


def read_columns(data: bytes, columns: range) -> None:
    rows = table.read(data)
    rows.load(numbers=columns, times=rows.time_columns())
    if rows.time_columns():
        rows.times()


def read_with_pandas(data: bytes, **options: object) -> None:
    pd.read_csv(io.BytesIO(data), header=None, **options)


def in_turn(ours: Callable[[], object], theirs: Callable[[], object], rounds: int) -> tuple[float, float]:
    """The best time of each. Taking turns gives both the same share of whatever else the machine does."""
    times = [(cpu_seconds(ours), cpu_seconds(theirs)) for _ in range(rounds)]
    return min(pair[0] for pair in times), min(pair[1] for pair in times)


def main() -> None:
    print(machine())
    packed = REAL_FILES / "towers/brightwind/demo_data.csv.gz"
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "demo_data.csv")
        plain.write_bytes(gzip.decompress(packed.read_bytes()))
        for name, path in (("plain", plain), ("gzipped", packed)):
            ours, theirs = in_turn(partial(ingest, path), partial(pd.read_csv, path, parse_dates=["Timestamp"]), 10)
            report(f"Ingest of 21 columns, {name} ({ours:.3f} s), over pandas.read_csv", ours / theirs, at_most=2)
    dated = {"skiprows": 4, "parse_dates": [0], "date_format": "ISO8601"}
    for name, columns, options in (
        ("gold/G1040000.RAW.gz", range(1, 7), {}),
        ("toa5/TOA5_6843.ts_Above_2012_06_07_1245.dat.gz", range(3, 9), dated),
    ):
        data = gzip.decompress((REAL_FILES / "sonic" / name).read_bytes())
        ours, theirs = in_turn(partial(read_columns, data, columns), partial(read_with_pandas, data, **options), 50)
        report(f"Six columns of {name} ({ours * 1000:.1f} ms), over pandas.read_csv", ours / theirs, at_most=1)


if __name__ == "__main__":
    main()
