"""Reads a match file of any kind. Its first bytes decide the kind, not its name."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...config.text_file import read_text
from ...fitting.fitter import MAX_MATCHES
from ..console import Warn
from .arrays import read_mat, read_npy, read_npz
from .lines import TOO_MANY
from .table import read_table

MAX_TEXT_BYTES = 2**26


def read_matches(path: Path, note: Warn) -> tuple[Floats, Floats, Floats | None]:
    """The points in each image, and the scores (higher is better) if the file has any."""
    start = b""
    if path.is_file():  # a pipe can be read only once
        with path.open("rb") as file:
            start = file.read(128)
    binary = None
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        binary = read_npz
    elif start.startswith(b"\x93NUMPY"):
        binary = read_npy
    elif start[124:] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI"):
        binary = read_mat
    text = "" if binary else read_text(path, MAX_TEXT_BYTES)
    try:
        values = binary(path, note) if binary else read_table(text, note)
        if len(values) > MAX_MATCHES:
            raise ValueError(TOO_MANY)
    except ValueError as error:
        raise ValueError(f"{path}{',' if str(error).startswith('line ') else ':'} {error}") from None
    scores = np.ascontiguousarray(values[:, 4]) if values.shape[1] == 5 else None
    return np.ascontiguousarray(values[:, :2]), np.ascontiguousarray(values[:, 2:4]), scores
