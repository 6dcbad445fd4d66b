"""Writes `format-N.zip` beside this file: a small store of every kind, with its synthetic inputs and recipe.

    python -m tests.storage.released.make

Run it once for each new store format. The zips of released formats are never made again.
"""

import json
import shutil
import tempfile
from pathlib import Path

from cloudwind.storage.repository import FORMAT_VERSION
from cloudwind.synthetic import mast
from tests.support.histories import STOCKS
from tests.support.stores import invoke


def write_inputs(kind, folder):
    folder.mkdir(parents=True)
    stock = STOCKS[kind](folder)
    if kind == "mast":  # Whole periods would take a megabyte each.
        for time, columns in mast.periods("2024-05-31T23:50", 2):
            mast.write_period(folder, time[:100], {name: columns[name][:100] for name in stock.source["columns"]})
    else:
        (folder / f"a{stock.suffix}").write_bytes(stock.slots[2][0])
        (folder / f"b{stock.suffix}").write_bytes(stock.slots[3][1])
    (folder / "junk.txt").write_text("This is no data.")
    return stock.source | {"name": kind, "files": f"inputs/{kind}"}


def main(folder):
    target = Path(__file__).with_name(f"format-{FORMAT_VERSION}")
    if target.with_suffix(".zip").exists():
        raise SystemExit(f"{target}.zip exists; a changed layout needs a new FORMAT_VERSION")
    sources = [write_inputs(kind, folder / "inputs" / kind) for kind in STOCKS]
    (folder / "recipe.yaml").write_text(json.dumps({"store": "store", "sources": sources}))
    for command in (["run", folder / "recipe.yaml", "--workers=1"], ["tag", folder / "store", "released"]):
        done = invoke(*command)
        assert done.returncode == 0, done
    for copy in folder.glob("store/*/*.zarr"):
        shutil.rmtree(copy)  # They are most of the files, and the netCDF copies hold the same.
    shutil.make_archive(str(target), "zip", folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
