"""What a later frame still sees of a boundary."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from imaxfs_ros.vision.camera.model import Camera
from imaxfs_ros.vision.planes.plane import Plane
from imaxfs_ros.vision.planes.visible import cells_within, projected, visible_part

CAMERA = Camera(
    (640, 480), np.array([[500.0, 0, 320], [0, 500, 240], [0, 0, 1]]), np.eye(3), np.zeros(3), None, ""
)


def floor(*corners):
    boundary = np.array([(x, 1.0, z) for x, z in corners])
    return Plane(np.array([0, 1.0, 0]), 1.0, True, True, np.eye(4), boundary.mean(axis=0), boundary, 50)


def holds(plane, x, z):
    return cv2.pointPolygonTest(plane.boundary[:, [0, 2]].astype(np.float32), (x, z), False) > 0


def test_a_boundary_that_is_ahead_and_not_hidden_stays_as_it_is():
    plane = floor((-1, 3), (1, 3), (1, 6), (-1, 6))
    elsewhere = cells_within([np.array([[0, 0], [100, 0], [100, 100]])], CAMERA)
    assert visible_part(plane, CAMERA, None) is plane and visible_part(plane, CAMERA, elsewhere) is plane


def test_what_is_passed_is_cut_off_and_the_rest_keeps_its_shape():
    fork = floor((-1, -4), (1, -4), (1, 5), (0.3, 5), (0.3, -1), (-0.3, -1), (-0.3, 5), (-1, 5))
    part = visible_part(fork, CAMERA, None)
    assert part.boundary[:, 1] == pytest.approx(1) and part.boundary[:, 2].min() > 0
    assert part.centroid[2] > 0 and part.centroid[1] == pytest.approx(1)
    assert [holds(part, x, 3.5) for x in (-1.2, -0.6, 0, 0.6, 1.2)] == [False, True, False, True, False]


def test_what_is_hidden_is_cut_out():
    plane, walker = floor((-1, 3), (1, 3), (1, 6), (-1, 6)), floor((-0.2, 4), (0.2, 4), (0.2, 7), (-0.2, 7))
    part = visible_part(plane, CAMERA, cells_within([projected(walker.boundary, CAMERA)], CAMERA))
    assert [holds(part, *place) for place in ((0, 3.4), (0, 5), (0.6, 5))] == [True, False, True]


def test_nothing_may_be_left():
    plane = floor((-1, 3), (1, 3), (1, 6), (-1, 6))
    assert visible_part(plane, CAMERA, cells_within([projected(plane.boundary, CAMERA)], CAMERA)) is None
    assert visible_part(replace(plane, boundary=plane.boundary - [0, 0, 7]), CAMERA, None) is None
    assert visible_part(replace(plane, boundary=plane.boundary[:0]), CAMERA, None) is None
