"""Which column of a table is which."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ..console import Warn

COORDINATES = ("x1", "y1", "x2", "y2")
LOWER_IS_BETTER = "distance"
ADD_HEADER = "add a header that names x1, y1, x2, y2 and, if there is one, score"

_VIEWS = (
    *(("1", "2"), ("0", "1"), ("", "'"), ("a", "b"), ("l", "r"), ("left", "right"), ("src", "dst")),
    *(("source", "target"), ("query", "train"), ("img1", "img2"), ("image1", "image2")),
    *(("pt1", "pt2"), ("p1", "p2"), ("point1", "point2"), ("kp1", "kp2")),
)
_NAMINGS = [
    [form.format(axis=axis, view=view) for view in views for axis in axes]
    for views in _VIEWS
    for axes in ("xy", "uv")
    for form in ("{axis}{view}", "{view}{axis}")
]
_SCORES = ("score", "scores", "matchscore", "confidence", "conf", "similarity", "quality", "weight")
_DISTANCES = ("distance", "dist")


def plain_name(cell: str) -> str:
    """`X_1 (px)` is x1."""
    name = re.sub(r"[^a-z0-9']", "", re.sub(r"\([a-z .]*\)|\[[a-z .]*\]", "", cell.lower()))
    return re.sub(r"(?<=..)(px|pixels?)$", "", name)


def is_coordinate_name(cell: str) -> bool:
    return any(plain_name(cell) in naming for naming in _NAMINGS)


def is_header(cells: Sequence[str]) -> bool:
    names = set(map(plain_name, cells))
    return any(names.issuperset(naming) for naming in _NAMINGS)


def named_columns(cells: Sequence[str], note: Warn) -> dict[str, int]:
    """The places of the coordinates in a header and then, if it has one, of the score or the distance."""
    names = [plain_name(cell) for cell in cells]
    naming, *others = (naming for naming in _NAMINGS if set(names).issuperset(naming))
    if any(other != naming for other in others):
        raise ValueError("the header names more than two points for a match; keep x1, y1, x2 and y2")
    wanted = dict(zip(COORDINATES, naming, strict=True))
    if score := next((name for name in (*_SCORES, *_DISTANCES) if name in names), None):
        wanted[LOWER_IS_BETTER if score in _DISTANCES else "score"] = score
    for name in wanted.values():
        if names.count(name) > 1:
            raise ValueError(f"the header has {name} twice")
    unused = [cell for cell, name in zip(cells, names, strict=True) if name and name not in wanted.values()]
    if unused:
        note(f"columns not used: {', '.join(unused[:10])}")
    return {role: names.index(name) for role, name in wanted.items()}


def unnamed_columns(values: Floats, note: Warn) -> list[int]:
    """The places of the coordinates and of the score, if any, in a table of four to seven columns."""
    count = values.shape[1]
    if count == 4:
        return [0, 1, 2, 3]
    if count in (6, 7) and np.all(values[:, [2, 5]] == 1):
        return [0, 1, 3, 4]  # x1 y1 1 x2 y2 1, and perhaps a true label
    if count != 5:
        raise ValueError(f"{count} columns and no header; {ADD_HEADER}")
    first, last = values[:, 0], values[:, 4]
    if len(values) > 3:
        whole = np.all(values == np.round(values), axis=0)
        rising = np.all(np.diff(first) > 0)
        if whole[0] and (np.all(np.diff(first) == 1) or (rising and not whole[1:].any())):
            raise ValueError(f"the first of 5 columns looks like a row number; {ADD_HEADER}")
        if (
            whole[4]
            and 1 < len(np.unique(last)) <= min(20, len(last) / 4)
            and 0 <= min(last) <= max(last) < 20
        ):
            raise ValueError(f"the last of 5 columns could be a label or a score; {ADD_HEADER}")
    note("no header, so the columns are read as x1, y1, x2, y2 and score (higher is better)")
    return [0, 1, 2, 3, 4]
