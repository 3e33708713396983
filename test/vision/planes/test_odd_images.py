"""The plane stage on knocked rigs, and on images that hold little or nothing."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from benchmarks.planes.rooms import knocked
from benchmarks.planes.stereo_checks import degrees_between, reliable, run
from benchmarks.planes.stereo_variants import cropped
from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline

ROOM = Scene(stereo=True, noise=2.0)
MODES = "stereo", "sequential"


@cache
def room_frames():
    return [ROOM.frames(index) for index in range(0, 8, 2)]


def results_of(scene, mode, change=lambda image: image, **parameters):
    pipeline, count = Pipeline(Config(mode=mode, **parameters)), 2 if mode == "stereo" else 1
    captures = (scene.frames(index)[:count] for index in range(0, 12, 6 if mode == "stereo" else 2))
    results = (pipeline.process(*(replace(f, image=change(f.image)) for f in frames)) for frames in captures)
    return [result for result in results if result]


@pytest.mark.parametrize(("drop", "roll"), [(0, 0), (1, 0), (-1.5, 0), (0, 0.3), (0.8, -0.2)])
def test_a_knock_is_measured_corrected_and_reported(drop, roll):
    (result,) = run([knocked(ROOM.frames(0), drop, roll)])
    assert result.misalignment.drop == pytest.approx(drop, abs=0.1)
    assert np.degrees(result.misalignment.roll) == pytest.approx(roll, abs=0.03)
    assert ["misaligned" in doubt for doubt in result.doubts] == [True] * bool(drop or roll)
    for truth in (truth for truth in ROOM.planes(0) if truth.coverage > 0.15):
        assert min(degrees_between(found.plane.normal, truth.normal) for found in reliable(result)) < 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "size", [(1, 1), (9, 9), (31, 40), (33, 33), (300, 12), (12, 300), (300, 30), (300, 33), (33, 300)]
)
def test_tiny_images_give_a_result_and_no_wrong_plane(mode, size):
    pipeline, count = Pipeline(Config(mode=mode)), 2 if mode == "stereo" else 1
    results = [pipeline.process(*cropped(frames[:count], 250, 150, *size)) for frames in room_frames()][1:]
    assert all(results)
    for found in reliable(results[-1]):
        assert min(degrees_between(found.plane.normal, truth.normal) for truth in ROOM.planes(6)) < 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("kind", ["black", "white", "noise", "masked"])
def test_images_without_a_scene_give_no_reliable_plane(mode, kind, tmp_path):
    random, parameters = np.random.default_rng(0), {}
    if kind == "masked":
        cv2.imwrite(
            path := str(tmp_path / "mask.png"), np.pad(np.full((8, 8), 255, np.uint8), ((99, 133), (99, 213)))
        )
        parameters["mask"] = path
    changes = {
        "black": np.zeros_like,
        "white": lambda image: np.full_like(image, 255),
        "noise": lambda image: random.integers(0, 256, image.shape, np.uint8),
        "masked": lambda image: image,
    }
    results = results_of(replace(ROOM, size=(320, 240)), mode, changes[kind], **parameters)
    assert results
    assert not any(map(reliable, results))


@pytest.mark.parametrize("mode", MODES)
def test_the_same_bits_on_any_number_of_threads(mode):
    runs, usual = [], cv2.getNumThreads()
    for threads in 1, 4:
        cv2.setNumThreads(threads)
        last = results_of(ROOM, mode)[-1]
        runs.append([last.labels.tobytes(), *(found.plane.covariance.tobytes() for found in reliable(last))])
    cv2.setNumThreads(usual)
    assert len(runs[0]) > 2
    assert runs[0] == runs[1]
