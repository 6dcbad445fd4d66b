"""Comparing the files that are there with the ledger."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cloudwind.errors import FormatError
from cloudwind.kinds import load_kind
from cloudwind.kinds.settings import Source
from cloudwind.pipeline.fetch import Fetcher, Unavailable, is_archive
from cloudwind.pipeline.listing import Input
from cloudwind.storage.ledger import FileEntry


def reader_of(source: Source) -> str:
    return f"{source.reading_fingerprint()}:{load_kind(source.kind).reader_version}"


def read_otherwise(entries: Mapping[str, FileEntry], reader: str) -> list[str]:
    """The files whose stored rows were read under other settings."""
    settings = reader.partition(":")[0]
    return [key for key, entry in entries.items() if not entry["reader"].startswith(settings) and "pieces" in entry]


@dataclass
class Inventory:
    """The files that are there, with zips opened up."""

    files: dict[str, Input] = field(default_factory=dict)
    archives: dict[str, str] = field(default_factory=dict)  # the identity of each zip that could be listed
    unreachable: set[str] = field(default_factory=set)  # members of zips that could not be fetched


def take_inventory(listed: Sequence[Input], entries: Mapping[str, FileEntry], archives: Mapping[str, Any]) -> Inventory:
    """A zip that has not changed is not opened: the ledger knows its members."""
    inventory = Inventory()
    for file in listed:
        members = [file]
        if is_archive(file):
            prefix = f"{file.key}/"
            known = {key: entry for key, entry in entries.items() if key.startswith(prefix)}
            try:
                if file.identity and archives.get(file.key) == file.identity:
                    members = [_member(file, key, entry) for key, entry in known.items() if "gone" not in entry]
                else:
                    with Fetcher() as fetcher:
                        members = fetcher.members(file)
                inventory.archives[file.key] = file.identity
            except (FormatError, Unavailable):
                # Reading it as a file records the reason.
                inventory.unreachable.update(known)
        inventory.files |= {member.key: member for member in members}
    return inventory


def _member(archive: Input, key: str, entry: FileEntry) -> Input:
    size = int(entry["identity"].partition(":")[0])
    return archive._replace(key=key, size=size, identity=entry["identity"], member=key[len(archive.key) + 1 :])


def stale_files(
    files: Mapping[str, Input], entries: Mapping[str, FileEntry], reader: str, facts: Mapping[str, Any]
) -> list[Input]:
    def is_stale(file: Input) -> bool:
        entry = entries.get(file.key)
        return (
            entry is None
            or not file.identity
            or entry["identity"] != file.identity
            or entry["reader"] != reader
            or entry.get("role", "files") != file.role
            or entry["outcome"] == "unavailable"
            or asked_in_vain(entry, facts)
        )

    return sorted(filter(is_stale, files.values()), key=lambda file: file.key)


def asked_in_vain(entry: FileEntry, facts: Mapping[str, Any]) -> bool:
    """Whether the other files now tell this one something else than when it was read."""
    return "asked" in entry and any(facts.get(name) != value for name, value in entry["asked"].items())
