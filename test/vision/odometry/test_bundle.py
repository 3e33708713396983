"""The bundle's kernel on exact sightings, and what it does for a rendered room with rough poses."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from imaxfs_ros import _native
from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.demo.summary import findings
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.frame import Pose

FRAMES, TRACKS = 10, 150


def adjusted(turn=0.0, shift=0.0, lens=(0.0, 0.0), sigmas=(0.005, 0.01)):
    """The errors of the inverse depths as shares, and the kernel's lens, scale sigma and sigma factors."""
    random, steps = np.random.default_rng(0), np.arange(FRAMES)
    points = random.uniform((-1, -1, 2), (2, 1, 5), (TRACKS, 3))
    positions = np.column_stack([0.12 * steps, 0.1 * np.sin(steps), 0.1 * np.cos(steps)])
    rotations = Rotation.from_rotvec(random.normal(0, 0.05, (FRAMES, 3)))
    local = np.einsum("kji,nkj->nki", rotations.as_matrix(), points[:, None] - positions)
    rays, flows = local[..., :2] / local[..., 2:], random.normal(0, 0.5, (FRAMES, 2))
    seen = rays
    for _ in range(20):
        seen = rays - lens[0] * seen * (seen**2).sum(axis=2, keepdims=True) + lens[1] * seen[..., 1:] * flows
    sightings = np.dstack([seen, np.zeros((TRACKS, FRAMES))])
    sightings[::2, :4] = np.nan  # half of the tracks start late
    rough = Rotation.from_rotvec(random.normal(0, turn, (FRAMES, 3))) * rotations
    given = np.hstack([rough.as_matrix().reshape(-1, 9), random.normal(positions, shift)])
    _, lens, inverse, _, scale_sigma, factors = _native.adjusted_bundle(
        sightings, given, flows, sigmas, (0.3 / 500) ** 2, given, (0, 0), 6
    )
    return inverse * local[:, -1, 2] - 1, lens, scale_sigma, factors


def test_poses_that_are_a_tenth_of_a_step_off_give_depths_within_the_stated_sigma():
    errors, _, sigma, _ = adjusted(0.005, 0.01)
    assert np.abs(errors).max() < 2 * sigma < 0.04


def test_a_lacking_distortion_and_a_rolling_shutter_are_measured():
    errors, lens, _, _ = adjusted(lens=(0.03, 0.025))
    assert lens == pytest.approx((0.03, 0.025), abs=0.002)
    assert np.abs(errors).max() < 0.005


def test_the_sigmas_of_the_poses_shrink_or_grow_towards_the_truth():
    assert (adjusted()[3] < 0.2).all()
    assert (adjusted(0.005, 0.01, sigmas=(5e-4, 1e-3))[3] > 3).all()


def test_tables_that_do_not_fit_are_refused():
    poses = np.zeros((2, 12))
    with pytest.raises(ValueError, match="a row for each frame"):
        _native.adjusted_bundle(np.zeros((5, 3, 3)), poses, np.zeros((2, 2)), (1, 1), 1, poses, (0, 0), 1)


ROOM = Scene(noise=1.0, rate=10.0, moving_object=False)


@cache
def frames():
    return [ROOM.frames(index)[0] for index in range(26)]


def distance_errors(offsets):
    """Of each frame's reliable planes, and of its solid ones."""
    pipeline, reliable, solid = Pipeline(Config(keyframe_interval=0)), [], []
    for frame, offset in zip(frames(), offsets, strict=True):
        result = pipeline.process(
            replace(frame, pose=Pose(frame.pose.rotation, frame.pose.position + offset))
        )
        found = [each for each in findings(ROOM, result) if each.structure.plane] if result else []
        found = [each for each in found if each.structure.plane.metric]
        reliable.append([each.distance_error for each in found if each.structure.plane.reliable])
        solid.append([each.distance_error for each in found if each.structure.plane.solid])
    return reliable, solid


def test_positions_that_jitter_leave_the_planes_of_a_longer_way_in_place():
    _, solid = distance_errors(np.random.default_rng(1).normal(0, 0.005, (26, 3)))
    late = np.concatenate(solid[14:])
    assert len(late) > 20 and np.median(late) < 0.01


@pytest.mark.parametrize("jump", [(0.1, 0, 0), (0, 0.04, 0), (0, 0, 0.1), (2, 0, 0)])
def test_a_pose_that_jumps_spoils_no_later_plane(jump):
    reliable, _ = distance_errors(np.outer(np.arange(26) >= 12, jump))
    assert reliable[-1] and np.concatenate(reliable).max() < 0.03
