"""Matches in numpy and MATLAB files. Sizes are checked before any array is read."""

from __future__ import annotations

import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from ...arrays import Floats
from ...fitting.fitter import MAX_MATCHES
from ..console import Warn
from .columns import COORDINATES, unnamed_columns

_POINT_NAMES = (
    COORDINATES,
    *(("x1", "x2"), ("points1", "points2"), ("pts1", "pts2"), ("mkpts0", "mkpts1")),
)
_SCORE_NAMES = ("scores", "score", "confidence", "mconf")
_MAX_COLUMNS = 7

Shapes = Mapping[str, tuple[int, ...]]


def read_npy(path: Path, note: Warn) -> Floats:
    with _readable(".npy"), path.open("rb") as file:
        shape = _npy_shape(file)
    _check_size("the array", shape)
    with _readable(".npy"):
        array = np.load(path)
    return _table("the array", array, note)


def read_npz(path: Path, note: Warn) -> Floats:
    with _readable(".npz"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        shapes = {name[:-4]: _npy_shape(archive.open(name)) for name in members if name.endswith(".npy")}
    if not shapes:
        raise ValueError("a spreadsheet or zip file, not a numpy file; save the table as CSV")
    names = _wanted(shapes, note)
    with _readable(".npz"), np.load(path) as arrays:
        loaded = {name: arrays[name] for name in names}
    return _joined(loaded, note)


def read_mat(path: Path, note: Warn) -> Floats:
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise ValueError("a MATLAB 7.3 file can't be read; save it with -v7")
        with _readable(".mat"):
            shapes = {name: shape for name, shape, _ in scipy.io.whosmat(file)}
        adelaide = shapes.get("data", (0,))[0] == 6
        names = _sized(["data", "score"], shapes) if adelaide else _wanted(shapes, note)
        with _readable(".mat"):
            loaded = scipy.io.loadmat(file, variable_names=names)
            arrays = {name: loaded[name] for name in names}
    if not adelaide:
        return _joined(arrays, note)
    data = _numeric("data", arrays["data"]).T
    if data.ndim != 2 or not np.all(data[:, [2, 5]] == 1):
        raise ValueError("data must have the rows x1, y1, 1, x2, y2, 1")
    # AdelaideRMF's score is a descriptor distance.
    scores = [-_column("score", arrays["score"], len(data))] if "score" in arrays else []
    return np.column_stack([data[:, [0, 1, 3, 4]], *scores])


@contextmanager
def _readable(kind: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile):
        raise ValueError(f"the {kind} file is cut off or damaged") from None
    except Exception as error:  # these readers fail on damage with errors of any type
        cause = "it holds Python objects" if "allow_pickle" in str(error) else error
        raise ValueError(f"the {kind} file can't be read: {cause}") from None


def _npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    with file:
        first = np.lib.format.read_magic(file) == (1, 0)
        return (np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0)(file)[
            0
        ]


def _check_size(name: str, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > MAX_MATCHES or math.prod(shape) > _MAX_COLUMNS * MAX_MATCHES:
        raise ValueError(f"{name} has the shape {shape}, more than the limit of {MAX_MATCHES:,} matches")


def _sized(names: list[str], shapes: Shapes) -> list[str]:
    names = [name for name in names if name in shapes]
    for name in names:
        _check_size(name, shapes[name])
    return names


def _wanted(shapes: Shapes, note: Warn) -> list[str]:
    """The names of the coordinates and then of the scores, or that of a whole table."""
    spelt = {name.lower(): name for name in shapes}
    if len(shapes) == 1:
        return _sized(list(shapes), shapes)
    points = next((names for names in _POINT_NAMES if spelt.keys() >= set(names)), None)
    if points is None:
        held = ", ".join(list(shapes)[:10]) or "nothing"
        raise ValueError(
            f"expected the arrays x1 and x2, each (N, 2), and optionally scores; it holds {held}"
        )
    scores = [name for name in _SCORE_NAMES if name in spelt][:1]
    names = [spelt[name] for name in (*points, *scores)]
    if unused := [name for name in shapes if name not in names]:
        note(f"arrays not used: {', '.join(unused[:10])}")
    return _sized(names, shapes)


def _joined(arrays: dict[str, Any], note: Warn) -> Floats:
    if len(arrays) == 1:
        return _table(*arrays.popitem(), note)
    names = list(arrays)
    if len(names) >= 4:
        return np.column_stack([_column(name, arrays[name], arrays[names[0]].size) for name in names])
    first, second = (_points(name, arrays[name]) for name in names[:2])
    if len(first) != len(second):
        raise ValueError(f"{names[0]} has {len(first)} points, but {names[1]} has {len(second)}")
    return np.column_stack([first, second, *(_column(name, arrays[name], len(first)) for name in names[2:])])


def _numeric(name: str, array: Any) -> Floats:
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold real numbers")
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} is {array[place]} at index {place}, which is not a finite number")
    return array.astype(float)


def _table(name: str, array: Any, note: Warn) -> Floats:
    values = _numeric(name, array)
    if values.ndim != 2 or not 4 <= values.shape[1] <= _MAX_COLUMNS:
        raise ValueError(f"{name} has the shape {values.shape}; expected (N, 4), or (N, 5) with scores")
    return values[:, unnamed_columns(values, note)]


def _points(name: str, array: Any) -> Floats:
    points = _numeric(name, array)
    if points.shape[1:] == (1, 2):  # OpenCV's layout
        return points[:, 0]
    for rows in (points, points.T) if points.ndim == 2 else ():
        if rows.shape[1] == 2 or (rows.shape[1] == 3 and np.all(rows[:, 2] == 1)):
            return rows[:, :2]
    raise ValueError(f"{name} has the shape {points.shape}; expected (N, 2)")


def _column(name: str, array: Any, count: int) -> Floats:
    values = _numeric(name, array)
    if values.size != count or values.squeeze().ndim > 1:
        raise ValueError(
            f"{name} has the shape {values.shape}; expected one number for each of {count} matches"
        )
    return values.ravel()
