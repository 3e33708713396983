"""Structures that need no calibration, in photographs and in a video."""

import cv2
import numpy as np
import pytest
from scipy.io import loadmat

from benchmarks.common.datasets import load_scene
from benchmarks.common.measures import sampson_distances
from benchmarks.planes.sequential_checks import played
from benchmarks.planes.sequential_planes import ROOMS
from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.pipeline import Pipeline, process_pair
from imaxfs_ros.vision.frame import Frame, Header

ROOM = ROOMS["pinhole"]


def photographs(path):
    content = loadmat(path)
    return [cv2.cvtColor(content[key], cv2.COLOR_RGB2GRAY) for key in ("img1", "img2")]


def assert_each_labelled_structure_is_found(result, path, model):
    scene = load_scene(path, model)
    labels = range(1, scene.labels.max() + 1)
    distances = np.array([sampson_distances(model, s.matrix, scene.x1, scene.x2) for s in result.structures])
    medians = np.array([np.median(distances[:, scene.labels == label], axis=1) for label in labels])
    assert len(set(medians.argmin(axis=1))) == len(labels)
    assert medians.min(axis=1).max() < 2


def test_a_moving_object_keeps_its_id():
    ids, pipeline = [], Pipeline(Config(model="affine_fundamental"))
    for index, result in enumerate([pipeline.process(frame) for frame in played(ROOM, 30)][10:], 10):
        on_box = ROOM.surface_ids(index, result.points2) > 6
        label, background = (np.bincount(result.labels[part]).argmax() for part in (on_box, ~on_box))
        if label not in (0, background):
            ids.append(result.structures[label - 1].id)
    assert len(ids) >= 18
    assert len(set(ids)) == 1


@pytest.mark.parametrize("matcher", ["sift", "orb"])
@pytest.mark.parametrize(
    ("name", "model"),
    [("adelaide_homography/library", "homography"), ("adelaide_motion/cubetoy", "affine_fundamental")],
)
def test_both_labelled_structures_are_found_in_the_photographs(data_dir, name, model, matcher):
    path = data_dir / f"{name}.mat"
    result = process_pair(*photographs(path), Config(model=model, matcher=matcher))
    assert_each_labelled_structure_is_found(result, path, model)


@pytest.mark.parametrize("name", ["neem", "unihouse"])
def test_a_jump_that_some_tracks_survive_loses_no_plane(data_dir, name):
    path, pipeline = data_dir / f"adelaide_homography/{name}.mat", Pipeline(Config())
    for second, image in enumerate(photographs(path), 1):
        result = pipeline.process(Frame(image, Header(second * 10**9)))
    assert_each_labelled_structure_is_found(result, path, "homography")
