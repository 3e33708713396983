"""From the cells of a plane to one simple polygon."""

from itertools import combinations

import cv2
import numpy as np
import pytest

from imaxfs_ros.vision.planes.outline import outline_of


def holds(corners, x, y):
    return cv2.pointPolygonTest(corners.astype(np.float32), (x, y), False) > 0


def is_simple(corners):
    def side(a, b, c):
        return np.sign((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))

    edges = list(zip(corners.tolist(), np.roll(corners, -1, axis=0).tolist(), strict=True))
    return len(set(map(tuple, corners.tolist()))) == len(corners) and not any(
        side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
        for (a, b), (c, d) in combinations(edges, 2)
    )


def two_patches():
    cells = np.zeros((30, 60), np.uint8)
    cells[2:28, 2:30] = cells[5:25, 40:58] = 1
    cells[10:20, 10:20] = 0
    return cells


def test_patches_are_joined_without_what_lies_between_or_within_them():
    cells = two_patches()
    inside, corners = outline_of(cells, None, 10, 10)
    assert np.array_equal(inside, cells)
    assert [holds(corners, x, 14.7) for x in (5, 15, 35, 50)] == [True, False, False, True]
    assert is_simple(corners)


def test_no_bridge_crosses_a_gap():
    cells, gaps = two_patches(), np.zeros((30, 60), np.uint8)
    gaps[:, 33:37] = 1
    inside, corners = outline_of(cells, lambda: 1 - gaps, 10, 10)
    assert corners[:, 0].max() < 33
    assert not inside[:, 33:].any()


@pytest.mark.parametrize("seed", range(12))
def test_any_shape_gives_a_simple_polygon_of_its_area(seed):
    noise = np.random.default_rng(seed).standard_normal((40, 50))
    cells = (cv2.GaussianBlur(noise, (0, 0), 1.2 + seed / 6) > 0).astype(np.uint8)
    inside, corners = outline_of(cells, None, 10, 5)
    assert is_simple(corners)
    assert 0.6 < cv2.contourArea(corners.astype(np.float32)) / inside.sum() < 1.1
