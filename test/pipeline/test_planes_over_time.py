"""What earlier pairs add to a plane: its standing, and an average where poses are rough."""

from dataclasses import replace

import numpy as np
import pytest

from imaxfs_ros.pipeline.checking import POSE_PROVEN, Verdicts
from imaxfs_ros.pipeline.plane_memory import PlaneMemory, Travel, with_odometry_error
from imaxfs_ros.pipeline.plane_standing import GRACE, PlaneStanding
from imaxfs_ros.pipeline.result import PairResult, Plane, Status, TrackedStructure
from imaxfs_ros.pipeline.sequential import POSE_DISAGREES
from imaxfs_ros.vision.frame import Header, Pose

CORNERS = np.array([[-0.2, -0.2, 1], [0.2, -0.2, 1], [0, 0.2, 1]])


def wall(distance=2.0, tilt=0.0, sigma=3.0, reliable=True):
    """Tilt and its sigma are in degrees."""
    normal = np.array([np.sin(np.radians(tilt)), 0, np.cos(np.radians(tilt))])
    covariance = np.diag([np.radians(sigma) ** 2 / 2] * 2 + [0, 1e-5])
    boundary = CORNERS * distance / (CORNERS @ normal)[:, None]
    return Plane(normal, distance, True, reliable, covariance, boundary.mean(axis=0), boundary, 100)


def result_of(plane, matches=500):
    structures = (TrackedStructure(1, "homography", np.eye(3), 0.1, 100, True, plane),) if plane else ()
    return PairResult(Status.OK, *[Header(0)] * 3, structures=structures, labels=np.zeros(matches, np.int32))


def standings(*planes, matches=500, rough=False):
    standing = PlaneStanding()
    results = [standing.judged(result_of(plane, matches), None, rough) for plane in planes]
    return [any(each.plane.reliable for each in result.structures) for result in results]


def test_a_marginal_plane_needs_a_second_sighting_but_in_a_first_pair():
    assert standings(wall()) == [True]
    assert standings(None, wall(), wall()) == [False, False, True]
    assert standings(None, wall(), wall(tilt=10)) == [False, False, False]
    assert standings(None, wall(sigma=0.5)) == [False, True]
    assert standings(None, wall(sigma=0.5), matches=5000) == [False, False]


def test_a_small_plane_needs_four_sightings_running():
    assert standings(None, *[wall()] * 5, matches=5000) == [False] * 4 + [True] * 2
    assert not any(standings(None, *[wall()] * 3, *[wall(tilt=10)] * 3, matches=5000))


def test_with_rough_poses_only_a_large_plane_is_reliable():
    assert standings(wall(), wall(), rough=True) == [True, True]
    assert standings(wall(), wall(), matches=5000) == [True, True]
    assert standings(wall(), wall(), matches=5000, rough=True) == [False, False]


def test_a_reliable_plane_outlasts_a_few_weak_pairs_but_no_doubt():
    weak = wall(reliable=False)
    assert standings(wall(), *[weak] * (GRACE + 1)) == [True] * (GRACE + 1) + [False]
    assert standings(wall(), wall(tilt=10, reliable=False)) == [True, False]
    assert standings(wall(), wall().withheld()) == [True, False]


@pytest.mark.parametrize(("miss", "worst"), [(0.0, 0.02), (0.001, 0.005)])
def test_planes_are_averaged_only_where_poses_are_rough(miss, worst):
    memory, errors = PlaneMemory(), []
    for step in range(40):
        truth, travel = 2 - 0.01 * step, Travel(Pose(np.eye(3), np.array([0, 0, 0.01 * step])), 8, miss, 0.0)
        plane = wall(truth + 0.02 * (-1) ** step)
        plane = replace(plane, covariance=plane.covariance + np.diag([0, 0, 0, 0.02**2]))
        errors.append(abs(memory.steadied(result_of(plane), travel).structures[0].plane.distance - truth))
    assert worst / 4 < max(errors[20:]) <= worst + 1e-9


@pytest.mark.parametrize(
    ("jump", "suspected", "reliable"), [(0, 0.05, True), (0.1, 0.05, False), (0.1, 0, False)]
)
def test_the_travel_is_trusted_as_far_as_distances_repeat(jump, suspected, reliable):
    memory, travel = PlaneMemory(), Travel(Pose(np.eye(3), np.zeros(3)), 4, 0.0, 0.0)
    for step in range(12):
        result = replace(result_of(wall(2 + 2 * jump * (-1) ** step, sigma=1)), travel_error=suspected)
        plane = memory.steadied(result, travel).structures[0].plane
    assert plane.reliable == reliable


@pytest.mark.parametrize(("error", "reliable"), [(0.02, True), (0.1, False)])
def test_odometry_error_widens_the_distance(error, reliable):
    plane = with_odometry_error(result_of(wall()), error).structures[0].plane
    assert plane.covariance[3, 3] == pytest.approx(1e-5 + (2 * error) ** 2)
    assert plane.reliable == reliable


@pytest.mark.parametrize(("agreeing", "warned"), [(0, [1, 1]), (3, [1, 1]), (POSE_PROVEN, [0, 1])])
def test_one_odd_pair_casts_no_doubt_on_a_proven_pose(agreeing, warned):
    verdicts, odd = Verdicts(), replace(result_of(replace(wall(), metric=False)), doubts=(POSE_DISAGREES,))
    results = [verdicts.applied(each, ()) for each in [result_of(wall())] * agreeing + [odd] * 2]
    assert [len(each.doubts) for each in results[-2:]] == warned
