"""A text table of matches, as people save it. What is not certain is refused with its line."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...arrays import Floats
from ...fitting.fitter import MAX_MATCHES
from ..console import Warn
from .columns import (
    ADD_HEADER,
    COORDINATES,
    LOWER_IS_BETTER,
    is_coordinate_name,
    is_header,
    named_columns,
    unnamed_columns,
)
from .numbers import LineError, Row, is_number, read_numbers, shown

_DELIMITERS = "\t;|, "
_MAX_TITLE_LINES = 100
_MAX_LINE_LENGTH = 10_000
# Spreadsheets show a failed cell as #N/A or ####. Such a row is a bad match, not a comment.
_COMMENT = re.compile(r"\s*\"?(#(?![A-Z/0]+[!?]|N/A|NV\b|#+\s*[,;\t]\s*[-\d])|%|//)")
_HAS_CONTENT = re.compile(r"[^\s,;|\"]")

Line = tuple[int, str]


def read_table(text: str, note: Warn) -> Floats:
    """(N, 4) coordinates, or (N, 5) with a score that is higher for a better match."""
    lines = _lines(text)
    start, delimiter = _first_match(lines)
    header = _header(lines[:start], delimiter)
    if start == len(lines):
        if header is None:
            raise ValueError("no matches; expected lines of x1, y1, x2, y2 and, optionally, score")
        return np.empty((0, 4))
    rows = list(_rows((line for line in lines[start:] if not _COMMENT.match(line[1])), delimiter))
    if header is not None:
        return _with_header(header, rows, note)
    for line in lines[:start]:
        _check_title(line, delimiter, len(rows[0][1]))
    return _without_header(rows, note)


def _lines(text: str) -> list[Line]:
    numbered = enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1)
    most = MAX_MATCHES + _MAX_TITLE_LINES
    lines = list(itertools.islice((line for line in numbered if _HAS_CONTENT.search(line[1])), most + 1))
    if len(lines) > most:
        raise ValueError(f"more than the limit of {MAX_MATCHES:,} matches")
    for number, line in lines:
        if len(line) > _MAX_LINE_LENGTH:
            raise LineError(number, f"over {_MAX_LINE_LENGTH:,} characters long; put one match on each line")
    return lines


def _rows(lines: Iterable[Line], delimiter: str) -> Iterator[Row]:
    listed = list(lines)
    texts = (" ".join(text.split()) if delimiter == " " else text for _, text in listed)
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    while reader.line_num < len(listed):
        first = reader.line_num
        try:
            cells = next(reader)
        except csv.Error:
            raise LineError(listed[first][0], "a quotation mark is never closed") from None
        # A quoted note may span lines, but one that holds matches began with a stray mark.
        if any(_numbers_in(line, delimiter) >= 4 for line in listed[first + 1 : reader.line_num]):
            raise LineError(listed[first][0], "a quotation mark is never closed")
        yield listed[first][0], [cell.strip() for cell in cells]


def _cells(line: Line, delimiter: str) -> list[str]:
    return next(_rows([line], delimiter), (0, [""]))[1]


def _numbers_in(line: Line, delimiter: str) -> int:
    return sum(map(is_number, _cells(line, delimiter)))


def _first_match(lines: list[Line]) -> tuple[int, str]:
    """Where the numbers start, and what separates them."""
    head = list(enumerate(lines[:_MAX_TITLE_LINES]))
    for index, line in head:
        if _COMMENT.match(line[1]):
            continue
        for delimiter in _DELIMITERS:
            cells = _cells(line, delimiter)
            # Spaces are the last resort: "1,5 2,5 3,5 4,5" has no four numbers between its commas.
            if sum(map(is_number, cells)) >= 4 and not _is_title_with_numbers(lines, index):
                return index, _surest_delimiter(lines[index : index + 20], delimiter)
    for index, line in head:
        if not _COMMENT.match(line[1]) and (index + 1 < len(lines) or _header([line], ",") is None):
            for delimiter in _DELIMITERS:
                if _numbers_in(line, delimiter) >= 2:
                    raise LineError(line[0], f"a match needs 4 numbers, x1, y1, x2 and y2: {shown(line[1])}")
    if (header := _header(lines[:_MAX_TITLE_LINES], ",")) and header[0] != lines[-1][0]:
        number, text = next(line for line in lines if line[0] > header[0])
        raise LineError(number, f"a match needs 4 numbers, x1, y1, x2 and y2: {shown(text)}")
    return len(lines), ","


def _is_title_with_numbers(lines: list[Line], index: int) -> bool:
    """Such as "Run 3 of 21 12 2026": it has words, and a header follows it."""
    worded = re.search(r"[^\W\d_]{2}", lines[index][1])
    before, after = lines[:index], lines[index + 1 : index + 6]
    return bool(worded) and _header(before, ",") is None and _header(after, ",") is not None


def _surest_delimiter(lines: list[Line], first_guess: str) -> str:
    """A line such as "1,5; 2,5; 3,5; 4,5; 5" also splits in other ways; later lines settle it."""
    return max(
        first_guess + _DELIMITERS, key=lambda each: sum(_numbers_in(line, each) >= 4 for line in lines)
    )


def _header(lines: list[Line], delimiter: str) -> Row | None:
    """The last line that names the coordinates. numpy writes it as a comment, with any delimiter."""
    for number, text in reversed(lines[:_MAX_TITLE_LINES]):
        text = re.sub(r"^ *(#+|%+|//) *((columns|format|fields) *:)?", "", text, flags=re.I)
        for each in delimiter + _DELIMITERS:
            spaced = re.sub(r" +[(\[][^)\]]*[)\]]", "", text) if each == " " else text
            if is_header(cells := _cells((number, spaced), each)):
                return number, cells
    return None


def _check_title(line: Line, delimiter: str, width: int) -> None:
    """What lies above a table without a header is skipped, unless it may be a header or a match."""
    cells = [cell for cell in _cells(line, delimiter) if cell]
    if sum(map(is_coordinate_name, cells)) >= 2:
        raise LineError(line[0], f"the header lacks a coordinate or misspells it; {ADD_HEADER}")
    if _COMMENT.match(line[1]):
        return
    numbers = sum(map(is_number, cells))
    if numbers and 2 * numbers >= len(cells) + (len(cells) == 2):
        raise LineError(line[0], f"a match needs 4 numbers, x1, y1, x2 and y2: {shown(line[1])}")
    if len(cells) >= width and delimiter != " ":
        raise LineError(line[0], f"unknown column names {shown(line[1])}; {ADD_HEADER}")


def _filled(cells: list[str]) -> int:
    """The number of cells, not counting empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def _with_header(header: Row, rows: list[Row], note: Warn) -> Floats:
    header_line, names = header
    try:
        columns = named_columns(names, note)
    except ValueError as error:
        raise LineError(header_line, str(error)) from None
    rows = [row for row in rows if row[1] != names]  # joined files repeat it
    width = _filled(names)
    # A last column of notes may be absent from a row, but a lost cell elsewhere would shift the others.
    last_is_number = all(is_number(cells[width - 1]) for _, cells in rows[:20] if len(cells) >= width)
    least = width if last_is_number and any(len(cells) >= width for _, cells in rows) else 0
    for line, cells in rows:
        if _filled(cells) > width or len(cells) < max(least, max(columns.values()) + 1):
            cause = f"{_filled(cells)} values, but the header on line {header_line} has {width} columns"
            raise LineError(line, cause)
    if len(columns) == 5 and not any(cells[[*columns.values()][4]] for _, cells in rows):
        note(f"the {columns.popitem()[0]} column is empty and is not used")
    values = read_numbers(rows, columns)
    if LOWER_IS_BETTER in columns:
        values[:, 4] *= -1
    return values


def _without_header(rows: list[Row], note: Warn) -> Floats:
    first_line, first = rows[0]
    # pandas numbers the columns of a table that has no names, after an empty cell if it numbers the rows.
    numbered = [cell for cell in first if cell] == [str(place) for place in range(sum(map(bool, first)))]
    if numbered and len(rows) > 1:
        note(f"line {first_line} is read as column numbers, not as a match")
        rows = rows[1:]
    width = _filled(first)
    for line, cells in rows:
        if _filled(cells) != width:
            raise LineError(line, f"{_filled(cells)} values, but line {first_line} has {width}")
    used = [
        place for place in range(width) if first[place] or (not numbered and any(r[place] for _, r in rows))
    ]
    names = COORDINATES if len(used) == 4 else [f"column {place + 1}" for place in used]
    values = read_numbers(rows, dict(zip(names, used, strict=True)))
    try:
        return values[:, unnamed_columns(values, note)]
    except ValueError as error:
        raise LineError(first_line, str(error)) from None
