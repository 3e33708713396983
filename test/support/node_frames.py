"""Frames for the node's tests, and the library's answers to them."""

import functools
from dataclasses import asdict, replace

import numpy as np

from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.frame import Header

MONO = Scene(size=(320, 240), noise=1.0, rate=10.0)
STEREO = replace(MONO, stereo=True)


@functools.cache
def mono(index):
    return MONO.frames(index)


@functools.cache
def stereo(index):
    return STEREO.frames(index)


def changed(frames, **fields):
    return [replace(frame, **fields) for frame in frames]


def stamped(frames, *stamps):
    """One stamp for all frames, or one each."""
    stamps = stamps * len(frames) if len(stamps) == 1 else stamps
    return [
        replace(frame, header=Header(stamp, frame.header.frame_id))
        for frame, stamp in zip(frames, stamps, strict=True)
    ]


def library_results(captures, pose=False, **parameters):
    pipeline = Pipeline(Config(mode="stereo" if len(captures[0]) == 2 else "sequential", **parameters))
    unused = {} if pose else {"pose": None}
    results = [pipeline.process(*changed(frames, topic="image", **unused)) for frames in captures]
    return [result for result in results if result is not None]


def content(result):
    """All of a result that messages carry, but for headers, timings and ids."""
    structures = []
    for each in result.structures:
        plane = each.plane and {**asdict(each.plane), "boundary": each.plane.boundary.astype(np.float32)}
        if plane:
            del plane["solid"], plane["doubted"]  # the grounds for `reliable`, which no output carries
        fields = ("model", "matrix", "inlier_scale", "inlier_count", "optimal")
        structures.append({"plane": plane, **{name: getattr(each, name) for name in fields}})
    fields = (
        "status",
        "calibration",
        "points1",
        "points2",
        "scores",
        "labels",
        "residuals",
        "solves_cut_short",
    )
    return {"structures": structures, **{name: getattr(result, name) for name in fields}}


def assert_same_content(found, expected):
    assert expected.structures
    np.testing.assert_equal(content(found), content(expected))


def assert_identical(found, expected):
    def identity(result):
        tracks = [(each.id, each.moving) for each in result.structures]
        return result.header1, result.header2, result.plane_header, tracks

    assert any(result.structures for result in expected)
    assert list(map(identity, found)) == list(map(identity, expected))
    np.testing.assert_equal(list(map(content, found)), list(map(content, expected)))


def metric_planes(result):
    return [each.plane for each in result.structures if each.plane is not None and each.plane.metric]


def own_lines(output):
    """Cyclone DDS prints one when it is held to loopback."""
    return [line for line in output.splitlines() if "is not multicast-capable" not in line]
