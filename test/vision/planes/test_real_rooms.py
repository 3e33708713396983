"""A guard on a few real scenes. The benchmark `real_planes` measures them all."""

import numpy as np
import pytest

from benchmarks.maps.maps import ONE_CAMERA, scored
from benchmarks.odometry.clips import read_clip
from benchmarks.planes.plane_score import PlaneScore, score_planes
from benchmarks.planes.real_planes import metric_planes, reaches
from benchmarks.planes.rooms import ROOM_SETS, knocked
from benchmarks.planes.sequential_checks import kitti_drive
from benchmarks.planes.steadiness import steadiness
from benchmarks.planes.stereo_checks import DOWN, degrees_between, reliable, run
from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.pipeline import Pipeline


@pytest.fixture(scope="module")
def middlebury(data_dir):
    wanted = "Adirondack", "Jadeplant", "Playtable"
    return {shot.name: shot for shot in ROOM_SETS["middlebury"].shots(data_dir) if shot.name in wanted}


def stereo_score(shots, knock=None):
    results = (run([knocked(shot.frames, *knock) if knock else shot.frames])[0] for shot in shots)
    scores = (
        score_planes(shot.truth, metric_planes(each)) for shot, each in zip(shots, results, strict=True)
    )
    return sum(scores, PlaneScore())


def test_stereo_finds_most_planes_with_an_honest_and_useful_covariance(middlebury):
    score = stereo_score(middlebury.values())
    assert reaches(score, (60, 60, 10, 75))
    assert np.median(score.sigmas) < 3 * np.median(score.angles) < 3


def test_a_knocked_rig_keeps_its_planes(middlebury):
    assert reaches(stereo_score(middlebury.values(), (1.0, 0.0)), (60, 60, 10, 70))


def test_centres_far_apart_are_not_swapped_cameras(middlebury):
    (result,) = run([middlebury["Jadeplant"].frames])
    assert result.doubts == ()
    assert sum(plane.reliable for plane in metric_planes(result)) >= 3


def test_trees_and_bushes_are_no_planes(data_dir):
    shots = read_clip(data_dir / "stereo_video/oncoming", 49)
    for index in (0, 18, 42, 48):  # in which nothing upright is flat to the right of the road
        (result,) = run([shots[index].frames])
        upright = [each.plane for each in reliable(result) if degrees_between(each.plane.normal, DOWN) > 25]
        assert reliable(result) and all(plane.centroid[0] < 0 for plane in upright), index


def test_one_camera_in_the_corridor(data_dir):
    shots, pipeline = list(ROOM_SETS["corridor"].shots(data_dir)), Pipeline(Config())
    results = [pipeline.process(*shot.frames) for shot in shots]
    judged = [(shot, each) for shot, each in zip(shots, results, strict=True) if shot.depth is not None]
    score = sum((score_planes(shot.truth, metric_planes(each)) for shot, each in judged), PlaneScore())
    assert reaches(score, (48, 32, 10, 70))
    assert not any(each.doubts for each in results[1:])
    assert not any(each.objects for each in results[1:])  # a door frame above a wide floor is none
    steady = steadiness([shot.frames[0] for shot in shots], results)
    assert (steady.drop_outs < 25, steady.id_changes < 5) == (True, True)


def test_a_faint_floor_is_found(data_dir):
    (shot,) = (each for each in ROOM_SETS["eth3d"].shots(data_dir) if each.name == "delivery_area_2l")
    score = stereo_score([shot])
    assert score.covers[np.argmax(score.areas)] > 0.3 and score.wrong == 0


def test_a_hand_held_camera_with_rough_poses_gets_a_map(data_dir):
    with pytest.warns(UserWarning, match="repeated"):
        score = scored(data_dir, "kitchen", ONE_CAMERA)
    # Its floor may run on into its mirror image in a glossy cupboard. No other plane may be wrong.
    assert score.found >= 45 and score.planes >= 6 and round(score.wrong / 100 * score.planes) <= 1


def test_one_camera_that_drives_forward_has_the_road(data_dir):
    pipeline = Pipeline(Config())
    results = [result for frame in kitti_drive(data_dir) if (result := pipeline.process(frame))]
    level = [[s.plane for s in reliable(r) if degrees_between(s.plane.normal, DOWN) < 4] for r in results]
    assert sum(bool(planes) and 1.5 < planes[0].distance < 1.9 for planes in level) >= 27
