"""One camera's poses that its images contradict."""

import numpy as np
import pytest
import rigs
from rigs import assert_right_planes, mono, replayed

from imaxfs_ros.vision.checks.given_poses import POSE_JUMPS, POSE_LAGS
from imaxfs_ros.vision.frame import Pose


def speeding_up(seconds):
    return rigs.sliding(0.6 * (seconds + 0.3) ** 2)


def reliable(record):
    return any(each["plane"]["reliable"] for each in record["structures"] if "plane" in each)


@pytest.mark.parametrize("lag", [0.15, -0.12])
def test_stamps_that_lag_are_named_and_give_no_plane(tmp_path, lag):
    replayed(tmp_path, mono(path=speeding_up) + rigs.odometry(lambda seconds: speeding_up(seconds + lag)))
    records = rigs.records(tmp_path / "out")
    assert POSE_LAGS.text in records[-1]["doubts"] and not any(map(reliable, records))


def test_a_pose_that_jumps_is_named_at_once(tmp_path):
    replayed(
        tmp_path, mono() + rigs.odometry(lambda seconds: rigs.sliding(seconds + 0.05 * (seconds > 0.25)))
    )
    records = rigs.records(tmp_path / "out")
    assert [(each["doubts"], reliable(each)) for each in records[1:3]] == [
        ([], True),
        ([POSE_JUMPS.text], False),
    ]


def test_speeding_up_is_no_fault(tmp_path):
    assert_right_planes(replayed(tmp_path, mono(path=speeding_up) + rigs.odometry(speeding_up)), speeding_up)


def braking(seconds):
    return rigs.sliding(1.5 * seconds - 0.6 * seconds**2)


def under_way(seconds):
    return rigs.sliding(0.6 * (seconds + 0.5) ** 2)


def driving_off(seconds):
    start = rigs.sliding(0)
    return Pose(start.rotation, np.add(start.position, [0.5 * (seconds + 0.5) ** 2 - 1, 0, 0]))


@pytest.mark.parametrize(
    ("path", "lag"), [(under_way, 0.08), (driving_off, 0.1), (braking, 0.15), (braking, -0.1)]
)
def test_a_lag_that_shows_only_faintly_at_first_gives_no_plane(tmp_path, path, lag):
    replayed(tmp_path, mono(path=path) + rigs.odometry(lambda seconds: path(seconds + lag)))
    records = rigs.records(tmp_path / "out")
    assert POSE_LAGS.text in records[-1]["doubts"] and not any(map(reliable, records))


@pytest.mark.parametrize("path", [braking, driving_off])
def test_a_change_of_speed_without_a_lag_has_planes_by_the_fourth_pair(tmp_path, path):
    run = replayed(tmp_path, mono(path=path) + rigs.odometry(path))
    assert not run.err and reliable(run.records[3])
