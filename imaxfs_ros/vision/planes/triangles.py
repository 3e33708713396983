"""Cuts a simple polygon into triangles. A fan would cover its notches."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints


def triangles_of(corners: Floats, facing: Floats) -> Ints:
    """(triangles, 3) indices of a flat 3-D polygon's corners, anticlockwise about `facing`."""
    axis = int(np.argmax(np.abs(facing)))
    flat = corners[:, (axis + 1) % 3] + 1j * np.sign(facing[axis]) * corners[:, (axis + 2) % 3]
    points: list[complex] = (flat - flat.mean()).tolist()
    left = list(range(len(points)))
    if sum(_turn(0j, points[place - 1], points[place]) for place in left) < 0:
        left.reverse()
    triangles = []
    place = misses = 0
    while len(left) >= 3 and misses < len(left):
        place %= len(left)
        ear = left[place - 1], left[place], left[(place + 1) % len(left)]
        a, b, c = (points[corner] for corner in ear)
        others = (points[corner] for corner in left if points[corner] not in (a, b, c))
        if _turn(a, b, c) >= 0 and not any(
            _turn(a, b, point) >= 0 and _turn(b, c, point) >= 0 and _turn(c, a, point) >= 0
            for point in others
        ):
            triangles.append(ear)
            del left[place]
            misses = 0
        else:
            place, misses = place + 1, misses + 1
    return np.array(triangles, np.intp).reshape(-1, 3)


def _turn(a: complex, b: complex, c: complex) -> float:
    return ((b - a).conjugate() * (c - a)).imag
