"""Missing or wrong calibration, and scenes with nothing to find, against the real node."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from node_frames import MONO, STEREO, changed, metric_planes, mono, stamped, stereo
from scipy.spatial.transform import Rotation

from imaxfs_ros.demo.scene import circling
from imaxfs_ros.vision.frame import CameraInfo, Pose

INFO = "sensor_msgs/msg/CameraInfo"


def answer(rig, frames, **options):
    """The result for one more capture."""
    count = len(rig.received["structures"]) + 1
    rig.sent = getattr(rig, "sent", 0) + 1
    rig.send(stamped(frames, rig.sent * 10**8), **options)
    return rig.results(count)[-1]


def test_bad_calibration_stops_planes_and_nothing_else(rig):
    rig.start(mode="stereo")
    left, right = stereo(0)
    zeros = CameraInfo(0, 0, "", (), (0.0,) * 9, (0.0,) * 9, (0.0,) * 12)
    other_size = replace(STEREO, size=(400, 240))
    cases = [
        ("no CameraInfo", changed([left, right], camera_info=None)),
        ("uncalibrated", changed([left, right], camera_info=zeros)),
        (
            "400x240",
            [replace(frame, camera_info=other_size.camera_info(n)) for n, frame in enumerate(stereo(0))],
        ),
        ("baseline", changed([left, right], camera_info=left.camera_info)),
        ("swapped", [right, left]),
        ("swapped", [replace(left, image=right.image), replace(right, image=left.image)]),
    ]
    for cause, frames in cases:
        result = answer(rig, frames)
        assert result.structures, cause
        assert not metric_planes(result), cause
        assert cause in result.calibration
        assert result.calibration in rig.log
    assert rig.settled(12)["calibration"] == result.calibration
    assert len(metric_planes(answer(rig, [left, right]))) >= 3  # the right one, late


def test_latched_camera_info_from_before_the_node_started(rig, ros):
    for topic, message in ros.messages_of(stamped(stereo(0), 1)).items():
        if topic.endswith("camera_info"):
            rig.advertise(topic, INFO, latched=True).publish(message)
    rig.start(mode="stereo")
    rig.pause(1.0)
    for index in range(3):
        assert len(metric_planes(answer(rig, changed(stereo(index), camera_info=None)))) >= 3


def turning(seconds):
    start = circling(0)
    return Pose(
        start.rotation @ Rotation.from_rotvec([0, 0.15 * seconds, 0.05 * seconds]).as_matrix(), start.position
    )


def test_scenes_without_planes_give_a_status_and_no_plane(rig):
    rig.start(lossless=True)
    black = np.zeros((240, 320), np.uint8)
    dot = cv2.circle(black.copy(), (100, 100), 4, 255, -1)
    rotating = replace(MONO, path=turning, moving_object=False)
    runs = {
        "black": [changed(mono(index), image=black) for index in range(2)],
        "one keypoint": [changed(mono(index), image=dot) for index in range(2)],
        "identical": [changed(mono(index), image=mono(0)[0].image) for index in range(2)],
        "rotation": [rotating.frames(index) for index in range(8)],
    }
    for name, captures in runs.items():
        before = len(rig.received["structures"])
        for frames in captures:  # each run's stamps start anew, which resets the node
            rig.send(frames)
        for result in rig.results(before + len(captures) - 1)[before:]:
            blank = name in ("black", "one keypoint")
            assert result.status == ("too_few_matches" if blank else "no_parallax"), name
            assert [each.plane for each in result.structures] == ([] if blank else [None]), name


def test_stereo_without_depth_gives_no_plane(rig):
    rig.start(mode="stereo")
    assert answer(rig, changed(stereo(0), image=np.zeros((240, 320), np.uint8))).status == "too_few_matches"
    assert not metric_planes(answer(rig, changed(stereo(0), image=stereo(0)[0].image)))


@pytest.mark.parametrize("h33", [-0.05, 0.0, 0.05])
def test_a_homography_whose_last_entry_is_near_zero(rig, h33):
    """The camera turns so far that the corner of its first image lies about 90 degrees off its new axis."""
    scene = replace(MONO, size=(640, 480), moving_object=False)
    (frame,) = scene.frames(0)
    focal, centre = 150.0, np.array([319.5, 239.5])
    intrinsics = np.array([[focal, 0, centre[0]], [0, focal, centre[1]], [0, 0, 1]])
    corner = np.append(-centre / focal, 1)
    axis = np.cross([0, 0, 1], corner) / np.linalg.norm(corner[:2])
    angle = np.arccos(h33 / np.linalg.norm(corner)) - np.arctan(np.linalg.norm(corner[:2]))
    rotation, normal, step = (
        Rotation.from_rotvec(angle * axis).as_matrix(),
        np.array([0, 0, 1.0]),
        np.array([0.2, 0, 0]),
    )
    step = step - rotation[2] * (rotation[2] @ step)
    step[2] = 0  # leaves the last row to the rotation
    truth = intrinsics @ (rotation + np.outer(step, normal)) @ np.linalg.inv(intrinsics)
    assert truth[2, 2] == pytest.approx(h33, abs=1e-9)

    projection = np.hstack([intrinsics, np.zeros((3, 1))])
    info = replace(frame.camera_info, k=tuple(intrinsics.ravel()), p=tuple(projection.ravel()))
    second = cv2.warpPerspective(frame.image, truth, (640, 480))
    rig.start(lossless=True)
    for stamp, image in enumerate([frame.image, second], 1):
        rig.send(changed(stamped([frame], stamp * 10**8), image=image, camera_info=info))
    (result,) = rig.results(1)
    found = result.structures[0]
    assert all(np.isfinite(each.matrix).all() for each in result.structures)
    assert np.isfinite(result.residuals).all()
    assert abs(np.sum(found.matrix * truth)) / np.linalg.norm(found.matrix) / np.linalg.norm(truth) > 0.9999
    for plane in [each.plane for each in result.structures if each.plane and each.plane.reliable]:
        assert plane.normal @ rotation @ normal > np.cos(np.radians(5))


def test_mask_and_max_image_size_keep_the_input_pixels(rig, tmp_path):
    scene = replace(STEREO, size=(1280, 960))
    mask = np.full((960, 1280), 255, np.uint8)
    mask[:, :400] = 0
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    rig.start(mode="stereo", max_image_size=480, mask=tmp_path / "mask.png")
    result = answer(rig, scene.frames(0))
    inliers = result.labels > 0
    assert result.points1[:, 0].min() >= 400
    assert result.points1[:, 0].max() > 1200
    errors = np.linalg.norm(
        scene.transfer(0, result.points1[inliers], 0, 1) - result.points2[inliers], axis=1
    )
    assert np.median(errors) < 0.5
