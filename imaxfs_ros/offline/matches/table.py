"""A text table of matches, as people save it. What is not certain is refused with its line."""

from __future__ import annotations

import re

import numpy as np

from ...arrays import Floats
from ..console import Warn, counted
from .columns import (
    ADD_HEADER,
    COORDINATES,
    LOWER_IS_BETTER,
    is_coordinate_name,
    named_columns,
    unnamed_columns,
)
from .lines import MAX_TITLE_LINES, Line, cells_of, delimiter_of, filled_lines, header_of, is_comment, rows_of
from .numbers import LineError, Row, is_number, read_numbers, shown

_UNDER_HEADER = re.compile(r"[(\[]?(px|pix|pixels?|units?)?[)\]]?|[-=:]+", re.I)
_FAILED_CELL = re.compile(r"[-+]?(nan|inf|infinity|n/?a|none|null|#.*)", re.I)
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|avg|median|std|min|max):?", re.I)


def read_table(text: str, note: Warn) -> Floats:
    """(N, 4) coordinates, or (N, 5) with a score that is higher for a better match."""
    every_line = filled_lines(text)
    lines = [line for line in every_line if not is_comment(line)]
    delimiter = delimiter_of(lines)
    if header := header_of(every_line, delimiter):
        return _with_header(
            header, list(rows_of([line for line in lines if line[0] > header[0]], delimiter)), note
        )
    heads = enumerate(lines[:MAX_TITLE_LINES])
    start = next(
        (index for index, line in heads if not _is_title(line, delimiter, len(lines) - index - 1)), None
    )
    if start is None:
        raise ValueError("no matches; expected lines of x1, y1, x2, y2 and, optionally, score")
    rows = list(rows_of(lines[start:], delimiter))
    for line in every_line[:MAX_TITLE_LINES]:
        if line[0] < rows[0][0]:
            _refuse_unknown_header(line, delimiter, _filled(rows[0][1]))
    return _without_header(rows, note)


def _is_title(line: Line, delimiter: str, lines_below: int) -> bool:
    """Anything that may be a damaged match is not one, so that it is refused and not skipped."""
    cells = [cell for cell in cells_of(line, delimiter) if cell]
    if cells == [str(lines_below)]:
        return True  # the number of matches
    numbers = sum(is_number(cell) or bool(_FAILED_CELL.fullmatch(cell)) for cell in cells)
    return numbers < 3 and 2 * numbers <= len(cells) and len(re.findall(r"\d+[.,]\d+", line[1])) < 3


def _refuse_unknown_header(line: Line, delimiter: str, width: int) -> None:
    cells = [cell for cell in cells_of(line, delimiter) if cell]
    if sum(map(is_coordinate_name, cells)) >= 2:
        raise LineError(line[0], f"the header lacks a coordinate or misspells it; {ADD_HEADER}")
    # Between spaces, the words of a title look like names, unless all are as short as names or joined.
    like_names = delimiter != " " or all(len(cell) < 3 or re.search(r"_|\D\d", cell) for cell in cells)
    if len(cells) == width and like_names and not is_comment(line):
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
    if rows and _is_units(rows[0][1], columns):
        del rows[0]
    if not rows:
        return np.empty((0, 4))
    width = _filled(names)
    # A last column of notes may be absent from a row, but a lost number would shift the others.
    last_cells = [cells[width - 1] for _, cells in rows[:20] if len(cells) >= width]
    least = width if last_cells and all(map(is_number, last_cells)) else max(columns.values()) + 1
    for line, cells in rows:
        if _filled(cells) > width or len(cells) < least:
            held = counted(_filled(cells), "value")
            raise LineError(line, f"{held}, but the header on line {header_line} has {width} columns")
    for line, cells in rows[-5:]:
        if _TOTAL.fullmatch(label := next(filter(None, cells), "")):
            raise LineError(line, f"{shown(label)} starts a summary row, not a match; remove it")
    if len(columns) == 5 and not any(cells[[*columns.values()][4]] for _, cells in rows):
        note(f"the {columns.popitem()[0]} column is empty and is not used")
    values = read_numbers(rows, columns)
    if LOWER_IS_BETTER in columns:
        values[:, 4] *= -1
    return values


def _is_units(cells: list[str], columns: dict[str, int]) -> bool:
    """A row of units under the header, or a rule."""
    places = [columns[name] for name in COORDINATES]
    if any(map(is_number, cells)):
        return False
    return all(_UNDER_HEADER.fullmatch(cell) for place, cell in enumerate(cells) if place in places)


def _without_header(rows: list[Row], note: Warn) -> Floats:
    first_line, first = rows[0]
    width = _filled(first)
    # pandas numbers the columns of a table that has no names, after an empty cell if it numbers the rows.
    numbered = [cell for cell in first if cell] == [str(place) for place in range(sum(map(bool, first)))]
    filled = {
        place for _, cells in rows[: 1 if numbered else None] for place, cell in enumerate(cells) if cell
    }
    used = sorted(filled.intersection(range(width)))
    if len(used) < 4:
        raise LineError(first_line, f"{counted(len(used), 'value')}, but a match needs x1, y1, x2 and y2")
    for line, cells in rows:
        if _filled(cells) != width:
            raise LineError(line, f"{counted(_filled(cells), 'value')}, but line {first_line} has {width}")
    if numbered and len(rows) > 1:
        note(f"line {first_line} is read as column numbers, not as a match")
        del rows[0]
    names = COORDINATES if len(used) == 4 else [f"column {place + 1}" for place in used]
    values = read_numbers(rows, dict(zip(names, used, strict=True)))
    try:
        return values[:, unnamed_columns(values, note)]
    except ValueError as error:
        raise LineError(first_line, str(error)) from None
