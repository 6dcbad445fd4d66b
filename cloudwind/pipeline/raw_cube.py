"""A kind's raw view as a cube: chunk by chunk for publishing, and lazily for `cloudwind.open`."""

from __future__ import annotations

import uuid
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cloudwind.kinds.contract import RawView, Window
from cloudwind.storage.cube import Cube
from cloudwind.storage.fingerprint import fingerprint
from cloudwind.storage.keys import Keys
from cloudwind.storage.ledger import RAW
from cloudwind.storage.pieces import Extent, Piece, PieceReader

if TYPE_CHECKING:
    import xarray as xr

_NOT_A_TIME = np.iinfo(np.int64).min
_TIME_ATTRS = {"units": "nanoseconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}


@dataclass(frozen=True)
class RawChunk:
    window: Window
    extents: list[Extent]
    step: int
    label: int
    dimension: str
    assemble: Callable[[Window, list[Piece]], Mapping[str, NDArray[Any]]]

    @property
    def content(self) -> str:
        return fingerprint(self.window, [extent.identity for extent in self.extents])

    def load(self, keys: Keys) -> dict[str, NDArray[Any]]:
        columns = dict(self.assemble(self.window, PieceReader(keys, RAW).load(self.extents)))
        columns[self.dimension] = (np.arange(*self.window, self.step) + self.label).view("datetime64[ns]")
        return columns

    def load_as_stored(self, keys: Keys) -> dict[str, NDArray[Any]]:
        return {name: _as_stored(values) for name, values in self.load(keys).items()}


def raw_chunks(view: RawView) -> list[RawChunk]:
    length, end = view.step * view.chunk_rows, view.start + view.step * view.rows
    reaching = defaultdict(list)
    for extent in view.extents:
        for number in range((extent.first - view.start) // length, (extent.last - view.start) // length + 1):
            reaching[number].append(extent)
    return [
        RawChunk(
            Window(start, min(start + length, end)),
            reaching[n],
            view.step,
            view.label,
            view.dimension,
            view.assemble,
        )
        for n, start in enumerate(range(view.start, end, length))
    ]


def _template(view: RawView) -> xr.Dataset:
    attrs = {"long_name": f"{'middle' if view.label else 'start'} of the period, UTC"}
    return view.template.assign_coords({view.dimension: (view.dimension, np.empty(0, "datetime64[ns]"), attrs)})


def raw_cube(view: RawView) -> Cube:
    template = _template(view)
    for name, variable in list(template.variables.items()):
        if variable.dtype.kind == "M":
            template[name] = (variable.dims, _as_stored(variable.values), variable.attrs | _TIME_ATTRS)
            template[name].encoding["fill_value"] = int(_NOT_A_TIME)
    return Cube.from_template(template, view.dimension, view.rows, view.chunk_rows)


def _as_stored(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype("datetime64[ns]").view(np.int64) if values.dtype.kind == "M" else values


def lazy_raw(view: RawView, keys: Keys) -> xr.Dataset:
    import dask.array as da
    import xarray as xr

    template, chunks = _template(view), raw_chunks(view)
    lengths = tuple((chunk.window.end - chunk.window.start) // view.step for chunk in chunks)
    token = uuid.uuid4().hex
    loads = {(f"raw-{token}", number): (partial(chunk.load, keys),) for number, chunk in enumerate(chunks)}
    variables = {}
    for name, variable in template.variables.items():
        data: Any = variable.values
        if name == view.dimension:
            data = (view.start + view.label + view.step * np.arange(view.rows)).view("datetime64[ns]")
        elif view.dimension in variable.dims:
            array, rest = f"{name}-{token}", variable.shape[1:]
            pick = partial(_column, str(name), variable.dtype)
            graph = {(array, key[1], *[0] * len(rest)): (pick, key) for key in loads}
            data = da.Array(loads | graph, array, (lengths, *((size,) for size in rest)), meta=variable.values)
        variables[name] = xr.Variable(variable.dims, data, variable.attrs)
    return xr.Dataset(variables, attrs=template.attrs).set_coords(list(template.coords))


def _column(name: str, dtype: np.dtype[Any], columns: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    return columns[name].astype(dtype, copy=False)
