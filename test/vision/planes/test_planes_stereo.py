"""Stereo planes against the truth. The benchmarks measure the same at length."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.common.stereo_data import euroc_pairs, kitti_pairs
from benchmarks.planes.stereo_checks import (
    degrees_between,
    floor_spread,
    panel_coverage,
    reliable,
    run,
    score_road,
    score_room,
)
from benchmarks.planes.stereo_planes import ROOMS
from benchmarks.planes.stereo_variants import cropped, pair_of, panel
from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.frame import Pose

ROOM = ROOMS["pinhole"]


def assert_walls_found(result):
    for truth in (truth for truth in ROOM.planes(0) if truth.coverage > 0.15):
        plane = max((found.plane for found in reliable(result)), key=lambda each: each.normal @ truth.normal)
        assert degrees_between(plane.normal, truth.normal) < 1
        assert plane.distance == pytest.approx(truth.distance, rel=0.02)


@pytest.mark.parametrize("name", ["pinhole", "plumb_bob", "rational_polynomial", "equidistant"])
def test_the_room(name):
    score = score_room(ROOMS[name], range(100) if name == "pinhole" else range(0, 40, 4))
    assert (score.missed, score.false, score.id_changes) == (0, 0, 0)
    assert max(score.degrees) <= 1
    assert max(score.distance_shares) <= 0.02


@pytest.mark.parametrize("height", [0.1, 0.12, 0.15])
def test_the_floor_under_a_rig_that_is_as_low_as_it_is_wide(height):
    pose = Pose(Rotation.from_euler("ZX", [-45, -88], degrees=True).as_matrix(), np.array([1.5, 1.5, height]))
    (result,) = run([Scene(stereo=True, moving_object=False, noise=2.0, path=lambda _: pose).frames(0)])
    (floor,) = (each.plane for each in reliable(result) if each.plane.normal[1] > 0.99)
    assert floor.distance == pytest.approx(height, rel=0.01)


def test_the_covariance_is_honest():
    covered = panel_coverage(60) + score_room(replace(ROOM, noise=4.0), range(0, 200, 10)).covered
    assert 0.85 <= np.mean(covered) <= 0.99


def test_the_kitti_road(data_dir):
    score = score_road(kitti_pairs(data_dir))
    assert (score.found, score.id_kept) == (1, 1)


def test_the_euroc_floor_repeats(data_dir):
    degrees, metres, floors = floor_spread(euroc_pairs(data_dir))
    assert (len(floors), degrees <= 1, metres <= 0.02) == (5, True, True)


def test_a_boundary_does_not_span_the_gap_between_two_panels_in_one_plane():
    (result,) = run([pair_of([panel((-0.6, 0, 2), 0.7, 1), panel((0.6, 0, 2), 0.7, 1, number=2)])])
    assert reliable(result)
    for found in reliable(result):
        plane = found.plane
        assert (plane.boundary[:, 0] * np.sign(plane.centroid[0]) > 0.15).all()  # the gap is 0.25 a side
        assert np.vstack([plane.boundary, plane.centroid]) @ plane.normal == pytest.approx(plane.distance)


def test_scattered_scraps_are_no_reliable_plane():
    rng = np.random.default_rng(0)
    centres = sorted(rng.uniform((-1, -0.8, 2), (1, 0.8, 4), (150, 3)).tolist(), key=lambda each: -each[2])
    (result,) = run([pair_of([panel(centre, 0.2, 0.2, *rng.uniform(-40, 40, 2)) for centre in centres])])
    assert len(result.labels) > 100
    assert reliable(result) == []


def test_a_thin_strip_is_no_reliable_plane():
    (result,) = run([pair_of([panel((0, 0, 2), 2, 0.12)])])
    assert result.structures
    assert reliable(result) == []


def test_a_region_of_interest_and_binning():
    assert_walls_found(run([cropped(ROOM.frames(0), 40, 30, 560, 420)])[0])
    binned = [
        replace(
            frame,
            image=cv2.resize(frame.image, (640, 480), interpolation=cv2.INTER_AREA),
            camera_info=replace(frame.camera_info, binning=(2, 2)),
        )
        for frame in replace(ROOM, size=(1280, 960)).frames(0)
    ]
    assert_walls_found(run([binned])[0])


def test_cameras_whose_centres_differ():
    left, right = ROOM.frames(0)
    info = right.camera_info
    k, p = ((*matrix[:2], matrix[2] + 17, *matrix[3:]) for matrix in (info.k, info.p))
    right = replace(right, image=np.roll(right.image, 17, axis=1), camera_info=replace(info, k=k, p=p))
    assert_walls_found(run([(left, right)])[0])


def test_a_shrunk_pair_is_reported_in_the_input_pixels():
    large = replace(ROOM, size=(1280, 960))
    result = Pipeline(Config(mode="stereo", max_image_size=640)).process(*large.frames(0))
    assert_walls_found(result)
    members = result.labels == 1
    points1, points2 = result.points1[members], result.points2[members]
    assert np.median(np.abs(large.transfer(0, points1, 0, 1) - points2)) < 0.2
    assert (
        np.median(np.abs(cv2.perspectiveTransform(points1[None], result.structures[0].matrix) - points2))
        < 0.2
    )
