"""Where a text's table begins, what separates its cells, and which line names its columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from cloudwind.errors import FormatError
from cloudwind.formats.table._cells import (
    BLANKS,
    CLOCK,
    DATE,
    DELIMITERS,
    MISSING,
    NUMBER,
    is_data,
    is_moment,
    is_value,
    split,
    trimmed,
)

MOST_COLUMNS = 5000
LONGEST_LINE = 2**18
LONGEST_PREAMBLE = 5000  # lines

_UNIT = re.compile(
    r"[\[(].*[\])]|[%°º].{0,3}|deg\w{0,6}\.? ?\w?|[ckfvsmg]|[hk]?pa|mb(?:ar)?|mph|kn(?:ots?)?|kts?|ts|rn|mm|sec|yr"
    r"|avg|smp|std|m ?s\^?-1|(?:[kcmuµ]?(?:m|g|mol|w)|ft|met\w+|miles)/[\w^ /-]+|[ymdhs:/. -]{8,}",
    re.IGNORECASE,
)
_TIME_WORD = re.compile(r"time|date|datum|zeit|year|^yy", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"\d[\t;|]|[\t;|][\d+-]|\d +[+-]?\d+ *$|^[+-]?\d+ +[+-]?\d")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str  # empty if the rows that were looked at do not tell
    width: int  # cells in a row, with any empty ones at its end
    preamble: list[str]
    header: list[list[str]]  # the names, then the other rows above the data
    sample: list[list[str]]
    offset: int  # of the first row, in bytes
    first_line: int  # from 1


def find_layout(text: bytes, mark: str | None, is_above: bool, header_rows: int | None) -> Layout:
    names_at, after_names = _find_names(text, mark, is_above) if mark else (None, 0)
    lines = _sample_lines(text, after_names)
    delimiter = _choose_delimiter(lines)
    sample = [cells for line in lines if is_data(cells := split(line, delimiter))]
    if names_at is None and not sample:
        raise FormatError("it holds no table of numbers; if it is no data file, leave it out of `files`")
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0] if sample else 0
    if width > MOST_COLUMNS:
        raise FormatError(f"it has {width} columns, and the limit is {MOST_COLUMNS}")
    sample = [cells for cells in sample if len(cells) == width]

    above: list[str] = []
    offset = len(text)
    wanted = header_rows or 0
    for start, line in lines_of(text):
        if names_at is not None and len(above) <= names_at:
            wanted -= len(above) == names_at
        elif names_at is not None and wanted > 0:
            wanted -= bool(line.strip())
        elif sample and _is_like(split(line, delimiter), sample):
            offset = start
            break
        above.append(line)
        if len(above) > LONGEST_PREAMBLE:
            raise FormatError(f"no table begins in its first {LONGEST_PREAMBLE} lines")
    if not sample and names_at is not None:
        delimiter = max(DELIMITERS, key=above[names_at].count)
        delimiter = delimiter if delimiter in above[names_at] else BLANKS
    if names_at is None:
        names_at = _choose_names(above, delimiter, sample)
    header = [cells for line in above[names_at:] if any(cells := split(line.lstrip("#"), delimiter))]
    # Damaged first rows belong to the body, which reports them.
    while len(header) > (header_rows or 1) and is_moment(header[-1][0]):
        header.pop()
        while not any(split(above.pop(), delimiter)):
            pass
        offset = next(start for number, (start, _) in enumerate(lines_of(text)) if number == len(above))
    if header and delimiter == BLANKS and sample:
        header = [_name_the_clock(row, sample[0]) for row in header]
    if header and len(header[0]) > MOST_COLUMNS:
        raise FormatError(f"it has {len(header[0])} columns, and the limit is {MOST_COLUMNS}")
    return Layout(delimiter, _decimal(sample), width, above[:names_at], header, sample, offset, len(above) + 1)


def lines_of(text: bytes) -> Iterator[tuple[int, str]]:
    start = 0
    while start < len(text):
        end = text.find(b"\n", start)
        end = len(text) if end < 0 else end
        if end - start > LONGEST_LINE:
            raise FormatError(f"it has a line of over {LONGEST_LINE // 1024} kB, so it is no table")
        yield start, text[start:end].decode(errors="replace").rstrip("\r")
        start = end + 1


def _find_names(text: bytes, pattern: str, is_above: bool) -> tuple[int, int]:
    names = re.compile(rf"[\s\"]*(?:{pattern})", re.IGNORECASE)
    passed = False
    for number, (start, line) in zip(range(LONGEST_PREAMBLE), lines_of(text), strict=False):
        if (passed and line.strip(' \t,;|"')) or (not is_above and names.match(line)):
            return number, text.find(b"\n", start) + 1 or len(text)
        passed = passed or bool(names.match(line))
    raise FormatError("its line of column names is missing; it may have been cut short")


def _sample_lines(text: bytes, start: int) -> list[str]:
    """Lines from the end and the later half, where neither a long preamble nor a footer can outvote the rows."""
    lines: list[bytes] = []
    for share, count in ((0.6, 2), (0.8, 2), (1, 8)):
        end = text.find(b"\n", start + int(share * (len(text) - start)))
        end = len(text) if end < 0 else end
        for _ in range(300):
            if end <= start or not count:
                break
            begin = max(text.rfind(b"\n", start, end) + 1, start)
            line = text[begin : min(end, begin + LONGEST_LINE)].rstrip(b"\r")
            if line.strip(b' \t,;|"') and (share == 1 or len(text) - start > 2000):
                lines.append(line)
                count -= 1
            end = begin - 1
    return [line.decode(errors="replace") for line in lines]


def _choose_delimiter(lines: list[str]) -> str:
    scores = {}
    for delimiter in DELIMITERS:
        rows = [cells for line in lines if delimiter in line and len(cells := split(line, delimiter)) > 1]
        scores[delimiter] = [
            sum(1 if is_value(cell) else -2 * bool(_RUN_TOGETHER.search(cell[:200])) for cell in cells[:12])
            for cells in rows
            if is_data(cells[:12])
        ]
    best = max(scores, key=lambda delimiter: sum(scores[delimiter]))
    fitting = sum(score > 0 for score in scores[best])
    if 2 * fitting > len(lines):
        return best
    by_blanks = sum(is_data(cells) and sum(map(is_value, cells)) > 1 for cells in map(str.split, lines))
    return best if fitting and fitting >= by_blanks else BLANKS


def _is_like(cells: list[str], sample: list[list[str]]) -> bool:
    if len(cells) < min(2, len(sample[0])) or not is_data(cells):
        return False
    if len(trimmed(cells)) > len(sample[0]) and not is_moment(cells[0]):
        return False
    for column, model in enumerate(sample[0]):
        if is_value(model) and all(is_value(row[column]) for row in sample):
            if column >= len(cells):
                return False
            if is_moment(model):
                return is_moment(cells[column])
            fits = is_value(cells[column]) or (cells[column] != "" and cells[column].lower() in MISSING)
            return fits and len(cells) >= min(len(trimmed(row)) for row in sample)
    return True


def _choose_names(above: list[str], delimiter: str, sample: list[list[str]]) -> int:
    """The line with the most different names among the last few. Past the end if there is none."""
    filled = max(len(trimmed(row)) for row in sample)
    rows = [(number, trimmed(split(line.lstrip("#"), delimiter))) for number, line in enumerate(above[-40:])]
    scores = {}
    for number, cells in [row for row in rows if row[1]][-6:]:
        if len(cells) < filled - 1 or len(cells) < min(2, filled) or is_moment(cells[0]):
            continue
        if (delimiter == BLANKS and len(cells) > filled) or all(is_value(cell) for cell in cells if cell):
            continue
        words = {cell for cell in cells if cell and not is_value(cell)}
        score = sum(0.4 if _UNIT.fullmatch(word[:60]) else 1 for word in words) - abs(len(cells) - filled)
        is_timed = any(_TIME_WORD.search(word) and not word.endswith(":") for word in words)
        if len(cells) >= filled or delimiter == BLANKS or is_timed:
            scores[max(len(above) - 40, 0) + number] = score + 1.5 * is_timed
    return max(reversed(scores), key=scores.__getitem__, default=len(above))


def _name_the_clock(names: list[str], row: list[str]) -> list[str]:
    """Between blanks, a stamp under one name falls into two cells."""
    if len(names) == len(row) - 1 >= 1 and DATE.fullmatch(row[0]) and CLOCK.fullmatch(row[1]):
        return [names[0], "", *names[1:]]
    return names


def _decimal(sample: list[list[str]]) -> str:
    numbers = "".join(cell for row in sample for cell in row if NUMBER.fullmatch(cell))
    return "," if numbers.count(",") > numbers.count(".") else "." if "." in numbers else ""


def units_row(header: list[list[str]]) -> list[str]:
    counts = [sum(bool(_UNIT.fullmatch(cell[:60])) for cell in row) for row in header[1:]]
    return next((row for row, count in zip(header[1:], counts, strict=True) if count), [])
