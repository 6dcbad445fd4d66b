"""Checking a netCDF-3 file's header against its length. The library reads what is cut off as zeros."""

import math
import struct

from cloudwind.errors import FormatError

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_INT32, _INT64 = struct.Struct(">I"), struct.Struct(">Q")


def require_whole(data: bytes) -> None:
    try:
        needed = _Header(data).end_of_data()
    except (struct.error, LookupError, OverflowError):
        raise FormatError("the netCDF file is cut short or damaged in its header; copy it again") from None
    if needed > len(data):
        raise FormatError(
            f"the netCDF file is cut short or damaged: it has {len(data):,} of {needed:,} bytes; copy it again"
        )


class _Header:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 4
        self._count = _INT64 if data[3] == 5 else _INT32
        self._offset = _INT32 if data[3] == 1 else _INT64

    def end_of_data(self) -> int:
        records = self._number(self._count)
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        sizes = [size for _, size, per_record in variables if per_record]
        stride = sum(map(_padded, sizes)) if len(sizes) > 1 else sum(sizes)
        ends = [
            begin + size + per_record * (records - 1) * stride
            for begin, size, per_record in variables
            if records or not per_record
        ]
        return max([self._at, *ends])

    def _number(self, form: struct.Struct) -> int:
        self._at += form.size
        return form.unpack_from(self._data, self._at - form.size)[0]

    def _list(self) -> range:
        self._at += 4
        return range(self._number(self._count))

    def _skip(self, item_size: int = 1) -> None:
        length = self._number(self._count)
        self._at += _padded(length * item_size)

    def _dimension(self) -> int:
        self._skip()
        return self._number(self._count)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip()
            self._skip(_TYPE_SIZES[self._number(_INT32)])

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Where it begins, its size, and whether that is the size of each record."""
        self._skip()
        shape = [lengths[self._number(self._count)] for _ in range(self._number(self._count))]
        self._skip_attributes()
        item_size = _TYPE_SIZES[self._number(_INT32)]
        self._number(self._count)
        per_record = bool(shape) and shape[0] == 0
        return self._number(self._offset), item_size * math.prod(shape[per_record:]), per_record


def _padded(size: int) -> int:
    return size + -size % 4
