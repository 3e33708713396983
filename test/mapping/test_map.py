"""The surfaces of the map, and their extents."""

from dataclasses import replace

import numpy as np
import pytest
from box_world import Face, Run, covers, level, looking, result_of, sidling, wall
from scipy.spatial.transform import Rotation

from imaxfs_ros.mapping import surfaces
from imaxfs_ros.pipeline.result import MovingObject, Odometry, Status
from imaxfs_ros.vision.frame import Pose

SIDES = [Face((-3, y, 0), (6, 0, 0), (0, 0, 2.5)) for y in (-3, 3)]
ROOM = [level(0, (-3, 3), (-3, 3)), level(2.5, (-3, 3), (-3, 3)), wall(3), wall(-3), *SIDES]
TURN = [looking(0.5 * np.cos(a), 0.5 * np.sin(a), yaw=np.degrees(a), pitch=0) for a in np.arange(0, 7, 0.3)]
CORNER = [level(0), wall(3)]


@pytest.mark.parametrize("world", [(0, 0, 0), (100, 40, -70)])
def test_a_room_is_six_planes_that_keep_their_ids_in_any_world(world):
    laid = Pose(Rotation.from_euler("xyz", world, degrees=True).as_matrix(), np.array(world) * 5e4)
    run = Run()
    results = [run.add(replace(result_of(ROOM, pose), pose=laid @ pose)) for pose in TURN]
    assert sorted(plane.kind for plane in run.planes()) == ["ceiling", "floor"] + ["wall"] * 4
    for plane in run.planes():
        assert plane.vertices @ plane.normal == pytest.approx(plane.distance, abs=1e-4)
        inside = (plane.vertices - laid.position) @ laid.rotation
        assert np.abs(inside[:, :2]).max() < 3.1 and np.ptp(inside, axis=0).min() < 1e-3
        assert plane.kind != "wall" or 13 < plane.area < 15.5
    first, last = ({each.id for each in results[index].structures} for index in (0, 21))
    assert first == last <= {plane.id for plane in run.planes()}


def test_a_doorway_is_a_hole_and_a_door_that_opens_goes():
    frame = [level(0), wall(3, (-3, -0.5)), wall(3, (0.5, 3)), wall(3, (-0.5, 0.5), (2, 2.5)), wall(6)]
    run = Run()
    run.see([*frame, wall(3, (-0.5, 0.5), (0, 2))], sidling(12, pitch=0))
    (shut,) = run.planes("wall")
    assert covers(shut, [3, 0, 1])
    run.see(frame, [looking(pitch=0)] * 20)
    (opened,) = [plane for plane in run.planes("wall") if plane.distance < 4]
    assert opened.id == shut.id and opened.area == pytest.approx(shut.area - 2, abs=0.4)
    assert [covers(opened, [3, y, 1]) for y in (-0.7, -0.4, 0, 0.4, 0.7)] == [True, False, False, False, True]


def test_what_is_hidden_later_stays():
    run = Run()
    run.see(CORNER, sidling(6))
    run.see([*CORNER, wall(1.5, (-0.5, 0.5))], sidling(30, 0.02))
    assert covers(max(run.planes("wall"), key=lambda plane: plane.distance), [3, 0, 1])


def test_a_step_of_three_centimetres_is_two_planes():
    run = Run()
    run.see([wall(1.5, (-3, 0)), wall(1.53, (0, 3))], sidling(8, 0.05, pitch=0))
    assert sorted(plane.distance for plane in run.planes()) == pytest.approx([1.5, 1.53], abs=1e-3)


@pytest.mark.parametrize("told_by", ["structure", "outline"])
def test_a_mover_never_enters(told_by):
    run, whole = Run(), np.array([[200, 0], [440, 0], [440, 400], [200, 400]])
    objects = (MovingObject(99, whole, np.zeros(2), 50),) * (told_by == "outline")
    for y in np.linspace(-0.1, 0.1, 10):  # along its own plane, which therefore stays put
        mover = replace(wall(2, (y - 0.3, y + 0.3), (0, 1.7)), moving=told_by == "structure")
        run.see([*CORNER, mover], [looking()], objects=objects)
    assert [plane.distance for plane in run.planes("wall")] == pytest.approx([3])


@pytest.mark.parametrize("odometry", [False, True])
def test_the_map_follows_a_pose_that_jumps(odometry):
    run, jump = Run(), Pose(np.eye(3), np.array([0.4, 0, 0.15]))
    ids = []
    for index, pose in enumerate(sidling(8) + sidling(8)[::-1] + sidling(8)):
        own = Odometry(pose, np.eye(6), np.zeros(6), np.eye(6)) if odometry else None
        result = replace(result_of(CORNER, pose), pose=jump @ pose if index > 7 else pose, odometry=own)
        ids.append([each.id for each in run.add(result).structures])
    assert sorted(plane.distance for plane in run.planes()) == pytest.approx([-0.15, 3.4], abs=0.01)
    assert (ids[0] == ids[-1]) == odometry


def test_a_hilly_road_is_mapped_in_pieces_and_the_oldest_are_forgotten(monkeypatch):
    def height(x):
        return 4 * np.cos(x / 40)

    monkeypatch.setattr(surfaces, "MOST_CELLS", 300_000)
    run, heights = Run(), []
    for x in np.arange(0, 300, 2.0):
        slope = (height(x + 10) - height(x + 2)) / 8
        road = level(height(x + 2) - 2 * slope, (x, x + 14), (-4, 4), rise=14 * slope)
        result = run.see([road], [looking(x, z=height(x) + 1.6, pitch=5 - np.degrees(slope))], sigma=0.005)
        heights.append(result.ground.distance)
    assert np.mean(np.abs(np.array(heights) / 1.6 - 1) < 0.08) >= 0.92
    vertices = np.vstack([plane.vertices for plane in run.planes()])
    assert np.abs(vertices[:, 2] - height(vertices[:, 0])).max() < 0.25
    assert {plane.kind for plane in run.planes()} == {"floor"}
    assert all(any(covers(plane, [x, 0, height(x)]) for plane in run.planes()) for x in range(250, 300, 7))
    assert vertices[:, 0].min() > 20


def test_the_covariance_covers_the_truth():
    rng, squares = np.random.default_rng(0), []
    for _ in range(12):
        run = Run()
        shared = rng.normal(0, 0.005, 3)
        for pose in sidling(6, pitch=0):
            tilt_y, tilt_z, shift = shared + rng.normal(0, 0.0087, 3)
            face = Face(
                (3 + 3 * shift - 3 * tilt_y - 3 * tilt_z, -3, -2), (6 * tilt_y, 6, 0), (6 * tilt_z, 0, 6)
            )
            run.see([face], [pose], sigma=0.01)
        (plane,) = run.planes()
        error = np.append(plane.normal - [1, 0, 0], plane.distance - 3)
        squares.append(error @ np.linalg.pinv(plane.covariance, 1e-8) @ error)
    assert 0.6 < np.sqrt(np.mean(squares) / 3) < 1.5


@pytest.mark.parametrize(
    ("fields", "parameters", "cause"),
    [
        ({"pose": None}, {}, "no pose"),
        ({"pose": None, "lost": "the lens is covered"}, {}, "the lens is covered"),
        ({"structures": (), "depth": None, "calibration": "there is no CameraInfo"}, {}, "no CameraInfo"),
        ({"structures": (), "status": Status.NO_PARALLAX}, {}, "must travel"),
        ({"stereo": False}, {"odometry_error": 0.1}, "odometry_error"),
        ({}, {"find": "objects"}, "find"),
    ],
)
def test_an_empty_map_says_why(fields, parameters, cause):
    run = Run(**parameters)
    results = [run.add(replace(result_of(CORNER, pose), **fields)) for pose in sidling(3)]
    assert cause in results[-1].why_no_map and cause in run.step.plane_map().why_empty and not run.planes()


def test_one_frame_is_not_yet_a_map():
    run = Run()
    assert run.see(CORNER, [looking()]).why_no_map == ""
    assert "enough frames" in repr(run.step.plane_map())


def test_another_world_frame_starts_another_map():
    run = Run()
    run.see(CORNER, sidling(4), world_frame="imaxfs_odom")
    run.see([wall(2)], sidling(4), world_frame="map")
    assert run.step.plane_map().header.frame_id == "map" and len(run.planes()) == 1


def test_of_two_parts_of_a_surface_the_better_known_has_its_id():
    run, known, new = Run(), wall(3, (-3, 0.5)), wall(3, (0.5, 3))
    (before,) = run.see([known], sidling(6, pitch=0)).structures
    first, second = run.see([new, known], [looking(pitch=0)]).structures
    assert second.id == before.id != first.id


@pytest.mark.parametrize(("views", "planes"), [(7, 0), (12, 1)])
def test_what_is_never_reliable_by_itself_must_linger_to_be_published(views, planes):
    run = Run()
    for pose in sidling(views, 0.15, pitch=0):
        result = result_of([wall(3)], pose)
        weak = [
            replace(each, plane=replace(each.plane, reliable=False, solid=True)) for each in result.structures
        ]
        run.add(replace(result, structures=tuple(weak)))
    assert len(run.planes()) == planes
