import cv2
import numpy as np
import pytest
import rigs
from rigs import BARREL

from benchmarks.common.stereo_data import euroc_pairs
from imaxfs_ros.config import Config, ParameterError
from imaxfs_ros.vision.camera.calibration_file import read_calibration
from imaxfs_ros.vision.camera.calibrator import Calibrator
from imaxfs_ros.vision.camera.rig import rig_of
from imaxfs_ros.vision.frame import Frame

OST = rigs.yaml_of(BARREL.info())
RIGHT_IN_LEFT = rigs.pose(0.11, 0.002, -0.001, (0.6, -1.2, 0.5))
LENS = """camera_model: pinhole
intrinsics: [286.0, 287.0, 320.5, 238.0]
resolution: [640, 480]
"""


def matrix(pose):
    return np.block([[pose.rotation, pose.position[:, None]], [np.eye(4)[3]]])


def camchain():
    lens = LENS + "distortion_model: equidistant\ndistortion_coeffs: [-0.007, 0.044, -0.041, 0.008]\n"
    rows = "".join(f"- {row}\n" for row in matrix(RIGHT_IN_LEFT.inverse()).tolist())
    cameras = lens + "rostopic: /cam0/image_raw", f"T_cn_cnm1:\n{rows}{lens}rostopic: /cam1/image_raw"
    return "".join(f"cam{n}:\n  " + text.replace("\n", "\n  ") + "\n" for n, text in enumerate(cameras))


def sensor(in_body):
    lens = LENS + "distortion_model: radial-tangential\ndistortion_coefficients: [-0.28, 0.07, 1e-4, 2e-5]\n"
    return f"%YAML:1.0\nT_BS:\n  cols: 4\n  rows: 4\n  data: {matrix(in_body).ravel().tolist()}\n{lens}"


def saved(folder, content, name="camera.yaml"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder / name)


@pytest.mark.parametrize(
    "content",
    [
        OST,
        OST.replace("\n", "\r\n").encode("utf-8-sig"),
        OST.encode("utf-16"),
        "%YAML:1.0\n---\n" + OST.replace("matrix:", "matrix: !!opencv-matrix"),
        OST.replace("420.0", "4.2e2").replace("0.0,", "0.,\n    "),
    ],
)
def test_the_calibrators_file_in_its_forms(tmp_path, content):
    assert [each.info for each in read_calibration(saved(tmp_path, content))] == [BARREL.info()]


@pytest.mark.parametrize("kind", ["kalibr", "euroc"])
def test_a_rig_is_rectified_by_its_files_extrinsics(tmp_path, kind):
    if kind == "kalibr":
        files = saved(tmp_path, camchain()), ""
    else:
        in_body = rigs.pose(0.02, -0.06, 0.01, (1, 2, 90))
        files = saved(tmp_path, sensor(in_body)), saved(tmp_path, sensor(in_body @ RIGHT_IN_LEFT), "b.yaml")
    calibrator = Calibrator(Config(calibration_file=files[0], right_calibration_file=files[1]))
    left, right = calibrator.cameras([Frame(np.zeros((480, 640), np.uint8))] * 2, "auto")
    points = np.random.default_rng(0).uniform((-1, -1, 2), (1, 1, 4), (20, 3))
    in_right = (points - RIGHT_IN_LEFT.position) @ RIGHT_IN_LEFT.rotation
    project = cv2.fisheye.projectPoints if kind == "kalibr" else cv2.projectPoints
    d = np.array([-0.007, 0.044, -0.041, 0.008] if kind == "kalibr" else [-0.28, 0.07, 1e-4, 2e-5])
    k = np.array([[286.0, 0, 320.5], [0, 287.0, 238.0], [0, 0, 1]])
    first, second = (
        camera.undistort(project(seen[None], np.zeros(3), np.zeros(3), k, d)[0].reshape(-1, 2))
        for camera, seen in ((left, points), (right, in_right))
    )
    assert first[:, 1] == pytest.approx(second[:, 1], abs=1e-3)
    assert rig_of(left, right).triangulate(first, first[:, 0] - second[:, 0]) == pytest.approx(
        points, abs=1e-3
    )


def test_eurocs_own_files_give_its_baseline(data_dir):
    left, right = (str(data_dir / "euroc" / name / "sensor.yaml") for name in ("cam0", "cam1"))
    calibrator = Calibrator(Config(calibration_file=left, right_calibration_file=right))
    assert rig_of(*calibrator.cameras(euroc_pairs(data_dir)[0], "auto")).baseline == pytest.approx(
        0.11, abs=1e-3
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "line 1: this is not"),
        ("[image]\nwidth\n640\n", "INI form"),
        ("mode: stereo\n", "no camera_matrix"),
        (OST[: OST.index("319.5")], "line 8"),
        (OST.replace("image_height: 480\n", ""), "image_height is missing"),
        (OST.replace("[420.0, ", "[", 1), "camera_matrix needs 9 numbers, not 8"),
        (OST.replace("420.0", ".nan", 1), "line 8: camera_matrix holds '.nan'"),
        (OST.replace("-0.25, 0.06", "-0,25, 0,06"), "needs 5 numbers, not 7"),
        (OST.replace("420.0", "0"), "uncalibrated"),
        (camchain().replace("pinhole", "omni"), "'omni' is not read"),
        (camchain().replace("0.0, 1.0]", "0.0, 2.0]"), "not a rotation and a translation"),
    ],
)
def test_a_malformed_file_is_refused_with_its_name_and_cause(tmp_path, content, cause):
    with pytest.raises(ParameterError, match=f"camera.yaml.*{cause}"):
        read_calibration(saved(tmp_path, content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ParameterError, match=r"absent\.yaml cannot be read: No such file"):
        read_calibration(f"file://{tmp_path}/absent.yaml")
