"""Frames without dense depth of their own."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from benchmarks.odometry.clips import read_clip
from benchmarks.odometry.walks import WALKS, results_in, smaller
from imaxfs_ros.config import Config
from imaxfs_ros.demo.paths import driving
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.mapping.obstacles import obstacles_and_ground
from imaxfs_ros.pipeline.pipeline import Pipeline

ROOM = smaller(WALKS["crossing"])[0]


@cache
def played(room=ROOM, frames=12, **parameters):
    return results_in(room, frames, find="all", **parameters)


def keyframes(results):
    return [index for index, each in enumerate(results) if each.keyframe]


def test_keyframes_come_by_time_or_by_a_change_of_view():
    assert keyframes(played()) == [0, 1, 2, 10]
    assert keyframes(played(frames=5, keyframe_interval=0)) == [0, 1, 2, 3, 4]
    assert keyframes(played(replace(ROOM, path=driving((0, -2, 0, 0), (1, -2, 0, 90))), 9)) == [0, 1, 2, 7]


@pytest.mark.parametrize("room", [ROOM, replace(ROOM, depth=True, depth_noise=0.002)])
def test_each_has_its_own_fit_and_the_keyframes_planes_in_their_new_places(room):
    keyframe, result = played(room)[2], played(room)[9]
    reliable = [each for each in result.structures if each.plane.reliable and not each.moving]
    assert len(reliable) >= 3 and {each.id for each in reliable} <= {each.id for each in keyframe.structures}
    for structure in reliable:
        members = result.labels == result.structures.index(structure) + 1
        surface = np.bincount(room.surface_ids(9, result.points1[members])).argmax()
        truth = next(each for each in room.planes(9) if each.id == surface)
        assert structure.plane.normal @ truth.normal > np.cos(np.radians(5))
        assert structure.plane.boundary @ truth.normal == pytest.approx(truth.distance, rel=0.05)
        moved = cv2.perspectiveTransform(result.points1[None, members], structure.matrix)[0]
        assert structure.inlier_count == members.sum()
        assert 0.3 < np.median(np.hypot(*(moved - result.points2[members]).T)) / structure.inlier_scale < 2
    assert result.ground.distance == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("room", [ROOM, replace(ROOM, depth=True, depth_noise=0.002)])
def test_a_carried_boundary_leaves_out_who_has_walked_in_front_of_it(room):
    result = played(room)[9]
    (walker,) = result.objects
    on_walker = cv2.fillPoly(np.zeros_like(result.image), [walker.outline.astype(np.int32)], 1) > 0
    covered = np.zeros_like(result.image)
    for each in result.structures:
        if each.plane.reliable and not each.moving:
            cv2.fillPoly(covered, [np.rint(each.outline).astype(np.int32)], 1)
    assert covered[on_walker].mean() < 0.05 and covered[~on_walker].mean() > 0.5


def test_a_car_keeps_the_road_that_it_drives_onto(data_dir):
    pipeline = Pipeline(Config(mode="stereo"))
    for shot in read_clip(data_dir / "stereo_video/oncoming", 40)[24:]:
        planes = [each.plane for each in pipeline.process(*shot.frames).structures if each.plane]
        assert any(each.reliable and each.normal[1] > 0.99 and 1.5 < each.distance < 1.8 for each in planes)
        assert all((each.boundary[:, 2] > 0).all() for each in planes)


def test_one_camera_carries_its_planes_by_the_given_poses():
    scene, pipeline = Scene(moving_object=False, noise=1.0), Pipeline(Config())
    results = {index: pipeline.process(*scene.frames(index)) for index in range(30)}
    between = [index for index in range(10, 30) if not results[index].keyframe]
    assert 12 <= len(between) <= 18
    for index in between:
        result = results[index]
        reliable = [each for each in result.structures if each.plane and each.plane.reliable]
        assert len(reliable) == 3 and {each.model for each in result.structures} == {"homography"}
        for structure in reliable:
            truth = max(scene.planes(index), key=lambda each: each.normal @ structure.plane.normal)
            assert structure.plane.boundary @ truth.normal == pytest.approx(truth.distance, rel=0.03)
            members = result.labels == result.structures.index(structure) + 1
            moved = cv2.perspectiveTransform(result.points1[None, members], structure.matrix)[0]
            assert np.median(np.hypot(*(moved - result.points2[members]).T)) < 0.5


@pytest.mark.parametrize(("parameters", "posed"), [({"keyframe_interval": 0}, True), ({}, False)])
def test_one_camera_has_only_keyframes_if_asked_or_without_poses(parameters, posed):
    scene, pipeline = Scene(moving_object=False, size=(320, 240)), Pipeline(Config(**parameters))
    frames = (scene.frame(index) for index in range(12))
    results = [pipeline.process(frame if posed else replace(frame, pose=None)) for frame in frames]
    assert all(each.keyframe for each in results[1:])


def test_a_walker_is_an_obstacle_where_it_is_now():
    result = played()[9]
    obstacles, _ = obstacles_and_ground(result.depth, result.ground)
    (now,), (before,) = ROOM.true_walkers(9), ROOM.true_walkers(2)
    left_behind = (
        (ROOM.pose(9).inverse() @ ROOM.pose(2)).rotation @ before.position
        + (ROOM.pose(9).inverse() @ ROOM.pose(2)).position
        - [0.1, 0, 0]
    )
    near = [np.sum(np.linalg.norm(obstacles - place, axis=1) < 0.15) for place in (now.position, left_behind)]
    assert near[0] > 20 and near[1] == 0
