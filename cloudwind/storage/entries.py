"""The ledger's long lists: an entry for each file, or for each block of time.

Every refresh reads a whole list, so it is stored by column, and entries that are equal are stored and held once.
A page is two JSON strings: the entries, and their extents. The second is parsed only if some extent is asked for.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, KeysView, Mapping, Sequence
from functools import cached_property, partial
from itertools import accumulate, chain, compress, repeat
from typing import Any, Generic, TypeVar

from cloudwind.storage.fingerprint import to_json
from cloudwind.storage.keys import Keys
from cloudwind.storage.pages import read_pages, write_pages
from cloudwind.storage.pieces import Extent, Header

E = TypeVar("E", bound=Mapping[str, Any])

_ENTRIES_PER_PAGE = 2048
_STRINGS_PER_PAGE = 2
_PLAIN_COLUMNS = ("first", "last", "rows", "digest", "segment")


class Entries(Mapping[str, E], Generic[E]):
    """By name. Apart from its entry, which must not be changed in place, a name has a version and extents."""

    def __init__(self, keys: Keys | None, path: str, header: Callable[[str], Header]) -> None:
        """Without `keys` the list is empty. `header` looks a header up by its key."""
        self._path, self._header = path, header
        self._entries: dict[str, E] = {}
        self._versions: dict[str, str] = {}
        self._pages: list[list[str]] = []
        self._unparsed: list[tuple[tuple[str, ...], str]] = []
        self._parsed: dict[str, Sequence[Extent]] = {}
        self._changed_pages: set[int] = set()
        self._by_json: dict[str, E] = {}
        for entries, extents in read_pages(keys, path, _STRINGS_PER_PAGE) if keys else ():
            page = json.loads(entries)
            self._entries.update(zip(page["name"], map(page["entries"].__getitem__, page["entry"]), strict=True))
            self._versions.update(zip(page["name"], page["version"], strict=True))
            self._pages.append(page["name"])
            self._unparsed.append((tuple(page["name"]), extents))

    def __getitem__(self, name: str) -> E:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def keys(self) -> KeysView[str]:
        return self._entries.keys()

    @property
    def versions(self) -> Mapping[str, str]:
        """What tells whether an entry is out of date: a file's identity, or the fingerprint of a block's inputs."""
        return self._versions

    @property
    def changed(self) -> bool:
        return bool(self._changed_pages)

    @cached_property
    def distinct(self) -> list[E]:
        """Every entry that some name has. Most archives have a few for each page."""
        entries = self._entries.values()
        return list(dict(zip(map(id, entries), entries, strict=True)).values())

    def where(self, holds: Callable[[E], object]) -> list[str]:
        """The names whose entry passes a test."""
        passed = {id(entry) for entry in self.distinct if holds(entry)}
        chosen = map(passed.__contains__, map(id, self._entries.values()))
        return list(compress(self._entries, chosen)) if passed else []

    def grouped(self, names: Iterable[str]) -> list[tuple[E, list[str]]]:
        """Names that share an entry, in the order given. Equal entries may still come as several groups."""
        groups: defaultdict[int, list[str]] = defaultdict(list)
        for name in names:
            groups[id(self._entries[name])].append(name)
        return [(self._entries[own[0]], own) for own in groups.values()]

    def extents(self, names: Iterable[str] | None = None) -> list[Extent]:
        return list(chain.from_iterable(map(self._extents.__getitem__, self._entries if names is None else names)))

    def put(self, name: str, version: str, entry: E, extents: Sequence[Extent]) -> None:
        text = to_json(entry)
        if text not in self._by_json:
            # What is read back now is what a later run will read.
            self._by_json[text] = json.loads(text)
        if name not in self._entries:
            page = self._page_with_room()
            self._page_of[name] = page
            self._pages[page].append(name)
        self._entries[name], self._versions[name], self._extents[name] = self._by_json[text], version, extents
        self._note_change(self._page_of[name])

    def remove(self, name: str) -> None:
        page = self._page_of.pop(name)
        self._pages[page].remove(name)
        del self._entries[name], self._versions[name], self._extents[name]
        self._note_change(page)

    def save(self, keys: Keys) -> None:
        pages = {page: self._encode(self._pages[page]) for page in self._changed_pages}
        write_pages(keys, self._path, _STRINGS_PER_PAGE, len(self._pages), pages)
        self._changed_pages.clear()

    def _note_change(self, page: int) -> None:
        self._changed_pages.add(page)
        vars(self).pop("distinct", None)

    def _page_with_room(self) -> int:
        for page in reversed(range(len(self._pages))):
            if len(self._pages[page]) < _ENTRIES_PER_PAGE:
                return page
        self._pages.append([])
        return len(self._pages) - 1

    @cached_property
    def _page_of(self) -> dict[str, int]:
        return dict(chain.from_iterable(zip(names, repeat(page)) for page, names in enumerate(self._pages)))

    @property
    def _extents(self) -> dict[str, Sequence[Extent]]:
        while self._unparsed:
            self._parsed.update(self._parse_extents(*self._unparsed[-1]))
            self._unparsed.pop()
        return self._parsed

    def _parse_extents(self, names: Sequence[str], text: str) -> Iterator[tuple[str, Sequence[Extent]]]:
        page = json.loads(text)
        headers = [self._header(key) for key in page["headers"]]
        columns = (
            chain.from_iterable(map(repeat, names, page["count"])),
            map(headers.__getitem__, page["header"]),
            *(page[column] for column in _PLAIN_COLUMNS),
            zip(*page["offsets"], strict=True),
            *map(repeat, Extent._field_defaults.values()),
        )
        # This skips a call in Python for each extent.
        extents = tuple(map(partial(tuple.__new__, Extent), zip(*columns, strict=False)))
        edges = [0, *accumulate(page["count"])]
        return zip(names, map(extents.__getitem__, map(slice, edges, edges[1:])), strict=True)

    def _encode(self, names: Sequence[str]) -> list[str]:
        texts = {id(entry): to_json(entry) for entry, _ in self.grouped(names)}
        distinct, entry = _factorise(texts[id(self._entries[name])] for name in names)
        entries = {
            "name": names,
            "version": [self._versions[name] for name in names],
            "entries": [json.loads(text) for text in distinct],
            "entry": entry,
        }
        own = self.extents(names)
        headers, header = _factorise(extent.header.key for extent in own)
        extents = {
            "count": [len(self._extents[name]) for name in names],
            "headers": headers,
            "header": header,
            **{key: [getattr(extent, key) for extent in own] for key in _PLAIN_COLUMNS},
            "offsets": list(zip(*(extent.offsets for extent in own), strict=True)),
        }
        return [to_json(entries), to_json(extents)]


def _factorise(values: Iterable[str]) -> tuple[list[str], list[int]]:
    """The distinct values, and for each value its place among them."""
    places: dict[str, int] = {}
    chosen = [places.setdefault(value, len(places)) for value in values]
    return list(places), chosen
