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

ROOM = ROOMS["pinhole"]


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
    scene, content = load_scene(path, model), loadmat(path)
    images = [cv2.cvtColor(content[key], cv2.COLOR_RGB2GRAY) for key in ("img1", "img2")]
    result = process_pair(*images, Config(model=model, matcher=matcher))
    distances = np.array([sampson_distances(model, s.matrix, scene.x1, scene.x2) for s in result.structures])
    medians = np.array([np.median(distances[:, scene.labels == label], axis=1) for label in (1, 2)])
    assert len(set(medians.argmin(axis=1))) == 2
    assert medians.min(axis=1).max() < 2
