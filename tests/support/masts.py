"""One period of a mast, computed without a store."""

from functools import cache

import numpy as np
import xarray as xr

from cloudwind.kinds.contract import InputFile, Window
from cloudwind.kinds.mast import KIND
from cloudwind.kinds.mast.description import describe
from cloudwind.kinds.mast.events import Events
from cloudwind.kinds.mast.layouts import LAYOUTS
from cloudwind.kinds.mast.period import compute_period
from cloudwind.kinds.mast.settings import MastSource
from cloudwind.kinds.mast.template import stats_product
from cloudwind.science.mast_codes import Code
from cloudwind.storage.pieces import Piece
from cloudwind.synthetic.mast import SMALL_MAST, periods
from cloudwind.synthetic.mast_weather import Weather

START = "2019-06-01T00:00"
USUAL = Weather()


@cache
def _simulated(layout, weather):
    return next(periods(START, 1, LAYOUTS.get(layout), weather))


def samples(layout=None, weather=USUAL):
    """Times and columns, free to spoil."""
    time, columns = _simulated(layout, weather)
    return time.copy(), {name: values.copy() for name, values in columns.items()}


def source_of(**keys):
    return MastSource(name="mast", **({"kind": "mast"} if "layout" in keys else SMALL_MAST) | keys)


def read(data, name="file", **keys):
    return KIND.read(InputFile(name, data), source_of(**keys))


def stats_of(time, columns, /, **keys):
    stamps = time.astype("datetime64[ns]").view(np.int64)
    return stats_of_pieces([Piece("mast", stamps, columns, {"rate": 20})], **keys)


def stats_of_pieces(pieces, **keys):
    source = source_of(**keys)
    mast, period = describe(source, LAYOUTS.get(source.layout)), source.stats.period
    start = pieces[0].time[len(pieces[0].time) // 2] // period * period
    (piece,) = compute_period(mast, source.stats, Events.of(source, mast), Window(start, start + period), pieces).pieces
    template = stats_product(mast, source, {}).template
    assert piece.columns.keys() == template.data_vars.keys()
    values = {name: (template[name].dims[1:], column[0]) for name, column in piece.columns.items()}
    return xr.Dataset(values, template.coords)


def codes(mask):
    """NREL's numbers, or else the names."""
    names = [code.name.lower() for code in Code(int(mask))]
    return {int(name[-4:]) if name[-4:].isdigit() else name for name in names}
