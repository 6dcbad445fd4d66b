"""What a repository has read and computed. It is committed with the data that it describes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NotRequired, TypedDict

from cloudwind.storage.arrays import METADATA, group_document
from cloudwind.storage.fingerprint import fingerprint
from cloudwind.storage.keys import Keys
from cloudwind.storage.pieces import Extent, Header, define_segments, release
from cloudwind.storage.table import Table

RAW = "raw"
BLOCKS = "blocks"

Outcome = Literal["read", "rejected", "unavailable"]


class FileEntry(TypedDict):
    identity: str  # size, and ETag, checksum or time of modification
    reader: str  # fingerprint of the reading settings and the reader's version
    outcome: Outcome
    reason: NotRequired[str]
    role: NotRequired[str]  # unless it is "files"
    gone: NotRequired[bool]  # it has left its zip
    pieces: NotRequired[list[list[Any]]]
    notes: NotRequired[list[str]]
    counts: NotRequired[dict[str, int]]
    facts: NotRequired[dict[str, Any]]  # what the file tells the source's other files
    asked: NotRequired[dict[str, Any]]  # the facts that its reading depended on


class BlockEntry(TypedDict):
    inputs: str  # fingerprint of the raw pieces, the settings and the algorithm's version
    pieces: list[list[Any]]
    notes: NotRequired[list[str]]
    counts: NotRequired[dict[str, int]]


class Ledger:
    """Four tables, each read when first used."""

    def __init__(self, keys: Keys) -> None:
        self.keys = keys
        self._opened: list[Table] = []
        self._parsed_headers: dict[str, Header] = {}
        self._dropped: dict[str, list[Extent]] = {RAW: [], BLOCKS: []}

    def _table(self, name: str) -> Table:
        self._opened.append(Table(self.keys, f"ledger/{name}"))
        return self._opened[-1]

    @cached_property
    def state(self) -> Table:
        """The source's settings, its products, and what each stage last did."""
        return self._table("state")

    @cached_property
    def files(self) -> Table:
        """A FileEntry for every file ever seen."""
        return self._table("files")

    @cached_property
    def blocks(self) -> Table:
        """A BlockEntry for every block of time that a processing step has computed."""
        return self._table("blocks")

    @cached_property
    def _headers(self) -> Table:
        return self._table("headers")

    @property
    def changed(self) -> bool:
        return any(table.changed for table in self._opened)

    def _entries(self, group: str) -> Table:
        return self.files if group == RAW else self.blocks

    def extents(self, group: str, names: Iterable[str] | None = None) -> Iterator[Extent]:
        entries = self._entries(group)
        for name in entries if names is None else names:
            for header, first, last, rows, digest, segment, *offsets in entries[name].get("pieces", ()):
                if header not in self._parsed_headers:
                    self._parsed_headers[header] = Header.from_json(self._headers[header])
                yield Extent(name, self._parsed_headers[header], first, last, rows, digest, segment, (*offsets,))

    def record(self, group: str, name: str, entry: Mapping[str, Any], extents: Sequence[Extent]) -> None:
        """Enter a file or block, in place of what was known about it."""
        self.forget(group, name)
        for extent in extents:
            if extent.header.key not in self._headers:
                self._headers[extent.header.key] = extent.header.to_json()
        pieces = [[e.header.key, e.first, e.last, e.rows, e.digest, e.segment, *e.offsets] for e in extents]
        self._entries(group)[name] = {k: v for k, v in {**entry, "pieces": pieces}.items() if v not in ([], {})}
        self._toggle(group, name)

    def forget(self, group: str, name: str) -> None:
        if name in self._entries(group):
            self._dropped[group] += self.extents(group, [name])
            self._toggle(group, name)
            del self._entries(group)[name]

    def _toggle(self, group: str, name: str) -> None:
        entry = self._entries(group)[name]
        if group == RAW and ("pieces" in entry or "facts" in entry):
            own = fingerprint(name, [piece[4] for piece in entry.get("pieces", ())], entry.get("facts"))
            self.state["raw_content"] = f"{int(self.raw_content, 16) ^ int(own, 16):x}"

    @property
    def raw_content(self) -> str:
        """Changes with any file's rows or facts. As an XOR over the files, it is kept without a pass over them."""
        return self.state.get("raw_content", "0")

    def allocate(self, keys: Keys, group: str, count: int) -> range:
        """Reserve segments, one for each task."""
        first = self.state.get(f"{group}_segments", 0)
        self.state[f"{group}_segments"] = first + count
        define_segments(keys, group, first + count)
        return range(first, first + count)

    def facts(self) -> dict[str, Any]:
        """What the files say about the source. A fact on which they disagree is None."""
        facts: dict[str, Any] = {}
        for told in [entry["facts"] for entry in self.files.values() if "facts" in entry]:
            for name, value in told.items():
                facts[name] = value if facts.get(name, value) == value else None
        return dict(sorted(facts.items()))

    def save(self, keys: Keys) -> None:
        for group, dropped in self._dropped.items():
            release(keys, group, dropped, self.extents(group))
            dropped.clear()
        keys.put({f"ledger/{METADATA}": group_document({})})
        for table in self._opened:
            table.save(keys)
