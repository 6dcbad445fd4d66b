"""A dictionary kept in a Zarr array of JSON strings. Saving rewrites only the chunks that changed."""

import json
from collections.abc import Iterator, MutableMapping
from typing import Any

from cloudwind.storage.fingerprint import to_json
from cloudwind.storage.keys import Keys
from cloudwind.storage.pages import read_pages, write_pages

_PAGE = 2048


class Table(MutableMapping[str, Any]):
    def __init__(self, keys: Keys | None, path: str) -> None:
        """Without `keys` the table is empty."""
        self._path = path
        self._lines = [line for page in read_pages(keys, path, _PAGE) for line in page] if keys else []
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

    @property
    def changed(self) -> bool:
        return bool(self._changed_pages)

    def _write(self, row: int, line: str) -> None:
        if self._lines[row] != line:
            self._lines[row] = line
            self._changed_pages.add(row // _PAGE)

    def save(self, keys: Keys) -> None:
        pages = {page: self._lines[page * _PAGE : (page + 1) * _PAGE] for page in self._changed_pages}
        write_pages(keys, self._path, _PAGE, len(self._lines) // _PAGE, pages)
        self._changed_pages.clear()
