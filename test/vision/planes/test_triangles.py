import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from imaxfs_ros.vision.planes.triangles import triangles_of


@pytest.mark.parametrize("seed", range(20))
def test_triangles_fill_a_notched_polygon_and_face_the_viewer(seed):
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 4 + 2 * seed, endpoint=False)
    radii = random.uniform(0.2, 1, len(angles))
    area = radii @ np.roll(radii, 1) * np.sin(angles[1]) / 2
    turn = Rotation.from_rotvec(random.normal(size=3)).as_matrix()
    corners = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), np.full_like(radii, 3)]) @ turn
    facing = turn[2] * random.choice([-1, 1])
    a, b, c = corners[triangles_of(corners, facing)].transpose(1, 0, 2)
    areas = np.cross(b - a, c - a) @ facing / 2
    assert areas.min() >= 0
    assert areas.sum() == pytest.approx(area)
