"""The record that every table reader returns."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from cloudwind.errors import FormatError
from cloudwind.formats.table._body import Body
from cloudwind.formats.table._dates import Times
from cloudwind.formats.table._numbers import to_numbers, to_numpy
from cloudwind.formats.table._stamps import read_times
from cloudwind.formats.table._time_columns import find_time_columns

Key = str | int


@dataclass(eq=False)
class Table:
    """A table whose columns are parsed when first asked for, by name in any letter case or by number from 1.

    A column without a name is named by its number. `notes` grows as columns are parsed, so look at it last.
    """

    names: tuple[str, ...]
    units: tuple[str, ...]  # as written; empty where the file gives none
    preamble: tuple[str, ...] = ()  # the lines above the names
    header: tuple[tuple[str, ...], ...] = ()  # the names as written, then the other rows above the data
    metadata: dict[str, str] = field(default_factory=dict)  # `key: value` lines of the preamble; keys in lower case
    notes: list[str] = field(default_factory=list)
    _body: Body | None = field(default=None, repr=False)
    _sample: Sequence[Sequence[str]] = field(default=(), repr=False)
    _decimal: str = field(default="", repr=False)
    _arrays: dict[int, NDArray[Any]] = field(default_factory=dict, repr=False)
    _time_columns: dict[tuple[str, ...], list[int]] = field(default_factory=dict, repr=False)
    _texts: dict[int, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def from_arrays(
        cls,
        columns: Mapping[str, NDArray[Any]],
        units: Mapping[str, str] | None = None,
        metadata: Mapping[str, str] | None = None,
        notes: Iterable[str] = (),
    ) -> Table:
        """For binary formats. A datetime64 column is the time."""
        stated = tuple((units or {}).get(name, "") for name in columns)
        arrays = dict(enumerate(columns.values()))
        return cls(tuple(columns), stated, metadata=dict(metadata or {}), notes=list(notes), _arrays=arrays)

    def __len__(self) -> int:
        if self._body is None:
            return len(self._arrays[0]) if self._arrays else 0
        if self._body.rows is None:
            self.load(times=[1])
        return self._body.rows or 0

    def __contains__(self, key: Key) -> bool:
        return bool(self._matches(key))

    def index(self, key: Key) -> int:
        """From 0, for `names` and `units`."""
        matches = self._matches(key)
        if len(matches) > 1:
            numbers = " and ".join(str(column + 1) for column in matches)
            raise FormatError(f"the columns {numbers} are all named '{key}'; name the one you mean by its number")
        if matches:
            return matches[0]
        if str(key).isdecimal():
            raise FormatError(f"it has no column {key}, only {len(self.names)} columns")
        close = difflib.get_close_matches(str(key), self.names, n=1)
        hint = f"did you mean '{close[0]}'?" if close else f"it has {', '.join(self.names[:40])}"
        raise FormatError(f"it has no column '{key}'; {hint}")

    def _matches(self, key: Key) -> list[int]:
        if isinstance(key, str):
            for spell in (str, _folded, lambda name: _folded(name.split("[")[0].split("(")[0])):
                wanted = key if spell is str else _folded(key)
                if found := [column for column, name in enumerate(self.names) if spell(name) == wanted]:
                    return found
            if not (key.isdecimal() and len(key) < 9):
                return []
        return [int(key) - 1] if 1 <= int(key) <= len(self.names) else []

    def line(self, row: int) -> int:
        """The line of the file, from 1, that holds a row, from 0."""
        return self._body.line(row) if self._body else row + 1

    def load(self, numbers: Iterable[Key] = (), times: Iterable[Key] = ()) -> None:
        """Parses columns in one pass, which is quicker than one by one. `times` are kept as text."""
        if self._body is None:
            return
        as_text = {self.index(key) for key in times} - self._texts.keys()
        as_number = {self.index(key) for key in numbers} - self._arrays.keys() - self._texts.keys() - as_text
        if as_text or as_number:
            for column, values in self._body.parse(as_number, as_text).items():
                if values.type == pa.string():
                    self._texts[column] = values
                else:
                    self._arrays[column] = _finite(to_numpy(values))

    def numbers(self, key: Key) -> NDArray[np.float64]:
        """NaN where a cell is empty, infinite, or a word such as NAN. Codes such as -9999 stay as they are."""
        column = self.index(key)
        self.load([column + 1])
        if column not in self._arrays:
            values, unreadable = to_numbers(self._texts[column], self._decimal)
            if count := int(unreadable.sum()):
                row = int(np.argmax(unreadable))
                cell = self._texts[column][row].as_py().strip()[:40]
                place = f"such as '{cell}' in line {self.line(row)}"
                if count > 1 and np.isnan(values).all():
                    raise FormatError(f"the column '{self.names[column]}' holds text, {place}, and no numbers")
                self.notes.append(f"{count} cells of '{self.names[column]}' are no numbers, {place}; they are missing")
            self._arrays[column] = _finite(values)
        if self._arrays[column].dtype.kind not in "biuf":
            raise FormatError(f"the column '{self.names[column]}' holds no numbers")
        return self._arrays[column].astype(np.float64, copy=False)

    def texts(self, key: Key) -> list[str]:
        """The cells as written, without padding."""
        column = self.index(key)
        if self._body is None:
            return [str(value) for value in self._arrays[column]]
        self.load(times=[column + 1])
        return [cell.strip() for cell in self._texts[column].to_pylist()]

    def time_columns(self) -> list[int]:
        """The numbers, from 1, of the columns that hold the date and time. Empty if none is recognised."""
        if self._body is None:
            return [column + 1 for column, values in self._arrays.items() if values.dtype.kind == "M"][:1]
        if self.names not in self._time_columns:  # a format may rename the columns
            self._time_columns[self.names] = find_time_columns(self.names, self._sample)
        return [column + 1 for column in self._time_columns[self.names]]

    def times(
        self,
        columns: Sequence[Key] = (),
        *,
        day_first: bool | None = None,
        year: int | None = None,
        format: str | None = None,
    ) -> Times:
        """The stamps in `columns`, or in `time_columns()`. A row whose stamp is unreadable is not `valid`.

        `format` is `unix`, `excel`, `matlab`, or a `strptime` pattern for the columns joined by blanks.
        Raises AmbiguousDates if the order of day and month matters and neither the dates nor `day_first` tell it.
        """
        chosen = [self.index(key) for key in columns or self.time_columns()]
        if not chosen:
            raise FormatError("no column of dates and times was recognised; set time.columns, and time.format")
        self.load(times=[column + 1 for column in chosen])
        return read_times(self, chosen, day_first, year, format)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _finite(values: NDArray[np.float64]) -> NDArray[np.float64]:
    values[np.isinf(values)] = np.nan
    return values
