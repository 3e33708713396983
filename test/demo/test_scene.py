import cv2
import numpy as np
import pytest

from imaxfs_ros.demo import lens
from imaxfs_ros.demo.scene import Scene

MODELS = ["plumb_bob", "rational_polynomial", "equidistant"]


def grid(step=16):
    return np.mgrid[40:600:step, 40:440:step].reshape(2, -1).T.astype(float)


@pytest.mark.parametrize("model", MODELS)
def test_lens_agrees_with_opencv(model):
    info = Scene(distortion=model).camera_info()
    pixels = np.vstack([grid(), [[0, 0], [639, 479]]])
    rays = np.column_stack([lens.rays_of(info, pixels), np.ones(len(pixels))])
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    projected, _ = project(rays[None], np.zeros(3), np.zeros(3), np.reshape(info.k, (3, 3)), np.array(info.d))
    assert np.abs(projected.reshape(-1, 2) - pixels).max() < 1e-3


@pytest.mark.parametrize("model", ["", *MODELS])
def test_images_show_the_true_disparity(model):
    scene = Scene(stereo=True, distortion=model)
    left, right = scene.frames(7)
    truth = scene.transfer(7, grid(), 7, to_camera=1)
    tracked, _, _ = cv2.calcOpticalFlowPyrLK(
        left.image, right.image, np.float32(grid()), None, winSize=(11, 11), maxLevel=4
    )
    error = tracked - truth
    assert np.median(np.linalg.norm(error, axis=1)) < 0.15
    assert np.abs(np.median(error, axis=0)).max() < 0.02


def test_three_planes_and_the_box_stay_in_view():
    scene = Scene(size=(160, 120))
    for index in range(0, 1500, 37):
        planes = scene.planes(index)
        assert sorted(p.name for p in planes if p.coverage > 0.15) == ["floor", "left wall", "right wall"]
        assert sum(p.coverage for p in planes if p.moving) > 0.02


def test_points_lie_on_the_plane_that_their_id_names():
    scene = Scene(distortion="plumb_bob", stereo=True)
    points, ids = scene.points(40, grid()), scene.surface_ids(40, grid())
    planes = {plane.id: plane for plane in scene.planes(40)}
    assert len(set(ids)) >= 4
    for point, surface in zip(points, ids, strict=True):
        assert planes[surface].normal @ point == pytest.approx(planes[surface].distance)
    pose = scene.pose(40)
    assert np.abs((points @ pose.rotation.T + pose.position)[ids == 6, 2]).max() < 1e-9


def test_a_frame_depends_on_its_index_and_seed_alone():
    scene = Scene(noise=2.0)
    first = scene.frames(3)[0].image
    scene.frames(9)
    assert np.array_equal(first, Scene(noise=2.0).frames(3)[0].image)
    assert not np.array_equal(first, Scene(noise=2.0, seed=1).frames(3)[0].image)
    assert np.std(first - Scene().frames(3)[0].image.astype(float)) == pytest.approx(2.0, rel=0.1)
