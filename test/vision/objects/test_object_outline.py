"""The polygon round an object's matches."""

import cv2
import numpy as np
import pytest

from imaxfs_ros import _native
from imaxfs_ros.vision.objects.outline import outline_round

SIZE = 320, 240


def depth_inside(outline, point):
    return cv2.pointPolygonTest(outline.astype(np.float32), tuple(map(float, point)), True)


def test_it_follows_a_bay():
    points = np.random.default_rng(0).uniform((40, 40), (240, 200), (900, 2))
    points = points[(np.abs(points[:, 0] - 140) > 50) | (points[:, 1] < 100)]  # a body on two legs
    outline = outline_round(points, SIZE)
    assert depth_inside(outline, (140, 160)) < -25
    assert min(depth_inside(outline, point) for point in [(140, 70), (65, 160), (215, 160)]) > 10


@pytest.mark.parametrize("seed", range(20))
def test_it_is_simple_and_holds_every_match(seed):
    rng = np.random.default_rng(seed)
    middles = rng.uniform(0, SIZE, (rng.integers(1, 5), 2))
    points = np.vstack([rng.normal(middle, rng.uniform(1, 30, 2), (40, 2)) for middle in middles])
    points = np.clip(points, 0, np.array(SIZE) - 1)
    outline = outline_round(points, SIZE)
    assert _native.rings_are_apart([outline])
    assert min(depth_inside(outline, point) for point in points) >= -1
    assert (outline >= 0).all() and (outline < SIZE).all()


@pytest.mark.parametrize("points", [[(0.0, 0.0)], [(10.0 + k, 20.0) for k in range(30)]])
def test_it_has_an_area_though_the_matches_have_none(points):
    assert cv2.contourArea(outline_round(np.array(points), SIZE).astype(np.float32)) > 4
