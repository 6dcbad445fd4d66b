"""A dictionary kept in a Zarr array of JSON strings. Saving rewrites only the chunks that changed."""

import json
from collections.abc import ItemsView, Iterator, KeysView, MutableMapping, ValuesView
from typing import Any

import numpy as np

from cloudwind.errors import StoreError
from cloudwind.storage.arrays import METADATA, STRING, ArraySpec
from cloudwind.storage.fingerprint import to_json
from cloudwind.storage.keys import Keys

_PAGE = 2048


class Table(MutableMapping[str, Any]):
    def __init__(self, keys: Keys, path: str) -> None:
        self._path = path
        self._lines: list[str] = []
        if document := keys.get(f"{path}/{METADATA}"):
            spec = ArraySpec.from_document(document)
            pages = keys.get_many(f"{path}/c/{page}" for page in range(spec.shape[0] // _PAGE))
            if None in pages:
                raise StoreError(f"part of {path} cannot be read; try again, or restore the repository")
            self._lines = [line for page in pages for line in spec.decode(page).tolist()]
        used = [row for row, line in enumerate(self._lines) if line]
        self._values: dict[str, Any] = dict(json.loads(f"[{','.join(filter(None, self._lines))}]"))
        self._rows = dict(zip(self._values, used, strict=True))
        self._free = [row for row in reversed(range(len(self._lines))) if not self._lines[row]]
        self._changed_pages: set[int] = set()

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __setitem__(self, key: str, value: Any) -> None:
        if key not in self._rows:
            if not self._free:
                self._free = list(reversed(range(len(self._lines), len(self._lines) + _PAGE)))
                self._lines += [""] * _PAGE
            self._rows[key] = self._free.pop()
        line = to_json([key, value])
        self._write(self._rows[key], line)
        # What is read back now is what a later run will read.
        self._values[key] = json.loads(line)[1]

    def __delitem__(self, key: str) -> None:
        del self._values[key]
        row = self._rows.pop(key)
        self._write(row, "")
        self._free.append(row)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    # The inherited forms of these are several times slower, which tells with 300,000 files.

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def get(self, key: str, default: Any = None) -> Any:
        return self._values.get(key, default)

    def keys(self) -> KeysView[str]:
        return self._values.keys()

    def values(self) -> ValuesView[Any]:
        return self._values.values()

    def items(self) -> ItemsView[str, Any]:
        return self._values.items()

    @property
    def changed(self) -> bool:
        return bool(self._changed_pages)

    def _write(self, row: int, line: str) -> None:
        if self._lines[row] != line:
            self._lines[row] = line
            self._changed_pages.add(row // _PAGE)

    def save(self, keys: Keys) -> None:
        if not self.changed:
            return
        spec = ArraySpec(("entry",), (len(self._lines),), (_PAGE,), STRING, "")
        items = {f"{self._path}/{METADATA}": spec.document()}
        for page in self._changed_pages:
            lines = np.array(self._lines[page * _PAGE : (page + 1) * _PAGE], dtype=object)
            items[f"{self._path}/c/{page}"] = spec.encode(lines)
        keys.put(items)
        self._changed_pages.clear()
