"""Numbers as spreadsheets write them, with either decimal mark and with grouped thousands."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats

_GROUPS = r"[1-9]\d{0,2}(?:[%s]\d{3})+"
_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][-+]?\d+)?"
        rf"|{_GROUPS % other}[{mark}]\d*|{_GROUPS % _SPACES}(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES),
    ",": str.maketrans(",", ".", "." + _SPACES),
}
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d?[.,]\d{3}")
_SMALL_WHOLE = re.compile(r"[-+]?\d{1,3}")
_LONGEST = 100
_MARK_NAMES = {".": "point", ",": "comma"}

Row = tuple[int, list[str]]  # line number, cells


class LineError(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def shown(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else cell[:40] + "...")


def _marks_of(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    return [mark for mark, form in _SPELLINGS.items() if len(cell) <= _LONGEST and form.fullmatch(cell)]


def is_number(cell: str) -> bool:
    return bool(_marks_of(cell))


def read_numbers(rows: Sequence[Row], columns: dict[str, int]) -> Floats:
    """The named columns, the four coordinates first. One table has one decimal mark."""
    mark, mark_line = _decimal_mark(rows, columns)
    _refuse_doubtful_thousands(rows, list(columns.items())[:4])
    spelling, to_plain = _SPELLINGS[mark], _TO_PLAIN[mark]
    values = np.empty((len(rows), len(columns)))
    for index, (line, cells) in enumerate(rows):
        for place, (name, column) in enumerate(columns.items()):
            cell = cells[column]
            readable = len(cell) <= _LONGEST and spelling.fullmatch(cell)
            value = float(cell.translate(to_plain)) if readable else math.nan
            if math.isfinite(value):
                values[index, place] = value
            elif not cell:
                raise LineError(line, f"{name} is empty")
            elif not readable and is_number(cell):
                raise LineError(
                    line,
                    f"{name} is {shown(cell)}, but line {mark_line} has a decimal {_MARK_NAMES[mark]}; "
                    "use one decimal mark and no thousands separators",
                )
            else:
                raise LineError(line, f"{name} is {shown(cell)}, which is not a finite number")
    return values


def _decimal_mark(rows: Sequence[Row], columns: dict[str, int]) -> tuple[str, int]:
    for line, cells in rows:
        for column in columns.values():
            if len(marks := _marks_of(cells[column])) == 1:
                return marks[0], line
    return ".", 0


def _refuse_doubtful_thousands(rows: Sequence[Row], coordinates: list[tuple[str, int]]) -> None:
    """Among whole pixels such as 987, 1,234 is as likely to be 1234 as 1.234."""
    doubt = None
    for line, cells in rows:
        for name, column in coordinates:
            if _MAYBE_THOUSANDS.fullmatch(cells[column]):
                doubt = doubt or (line, name, cells[column])
            elif not _SMALL_WHOLE.fullmatch(cells[column]):
                return
    if doubt:
        line, name, cell = doubt
        raise LineError(
            line,
            f"{name} is {shown(cell)}, which could be thousands or decimals; "
            "save it without thousands separators, or with four decimals",
        )
