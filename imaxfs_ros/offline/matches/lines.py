"""The lines of a text table: which are comments, what separates their cells, and which is the header."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from ...fitting.fitter import MAX_MATCHES
from .columns import is_header
from .numbers import LineError, Row, is_number

MAX_TITLE_LINES = 100
TOO_MANY = f"more than the limit of {MAX_MATCHES:,} matches"

# The comma and the space come last, because they also occur inside numbers.
_DELIMITERS = "\t;|, "
_MAX_LINE_LENGTH = 10_000
_SAMPLE_LINES = 20
# Spreadsheets show a failed cell as #N/A or ####. Such a row is a bad match, not a comment.
_COMMENT = re.compile(r"\s*\"?(#(?![A-Z/0]+[!?]|N/A|NV\b|#+\s*[,;\t]\s*[-\d])|%|//|```)")
_HAS_CONTENT = re.compile(r"[^\s,;|\"]")

Line = tuple[int, str]  # its number, its text


def filled_lines(text: str) -> list[Line]:
    numbered = enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1)
    most = MAX_MATCHES + MAX_TITLE_LINES
    lines = list(itertools.islice((line for line in numbered if _HAS_CONTENT.search(line[1])), most + 1))
    if len(lines) > most:
        raise ValueError(TOO_MANY)
    for number, line in lines:
        if len(line) > _MAX_LINE_LENGTH:
            raise LineError(number, f"over {_MAX_LINE_LENGTH:,} characters long; put one match on each line")
    return lines


def is_comment(line: Line) -> bool:
    return bool(_COMMENT.match(line[1]))


def rows_of(lines: Sequence[Line], delimiter: str) -> Iterator[Row]:
    texts = (" ".join(text.split()) if delimiter == " " else text for _, text in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    while (first := reader.line_num) < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        # A quoted note may span lines, but one that holds matches began with a stray mark.
        if cells is None or any(
            numbers_in(line, delimiter) > 2 for line in lines[first + 1 : reader.line_num]
        ):
            raise LineError(lines[first][0], "a quotation mark is never closed")
        yield lines[first][0], [cell.strip() for cell in cells]


def cells_of(line: Line, delimiter: str) -> list[str]:
    return next(rows_of([line], delimiter))[1]


def numbers_in(line: Line, delimiter: str) -> int:
    # Between the commas of "100,5 130,5" lies 5 130, which is no number there.
    return sum(
        is_number(cell) and not (delimiter == "," and " " in cell) for cell in cells_of(line, delimiter)
    )


def delimiter_of(lines: Sequence[Line]) -> str:
    """The one that gives most lines the four numbers of a match; failing that, the most numbers."""
    sample = lines[: MAX_TITLE_LINES + _SAMPLE_LINES]

    def merit(delimiter: str) -> tuple[int, int]:
        counts = [numbers_in(line, delimiter) for line in sample]
        whole = sum(count >= 4 for count in counts)
        return whole, 0 if whole else sum(counts)

    return max(_DELIMITERS, key=merit)


def header_of(lines: Sequence[Line], delimiter: str) -> Row | None:
    """The line above the matches that names the coordinates. numpy writes it as a comment."""
    header, matches = None, 0
    for line in lines[:MAX_TITLE_LINES]:
        if not is_comment(line) and numbers_in(line, delimiter) >= 4:
            # A title may hold numbers, as a date does, but only with words.
            matches += 1
            if header or matches > 3 or not re.search(r"[^\W\d_]{2}", line[1]):
                break
        text = re.sub(r"^ *(#+|%+|//) *((columns|format|fields) *:)?", "", line[1], flags=re.I)
        for each in delimiter + _DELIMITERS:
            without_units = re.sub(r" +[(\[][^)\]]*[)\]]", "", text) if each == " " else text
            if is_header(cells := cells_of((line[0], without_units), each)):
                header = line[0], cells
                break
    return header
