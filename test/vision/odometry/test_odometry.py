"""A rig's own motion. The benchmark `stereo_video` measures the same at length."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from benchmarks.odometry.clips import ours, read_clip, scored
from benchmarks.odometry.walks import CHI2_95, chi_squares
from imaxfs_ros.config import Config
from imaxfs_ros.demo.paths import driving, standing, walking
from imaxfs_ros.demo.room import Room, Walker
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.camera.view import Viewer
from imaxfs_ros.vision.checks.given_poses import POSE_JUMPS, POSE_LAGS, POSE_SLIPS
from imaxfs_ros.vision.frame import Header, Pose
from imaxfs_ros.vision.odometry.odometer import FEW_TRACKS, NO_MOTION
from imaxfs_ros.vision.tracking.tracker import Tracker

PATH = driving((0, -2.5, 0, 0), (0.8, -2.1, 0, 14), (1.6, -1.2, 0.2, -6), (2.4, -1, 0.2, 8))
ROOM = Room(size=(320, 240), rate=10.0, noise=2.0, path=PATH, walkers=())


@cache
def tour(room=ROOM, count=24):
    return [room.frames(index) for index in range(count)]


def played(captures, mode="stereo", **parameters):
    pipeline = Pipeline(Config(mode=mode, **{"find": "objects", **parameters}))
    return [pipeline.process(*frames) for frames in captures]


def with_first(captures, **fields):
    """Each of `fields` gives a value for a frame's number."""
    return [
        (replace(first, **{name: each(index) for name, each in fields.items()}), *rest)
        for index, (first, *rest) in enumerate(captures)
    ]


def travel(poses, first, last):
    return (poses[first].inverse() @ poses[last]).position


@pytest.mark.parametrize(
    "room", [ROOM, replace(ROOM, distortion="plumb_bob"), replace(ROOM, depth=True, depth_noise=0.002)]
)
def test_the_pose_and_the_speed_are_right_and_their_covariances_honest(room):
    results, truths = played(tour(room), room.mode), [*map(room.pose, range(24))]
    assert travel([each.pose for each in results], 0, 23) == pytest.approx(travel(truths, 0, 23), abs=0.01)
    assert {(each.world_frame, each.pose_is_given, each.objects) for each in results} == {
        ("imaxfs_odom", False, ())
    }
    for values in chi_squares([each.odometry for each in results], truths, np.arange(24) / 10).values():
        assert np.mean(np.less(values, CHI2_95)) > 0.8
        assert np.sqrt(np.median(values) / 2.366) > 0.1


def test_the_world_has_z_up_and_starts_at_the_robot():
    assert played(tour()[:1])[0].pose.rotation @ [0, 1, 0] == pytest.approx([0, 0, -1])
    mount = standing(0.2, 0, pitch=20)
    first = played(with_first(tour()[:1], in_base=lambda _: mount))[0]
    assert (first.pose.position, first.pose.rotation) == (
        pytest.approx(mount.position),
        pytest.approx(mount.rotation),
    )


def test_a_rig_at_rest_does_not_drift():
    results = played(tour(replace(ROOM, path=driving((0, -2, 0, 0)), noise=4.0), 12), max_reference_age=3)
    assert {each.pose.position.tobytes() for each in results} == {results[0].pose.position.tobytes()}


def test_a_rig_that_creeps_is_not_taken_to_rest():
    room = replace(ROOM, path=lambda seconds: standing(-2 + 0.005 * seconds, 0))
    assert travel([each.pose for each in played(tour(room))], 0, 23)[2] == pytest.approx(0.0115, abs=0.003)


@pytest.mark.parametrize("covered", [(0,), (1,), (0, 1)])
def test_a_covered_lens_is_said_and_the_pose_goes_on_without_a_leap(covered):
    captures, dark = list(tour()[:12]), np.random.default_rng(0).integers(8, 11, (12, 240, 320), np.uint8)
    for index in range(5, 8):
        captures[index] = [
            replace(each, image=dark[index]) if side in covered else each
            for side, each in enumerate(captures[index])
        ]
    results = played(captures)
    assert [each.pose is None for each in results] == [False] * 5 + [True] * 4 + [False] * 3
    assert {(each.lost, each.odometry) for each in results[5:9]} == {(FEW_TRACKS, None)}
    poses, truths = [each.pose for each in results], [*map(ROOM.pose, range(12))]
    assert travel(poses, 4, 9) == pytest.approx(travel(truths, 8, 9), abs=0.005)
    assert results[9].odometry.covariance[0, 0] > 0.1**2 > results[4].odometry.covariance[0, 0]


def test_a_blank_first_frame_has_no_pose():
    (result,) = played([[replace(each, image=np.full_like(each.image, 90)) for each in tour()[0]]])
    assert (result.pose, result.lost) == (None, FEW_TRACKS)


def test_a_far_step_is_bridged_and_a_cut_is_not():
    room = replace(ROOM, path=driving((0, -2.5, 0, 0), (0.1, -2.1, 0.1, 22), (0.2, 1, 0, 180)))
    results, truths = played(tour(room, 3)), [*map(room.pose, range(3))]
    assert travel([each.pose for each in results], 0, 1) == pytest.approx(travel(truths, 0, 1), abs=0.02)
    assert (results[2].pose, results[2].lost in (FEW_TRACKS, NO_MOTION)) == (None, True)


def test_dropped_frames_are_bridged_too():
    room = replace(ROOM, path=driving((0, -2.5, 0, 0), (0.1, -2.5, 0, 1), (0.4, -2.1, 0.1, 24)))
    captures = list(tour(room, 5))
    results, truths = played([captures[0], captures[1], captures[4]]), [*map(room.pose, (0, 1, 4))]
    assert travel([each.pose for each in results], 1, 2) == pytest.approx(travel(truths, 1, 2), abs=0.04)


def test_a_lorry_that_hides_everything_does_not_carry_the_rig_off():
    lorry = Walker(walking((0, -0.9, 2.3), (3, -0.9, -1.9)), size=(0.4, 2.2, 2.4))
    results = played(tour(replace(ROOM, path=driving((0, -2, 0, 0)), walkers=(lorry,)), 30))
    assert any(each.lost for each in results) and results[-1].pose is not None
    assert max(np.linalg.norm(each.pose.position) for each in results if each.pose) < 0.01


def shifted(pose, x):
    return Pose(pose.rotation, pose.position + np.array([x, 0, 0]))


GIVEN = {
    None: ROOM.pose,
    POSE_JUMPS.text: lambda index: shifted(ROOM.pose(index), 0.1 * (index > 12)),
    POSE_SLIPS.text: lambda index: shifted(ROOM.pose(index), 0.025 * index),
    POSE_LAGS.text: lambda index: PATH(index / 10 + 0.12),
}


@pytest.mark.parametrize("doubt", GIVEN)
def test_a_given_pose_wins_and_is_held_against_our_own(doubt):
    results = played(with_first(tour(), pose=GIVEN[doubt], world_frame=lambda _: "odom"))
    assert all(
        np.array_equal(each.pose.position, GIVEN[doubt](index).position) for index, each in enumerate(results)
    )
    assert all(each.odometry and each.pose_is_given and each.world_frame == "odom" for each in results)
    doubts = [text for each in results for text in each.doubts]
    assert max(doubts, key=doubts.count, default=None) == doubt


def test_our_own_pose_never_stands_in_for_a_given_one():
    results = played(with_first(tour()[:4], pose=lambda index: ROOM.pose(index) if index < 3 else None))
    assert (results[3].pose, results[3].odometry is not None) == (None, True)


def test_the_bits_do_not_depend_on_opencvs_threads():
    before, found = cv2.getNumThreads(), []
    for threads in 1, 4:
        cv2.setNumThreads(threads)
        found.append(
            [each.record() for each in played(tour(replace(ROOM, walkers=Room.walkers), 6), find="all")]
        )
    cv2.setNumThreads(before)
    assert found[0] == found[1]


def test_a_real_drive(data_dir):
    shots = read_clip(data_dir / "stereo_video/oncoming", 25)
    score, _ = scored(ours(shots, find="objects"), shots)
    assert [
        score.per_cent(name) >= floor for name, floor in (("recall", 85), ("oncoming", 70), ("precision", 92))
    ] == [True] * 3
    assert (score.per_cent("lost"), score.per_cent("switches")) == (0, 0)
    assert score.velocity < 0.5 and score.position < 3 and score.pooled("drift") < 1.3


def test_a_real_drone_sees_nothing_move(data_dir):
    shots = read_clip(data_dir / "stereo_video/hall", 15)
    score, _ = scored(ours(shots, find="objects"), shots)
    assert (score.phantoms, score.per_cent("lost")) == (0, 0)


@pytest.mark.parametrize("depth", [False, True])
def test_flow_follows_a_fast_turn_over_dropped_frames(depth, monkeypatch):
    """Descriptors take so long that a live node would drop still more."""
    monkeypatch.setattr(Tracker, "rematched", None)
    room = replace(ROOM, path=driving((0, -2.5, 0, 0), (1.2, -1.9, 0.2, 48)), depth=depth)
    kept = (0, 1, 2, 5, 6, 10)
    results, truths = played([room.frames(index) for index in kept], room.mode), [*map(room.pose, kept)]
    assert travel([each.pose for each in results], 0, 5) == pytest.approx(travel(truths, 0, 5), abs=0.02)


@pytest.mark.parametrize(
    ("stamps", "stretch"),
    [((0, 100, 400), 3), ((0, 400, 500), 0.25), ((0, 100, 210), 1), ((0, 100, 9000), 1), ((0, 0, 0), 1)],
)
def test_guesses_grow_with_a_gap_but_not_with_jitter_or_a_pause(stamps, stretch):
    config, tracker = Config(mode="stereo"), Tracker()
    for frames, stamp in zip(tour(), stamps, strict=False):
        views = Viewer(config).views([replace(each, header=Header(stamp * 10**6)) for each in frames])
        tracks = tracker.follow(views, config, 500, None)
    assert tracks.stretch == stretch
