from dataclasses import replace

import numpy as np
import pytest
from box_world import CAMERA

from imaxfs_ros.config import Config
from imaxfs_ros.vision.camera.view import Viewer
from imaxfs_ros.vision.depth.guided import guided_matches
from imaxfs_ros.vision.depth.two_views import TwoViews
from imaxfs_ros.vision.frame import Frame

VIEWS = TwoViews(CAMERA, np.array([-1.0, 0, 0]), np.eye(3), 0.0, 40.0)
SLANT = np.array([0.3, 0.0, -60.0])
X = np.arange(640.0)


def view(x, mask=None):
    """A blank wall with a seam, whose columns lie at `x` in the first frame."""
    image = np.tile(np.rint(150 - 60 * np.exp(-(((x - 300) / 3) ** 2))).astype(np.uint8), (480, 1))
    return replace(Viewer(Config()).views([Frame(image)])[0], camera=CAMERA, mask=mask)


def matched(points, error, mask=None):
    frames = view(X), view((X + SLANT[2]) / (1 - SLANT[0]), mask)
    slants = np.tile(SLANT + np.array([0, 0, error]), (len(points), 1))
    return guided_matches(frames, VIEWS, np.array(points, float), slants)


@pytest.mark.parametrize("error", [0.0, 0.7, -1.2])
def test_a_seam_is_matched_where_it_is_and_not_where_it_was_expected(error):
    found, parallax, sigmas = matched([(300, 100), (200, 100)], error)
    assert found.tolist() == [True, False]
    assert parallax == pytest.approx([30], abs=0.1) and sigmas[0] < 0.3


def test_a_plane_that_is_not_there_and_a_masked_seam_give_no_match():
    assert not matched([(300, 100)], 5.0)[0].any()
    assert not matched([(300, 100)], 0.0, np.zeros((480, 640), np.uint8))[0].any()
