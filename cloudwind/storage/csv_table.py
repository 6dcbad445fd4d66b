"""A dataset as one CSV table, written a chunk at a time."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import xarray as xr
from numpy.typing import NDArray

from cloudwind.storage.csv_text import safe_text

_SKIPPED_DIMS = {"bounds"}


def write_csv(dataset: xr.Dataset, file: BinaryIO) -> None:
    """A row for each time. Other dimensions become columns, but a lone numeric one, such as height, becomes rows."""
    lead = dataset["time"].dims[0]
    dataset = dataset[[name for name, variable in dataset.data_vars.items() if lead in variable.dims]].assign_coords(
        time=dataset["time"]
    )
    others = [dim for dim in dataset.dims if dim not in (*dataset["time"].dims, *_SKIPPED_DIMS)]
    long = others if len(others) == 1 and dataset[others[0]].dtype.kind in "fiu" else []
    row_dims = [*map(str, dataset["time"].dims), *map(str, long)]
    lengths = dataset.unify_chunks().chunksizes.get(lead, (dataset.sizes[lead],))
    for number, stop in enumerate(np.cumsum(lengths)):
        part = dataset.isel({lead: slice(stop - lengths[number], stop)}).compute(scheduler="synchronous")
        columns = list(_columns(part, row_dims, [str(dim) for dim in long]))
        if number == 0:
            heading = io.StringIO()
            csv.writer(heading, lineterminator="\n").writerow(safe_text(name) for name, _ in columns)
            file.write(heading.getvalue().encode())
        stamped = ~np.isnat(columns[0][1])
        table = pa.table({str(index): _cells(values[stamped]) for index, (_, values) in enumerate(columns)})
        pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, quoting_style="none"))


def _columns(part: xr.Dataset, row_dims: list[str], long: list[str]) -> Iterator[tuple[str, NDArray[Any]]]:
    sizes = {dim: part.sizes[dim] for dim in row_dims}
    names = ["time", *(["time_bounds"] if "time_bounds" in part else []), *long, *map(str, part.data_vars)]
    for name in dict.fromkeys(names):
        variable = part[name].variable
        extra = {str(dim): size for dim, size in variable.sizes.items() if dim not in sizes}
        values = variable.set_dims(sizes | extra).values.reshape(-1, *extra.values())
        for index in np.ndindex(*extra.values()):
            labels = [_label(part[dim].values[i]) for dim, i in zip(extra, index, strict=True)]
            title = ("time_start", "time_end")[index[0]] if name == "time_bounds" else "_".join([name, *labels])
            yield title, values[(slice(None), *index)]


def _label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, np.floating) else str(value)


def _cells(values: NDArray[Any]) -> pa.Array:
    """NaN becomes an empty cell, and times ISO 8601 in UTC."""
    if values.dtype.kind != "M":
        return pa.array(values, from_pandas=True)
    return pa.array(np.datetime_as_string(values, unit="ms", timezone="UTC"), mask=np.isnat(values))
