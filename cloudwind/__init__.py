"""From raw wind archives to analysis-ready Zarr and netCDF."""

from cloudwind._api import catalog, open, run, snapshots, tower_statistics
from cloudwind._version import __version__
from cloudwind.errors import CloudwindError, FormatError, RecipeError, SourceError, StoreError

__all__ = [
    "CloudwindError",
    "FormatError",
    "RecipeError",
    "SourceError",
    "StoreError",
    "__version__",
    "catalog",
    "open",
    "run",
    "snapshots",
    "tower_statistics",
]
