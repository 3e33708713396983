"""One slow camera whose given poses fail for a moment."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from imaxfs_ros import Config, Pipeline
from imaxfs_ros.demo.room import Room
from imaxfs_ros.vision.checks.given_poses import POSE_JUMPS, POSE_SLIPS
from imaxfs_ros.vision.frame import Pose

ROOM = Room(size=(320, 240), stereo=False, poses=True, moving_object=False)
FAULT, COUNT = 30, 70


@cache
def frames():
    return [ROOM.frames(index)[0] for index in range(COUNT)]


def results_with(change):
    """`change` gives the fields that differ in a frame from FAULT on. No reliable plane may be wrong."""
    pipeline = Pipeline(Config())
    results = [
        pipeline.process(replace(frame, **change(index, frame.pose)) if index >= FAULT else frame)
        for index, frame in enumerate(frames())
    ]
    for index, result in enumerate(results):
        for label, plane in in_metres(result):
            points = ROOM.points(index, result.points2[result.labels == label])
            assert np.median(points @ plane.normal) == pytest.approx(plane.distance, rel=0.05), index
    return results


def in_metres(result):
    planes = enumerate((each.plane for each in result.structures) if result else (), 1)
    return [(label, plane) for label, plane in planes if plane and plane.reliable and plane.metric]


def shifted(pose, by):
    return Pose(pose.rotation, pose.position + np.array(by))


@pytest.mark.parametrize("jump", [(0.1, 0, 0), (0, 0.3, 0)])
def test_a_jump_is_named_before_the_bundle_has_many_keyframes(jump):
    results = results_with(lambda _, pose: {"pose": shifted(pose, jump)})
    assert POSE_JUMPS.text in results[FAULT].doubts and in_metres(results[-1])


def test_the_way_into_another_world_frame_is_no_travel():
    results = results_with(lambda _, pose: {"pose": shifted(pose, (0.3, 0, 0)), "world_frame": "other"})
    assert results[FAULT] is None and in_metres(results[-1])
    assert not any(each.doubts for each in results if each)


@pytest.mark.parametrize("lost", [None, Pose(np.eye(3), np.full(3, np.nan))])
def test_one_lost_pose_costs_only_the_pairs_that_it_is_in(lost):
    results = results_with(lambda index, pose: {"pose": lost if index == FAULT else pose})
    without = [index for index in range(FAULT, COUNT) if not in_metres(results[index])]
    assert all(FAULT in (index, index - results[index].reference_age) for index in without)


def test_a_pose_that_stalls_is_named():
    results = results_with(lambda index, pose: {"pose": frames()[FAULT].pose if index < FAULT + 15 else pose})
    assert POSE_SLIPS.text in results[FAULT + 5].doubts
