"""A workbook's sheet as tab-separated text, so that it is read as any other table is."""

import io
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from cloudwind.errors import FormatError
from cloudwind.formats.table._layout import MOST_COLUMNS

MOST_UNPACKED = 2**29
# The shared strings and the styles are held in memory whole.
MOST_UNPACKED_PART = 2**26
_HIGHEST_RATIO = 100  # workbooks shrink 5 to 20 times
MOST_CELLS = 20_000_000
MOST_ROWS = 2**20

_OLD_WORKBOOK = bytes.fromhex("d0cf11e0a1b11ae1")


def is_workbook(data: bytes) -> bool:
    return data.startswith(_OLD_WORKBOOK) or (data.startswith(b"PK\3\4") and b"xl/workbook" in data)


def workbook_text(data: bytes, notes: list[str]) -> bytes:
    """The sheet with the most numbers."""
    if data.startswith(_OLD_WORKBOOK):
        raise FormatError("it is an old or encrypted Office file; save it as .xlsx or CSV")
    import openpyxl

    try:
        _check_size(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            budget = [MOST_CELLS]
            sheets = {sheet.title: _sheet_lines(sheet, budget) for sheet in book.worksheets}
    except FormatError:
        raise
    except Exception as error:  # openpyxl lets those of zipfile, zlib and its XML parser through
        raise FormatError(f"the workbook is damaged ({type(error).__name__}); save it again") from None
    filled = [title for title, (numbers, _) in sheets.items() if numbers] or list(sheets)
    if not filled:
        raise FormatError("the workbook has no sheet")
    chosen = max(filled, key=lambda title: sheets[title][0])
    if others := [title for title in filled if title != chosen]:
        notes.append(f"only the sheet '{chosen}' was read, not {', '.join(others)}; save other sheets as files")
    return "\n".join([*sheets[chosen][1], ""]).encode(errors="replace")


def _check_size(data: bytes) -> None:
    parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise FormatError("the workbook is packed as no spreadsheet packs it; save it again")
    if sum(part.file_size for part in parts) > max(_HIGHEST_RATIO * len(data), 2**23):
        raise FormatError(f"the workbook unpacks to over {_HIGHEST_RATIO} times its size; save it as CSV")
    held_whole = sum(part.file_size for part in parts if "worksheets/" not in part.filename and "xml" in part.filename)
    if sum(part.file_size for part in parts) > MOST_UNPACKED or held_whole > MOST_UNPACKED_PART:
        raise FormatError(
            f"the workbook unpacks to over {MOST_UNPACKED >> 20} MB, "
            f"or its texts to over {MOST_UNPACKED_PART >> 20} MB; save it as CSV"
        )


def _sheet_lines(sheet: Any, budget: list[int]) -> tuple[int, list[str]]:
    sheet.reset_dimensions()  # other programs write them wrong
    rows: list[str] = []
    numbers = size = 0
    for row in sheet.iter_rows(values_only=True):
        budget[0] -= len(row) + 1
        if not row and len(rows) < MOST_ROWS and budget[0] > 0:
            rows.append("")
            continue
        cells = [_cell_text(value) for value in row[: MOST_COLUMNS + 1]]
        size += sum(map(len, cells))
        if budget[0] < 0 or len(rows) >= MOST_ROWS or size > MOST_UNPACKED:
            raise FormatError(f"the workbook has over {MOST_CELLS:,} cells or {MOST_ROWS:,} rows; save it as CSV")
        numbers += sum(isinstance(value, int | float) for value in row)
        rows.append("\t".join(cells).rstrip("\t"))
    width = max((line.count("\t") for line in rows), default=0)
    if width * len(rows) > MOST_CELLS:
        raise FormatError(f"the workbook has over {MOST_CELLS:,} cells; save it as CSV")
    return numbers, [line + "\t" * (width - line.count("\t")) for line in rows]


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):  # a clock that has reached 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, date | time):
        return value.isoformat()
    return " ".join(str(value)[:1000].replace('"', "'").split())
