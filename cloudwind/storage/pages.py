"""Zarr arrays of strings that are read whole, and written one chunk, or page, at a time."""

from collections.abc import Mapping, Sequence

import numpy as np

from cloudwind.errors import StoreError
from cloudwind.storage.arrays import METADATA, STRING, ArraySpec
from cloudwind.storage.keys import Keys


def read_pages(keys: Keys, path: str, length: int) -> list[list[str]]:
    """Each page holds `length` strings."""
    document = keys.get(f"{path}/{METADATA}")
    if not document:
        return []
    spec = ArraySpec.from_document(document)
    if spec.chunks != (length,):
        raise StoreError(f"{path} has an unknown layout; restore the repository, or run the recipe into a new store")
    pages = keys.get_many(f"{path}/c/{page}" for page in range(spec.shape[0] // length))
    if None in pages:
        raise StoreError(f"part of {path} cannot be read; try again, or restore the repository")
    return [spec.decode(page).tolist() for page in pages]


def write_pages(keys: Keys, path: str, length: int, count: int, changed: Mapping[int, Sequence[str]]) -> None:
    """`count` is the number of pages, changed or not."""
    if changed:
        spec = ArraySpec(("entry",), (count * length,), (length,), STRING, "")
        pages = {f"{path}/c/{page}": spec.encode(np.array(lines, dtype=object)) for page, lines in changed.items()}
        keys.put({f"{path}/{METADATA}": spec.document(), **pages})
