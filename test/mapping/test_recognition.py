"""One camera's structures that are no planes by themselves, but lie on a surface of the map."""

from dataclasses import replace

import numpy as np
import pytest
from box_world import Run, looking, result_of, sidling, wall

WALL = wall(2, (-1, 1), (0.3, 1.7))
POSE = looking(pitch=0)


def mapped(reliable=True):
    run = Run()
    for pose in sidling(8, pitch=0):
        result = result_of([WALL], pose, stereo=False)
        (own,) = result.structures
        last = run.add(
            replace(result, structures=(replace(own, plane=replace(own.plane, reliable=reliable)),))
        )
    return run, last.structures[0].id


def seam(faces, measured=np.s_[:, 80], **plane):
    """The structure is one column of matches. Only the `measured` cells have a depth."""
    result = result_of(faces, POSE, stereo=False)
    smooth = np.zeros(result.depth.inverse.shape, bool)
    smooth[measured] = smooth[:, 80] = True
    smooth &= np.isfinite(result.depth.inverse)
    own = result.structures[0]
    thin = replace(own.plane, reliable=False, solid=False, boundary=np.empty((0, 3)), **plane)
    return replace(
        result,
        labels=result.labels * (result.points2[:, 0] == 320) * (result.labels == 1),
        structures=(replace(own, plane=thin),),
        depth=replace(result.depth, smooth=smooth),
    )


def test_a_seam_gets_the_plane_the_extent_and_the_id_of_its_wall():
    run, id = mapped()
    (found,) = run.add(seam([WALL])).structures
    assert (found.id, found.plane.reliable) == (id, True)
    assert (*found.plane.normal, found.plane.distance) == pytest.approx((0, 0, 1, 2), abs=1e-3)
    assert np.ptp(found.plane.boundary[:, :2], axis=0) == pytest.approx((2, 1.4), abs=0.15)
    assert np.ptp(found.outline, axis=0) == pytest.approx((400, 280), abs=30)


def test_what_now_stands_before_the_wall_is_left_out():
    run, _ = mapped()
    (found,) = run.add(seam([WALL, wall(1.5, (0.5, 1), (0, 2))], np.s_[:, :])).structures
    assert found.plane.reliable and found.plane.boundary[:, 0].min() > -0.5 * 2 / 1.5


@pytest.mark.parametrize(
    ("reliable", "result"),
    [
        (True, seam([wall(1.9, (-1, 1), (0.3, 1.7))])),
        (True, seam([wall(2, (-0.1, 0.1), (0.3, 1.7)), wall(3)], np.s_[:, :])),
        (True, seam([WALL], doubted=True)),
        (False, seam([WALL])),
    ],
    ids=["it lies before the wall", "the wall has gone", "a doubt stands", "the surface was never reliable"],
)
def test_it_stays_unreliable_if(reliable, result):
    run, _ = mapped(reliable)
    assert not run.add(result).structures[0].plane.reliable
