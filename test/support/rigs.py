"""A bare room seen through any lens, and recorded as drivers publish it.

The world frame has x forward, y left and z up. A path gives the optical frame's pose at a time.
"""

import functools
from dataclasses import dataclass, replace

import cv2
import numpy as np
from offline_runs import imaxfs, records
from scipy.spatial.transform import Rotation

from benchmarks.common import recordings
from imaxfs_ros.pipeline.poses import OPTICAL_IN_BODY
from imaxfs_ros.vision.frame import CameraInfo, Pose

NORMALS = np.array([[0, 0, -1], [1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [-1, 0, 0]])
DISTANCES = np.array([0.0, 3.5, 1.6, 2.6, 2.8, 3.0])
START_NS = 100 * 10**9
RATE = 10


def ns(seconds):
    return START_NS + round(seconds * 1e9)


def pose(x=0.0, y=0.0, z=0.0, degrees=(0, 0, 0)):
    return Pose(Rotation.from_euler("xyz", degrees, degrees=True).as_matrix(), np.array([x, y, z], float))


BESIDE = pose(0.12)
MOUNT = pose(0.6, 0, 1.0, (0, 15, -70)) @ OPTICAL_IN_BODY  # on the robot's nose, looking to its right


def standing(_seconds):
    return pose(0, 0, 1.0, (0, 15, 10)) @ OPTICAL_IN_BODY


def sliding(seconds):
    return pose(0.2 * seconds, -0.8 * seconds, 1.0, (0, 15, 10)) @ OPTICAL_IN_BODY


def turning(seconds):
    return pose(0, -0.3 * seconds, 1.0, (0, 15, 20 - 25 * seconds)) @ OPTICAL_IN_BODY


def base(seconds):
    """A robot that drives a curve."""
    turned = 0.5 * seconds
    curve = pose(1.2 * np.sin(turned), 1.2 * (1 - np.cos(turned)), 0, (0, 0, np.degrees(turned)))
    return pose(0.5, 0.5, 0, (0, 0, 50)) @ curve


def on_the_robot(seconds):
    return base(seconds) @ MOUNT


@dataclass(frozen=True)
class Lens:
    focal: float = 420.0
    size: tuple = (640, 480)
    model: str = "plumb_bob"
    d: tuple = (0.0,) * 5

    @property
    def k(self):
        cx, cy = (np.array(self.size) - 1) / 2
        return np.array([[self.focal, 0, cx], [0, self.focal, cy], [0, 0, 1]])

    def info(self, baseline=0.0, **changes):
        p = np.column_stack([self.k, [-self.focal * baseline, 0, 0]])
        matrices = (tuple(matrix.ravel().tolist()) for matrix in (self.k, np.eye(3), p))
        return replace(CameraInfo(*self.size, self.model, self.d, *matrices), **changes)

    def pair(self, **changes):
        return self.info(**changes), self.info(0.12, **changes)


PINHOLE = Lens()
BARREL = Lens(d=(-0.25, 0.06, 0.0, 0.0, 0.0))
FISHEYE = Lens(286.0, model="equidistant", d=(-0.007, 0.044, -0.041, 0.008))


@functools.cache
def _rays(lens):
    """Through a grid twice as fine as the pixels."""
    v, u = (np.indices(lens.size[::-1]) - lens.k[1::-1, 2, None, None]) / lens.focal
    radius, table = np.hypot(u, v), np.linspace(0, 2.6 if lens.model == "equidistant" else 1.0, 4000)
    if lens.model == "equidistant":
        radii = table * np.polyval([*lens.d[::-1], 1], table**2)
    else:
        radii = np.tan(table) * np.polyval([*lens.d[1::-1], 1], np.tan(table) ** 2)
    angle = np.interp(radius, radii, table)
    rays = np.dstack([u * np.sin(angle) / radius, v * np.sin(angle) / radius, np.cos(angle)])
    return cv2.resize(rays.astype(np.float32), None, fx=2, fy=2)


@functools.cache
def _texture():
    random = np.random.default_rng(1)
    layers = (random.normal(size=(side, side)) for side in (48, 128, 320, 640))
    total = sum(cv2.resize(layer, (2048, 2048), interpolation=cv2.INTER_CUBIC) for layer in layers)
    return np.clip(128 + 24 * total, 10, 245).astype(np.float32)


@functools.cache
def render(lens, path, seconds, offset=(0.0,), readout=0.0):
    """`offset` are the arguments of a `pose` in the path's; `readout` is a rolling shutter's time."""
    rays, bands = _rays(lens), []
    for rows in np.array_split(np.arange(len(rays)), 240 if readout else 1):
        at = path(seconds + readout * (rows.mean() / len(rays) - 0.5)) @ pose(*offset)
        world = rays[rows] @ np.float32(at.rotation.T)
        nearness = world @ np.float32(NORMALS.T / (DISTANCES - NORMALS @ at.position))
        wall = nearness.argmax(axis=2)[..., None]
        points = np.float32(at.position) + world / np.take_along_axis(nearness, wall, 2)
        axis = np.abs(NORMALS).argmax(axis=1)[wall]
        a, b = (np.take_along_axis(points, (axis + k) % 3, 2) * 220 + 311 * wall for k in (1, 2))
        bands.append(cv2.remap(_texture(), np.float32(a % 2047), np.float32(b % 2047), cv2.INTER_LINEAR))
    image = cv2.resize(np.vstack(bands), lens.size, interpolation=cv2.INTER_AREA)
    noise = np.random.default_rng(round(1e3 * (seconds + abs(offset[0])))).normal(0, 1.5, image.shape)
    return np.clip(np.rint(image + noise), 0, 255).astype(np.uint8)


def shot(topic, seconds, frame_id, pixels, info):
    """The entries of one frame."""
    encoding = {"uint8": "mono8", "uint16": "mono16", "float32": "32FC1"}[pixels.dtype.name]
    entries = [(topic, ns(seconds), recordings.image(pixels, ns(seconds), frame_id, encoding))]
    if info is not None:
        beside = topic.rpartition("/")[0] + "/camera_info"
        entries.insert(0, (beside, ns(seconds), recordings.camera_info(info, ns(seconds), frame_id)))
    return entries


def stereo(lens=PINHOLE, infos=None, path=standing, right=(0.12,), name="image_rect", late=0.0, lag=None):
    """The right camera exposes `late`, and its stamps say `lag`."""
    entries, lag = [], late if lag is None else lag
    left_info, right_info = infos or lens.pair()
    for seconds in np.arange(3) / RATE:
        pixels = render(lens, path, seconds), render(lens, path, seconds + late, right)
        entries += shot(f"/left/{name}", seconds, "left_optical", pixels[0], left_info)
        entries += shot(f"/right/{name}", seconds + lag, "right_optical", pixels[1], right_info)
    return entries


def mono(lens=PINHOLE, info=True, path=sliding, name="image_raw", readout=0.0, change=None, frames=5):
    entries = []
    for index in range(frames):
        pixels = render(lens, path, index / RATE, readout=readout)
        pixels = change(pixels, index) if change else pixels
        stated = lens.info() if info is True else info
        entries += shot(f"/camera/{name}", index / RATE, "camera_optical", pixels, stated)
    return entries


TICKS = np.arange(-0.093, 0.6, 0.02)  # never a frame's stamp


def odometry(path=sliding, child="camera_optical"):
    return [("/odom", ns(tick), recordings.odometry(path(tick), ns(tick), child)) for tick in TICKS]


def moving(parent, child, path):
    return [("/tf", ns(tick), recordings.transforms(ns(tick), (parent, child, path(tick)))) for tick in TICKS]


def fixed(*links):
    return [("/tf_static", ns(-0.1), recordings.transforms(0, *links))]


def in_order(entries):
    return sorted(entries, key=lambda entry: entry[1])


def yaml_of(info):
    """As camera_calibration writes it."""
    text = f"image_width: {info.width}\nimage_height: {info.height}\ncamera_name: narrow_stereo\n"
    text += f"distortion_model: {info.distortion_model}\n"
    names = "camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix"
    for name, rows, values in zip(names, (3, 1, 3, 3), (info.k, info.d, info.r, info.p), strict=True):
        text += f"{name}:\n  rows: {rows}\n  cols: {len(values) // rows}\n  data: {list(values)}\n"
    return text


def replayed(folder, entries, *flags):
    """The run of `imaxfs bag`, with its records."""
    if any(topic == "/odom" for topic, _, _ in entries):
        flags += ("--pose", "/odom")
    bag = recordings.write_ros2(folder / "bag", in_order(entries))
    run = imaxfs("bag", bag, "--out", folder / "out", *flags)
    run.records = records(folder / "out")
    return run


def planes_of(record):
    """Those that a mapper would use."""
    planes = (structure.get("plane") for structure in record["structures"])
    return [plane for plane in planes if plane and plane["reliable"] and plane["metric"]]


def error_of(normal, distance, at):
    """From the nearest wall: the larger of the tilt in degrees and the distance's error in per cent."""
    tilts = np.degrees(np.arccos(np.clip(NORMALS @ at.rotation @ normal, -1, 1)))
    return np.maximum(tilts, 100 * np.abs(distance / (DISTANCES - NORMALS @ at.position) - 1)).min()


def assert_right_planes(run, path):
    """No wrong plane, no warning, and a right plane in all but the first pair."""
    assert run.code == 0 and not run.err and len(run.records) >= 3, run.err
    for number, record in enumerate(run.records):
        stamp = record["stamp1_ns" if record["frame_id1"].startswith("left") else "stamp2_ns"]
        at = path((stamp - START_NS) / 1e9)
        errors = [error_of(plane["normal"], plane["distance"], at) for plane in planes_of(record)]
        assert max(errors, default=0) < 5 and (number == 0 or min(errors) < 3), (number, errors)


def assert_withheld(run, folder, cause):
    """No plane is offered to a mapper, and the terminal and the report say why."""
    assert run.code == 0 and run.records and not any(map(planes_of, run.records))
    assert cause in run.err and cause in (folder / "out/report.html").read_text("utf-8"), run.err
