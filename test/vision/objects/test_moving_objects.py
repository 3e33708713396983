"""Moving objects from one camera. The benchmark measures the same at length."""

from dataclasses import replace
from functools import cache, partial

import cv2
import numpy as np
import pytest

from benchmarks.common.measures import sampson_distances
from benchmarks.objects.clips import Clip, Score, ours, results_of, scored
from benchmarks.objects.films import FILMS, Film
from benchmarks.objects.moving_objects import FILM_FLOORS, FLOORS, MODELS, MOST_ROOM_PHANTOMS, reaches
from imaxfs_ros.config import Config
from imaxfs_ros.demo.scene import Scene
from imaxfs_ros.pipeline.pipeline import Pipeline, process_pair
from imaxfs_ros.pipeline.result import Status

AFFINE = {"model": "affine_fundamental"}


@cache
def crossing():
    return replace(FILMS["fixed camera"], length=8).clip()


def moving(result):
    return [structure for structure in result.structures if structure.moving]


@pytest.mark.parametrize("name", FILMS)
def test_generated_clips(name):
    score = scored(partial(ours, **AFFINE), FILMS[name].clip())
    assert reaches(score, FILM_FLOORS), score.counts
    assert score.switches == 0


@pytest.mark.parametrize(
    "name",
    ["drive/Seq005_Clip01", "drive/Seq013_Clip01", "vehicles/soapbox", "creatures/cows", "fixed/highway900"],
)
def test_real_clips(data_dir, name):
    score = scored(partial(ours, model="fundamental"), Clip.read(data_dir / "moving_objects" / name))
    assert reaches(score, (70, 75)), score.counts


@pytest.mark.parametrize("start", [0, 4])
def test_a_large_car_that_draws_away_is_found_at_once(data_dir, start):
    clip, part = Clip.read(data_dir / "moving_objects/drive/Seq013_Clip01"), slice(start, start + 5)
    score = scored(partial(ours, model="fundamental"), Clip(clip.images[part], clip.truths[part]))
    assert score.recall >= 75, score.counts


def test_cars_with_road_between_them_are_objects_of_their_own(data_dir):
    clips = map(Clip.read, sorted((data_dir / "moving_objects/traffic").iterdir()))
    score = sum((scored(partial(ours, model="fundamental"), clip) for clip in clips), Score())
    assert reaches(score, FLOORS["traffic"]), score.counts


def test_a_striped_carpet_behind_the_slats_of_a_chair_is_no_object(data_dir):
    paths = sorted((data_dir / "sequential_planes/kitchen/rgb").iterdir())[350:]
    images = [cv2.imread(str(path), 0) for path in paths]
    score = scored(partial(ours, model="fundamental"), Clip(images, [0 * images[0]] * len(images)))
    assert score.phantoms <= MOST_ROOM_PHANTOMS


@pytest.mark.parametrize("film", ["fixed camera", "panning after it"])
def test_a_striped_thing_that_does_move_is_found(film):
    clip = replace(FILMS[film], length=12).clip()
    for image, truth in zip(clip.images, clip.truths, strict=True):
        rows = np.nonzero(truth)[0]
        image[truth > 0] = np.clip(
            0.5 * image[truth > 0] + 60 + 50 * np.sin(0.7 * (rows - rows.min())), 0, 255
        )
    assert scored(partial(ours, **AFFINE), clip).recall >= 80


def test_a_door_frame_over_a_wide_floor_is_no_object(data_dir):
    paths = sorted((data_dir / "sequential_planes/corridor/rgb").iterdir())[35:70]
    results = results_of(Clip([cv2.imread(str(path), 0) for path in paths], []), model="fundamental")
    assert np.mean([len(result.objects) for result in results]) <= MOST_ROOM_PHANTOMS


def test_an_object_that_comes_closer_does_not_become_the_background(data_dir):
    clip = Clip.read(data_dir / "moving_objects/vehicles/motocross-jump")
    assert scored(partial(ours, model="fundamental"), clip).recall >= 90


def test_ripples_are_no_objects(data_dir):
    score = scored(partial(ours, **AFFINE), Clip.read(data_dir / "moving_objects/creatures/blackswan"))
    assert reaches(score, (80, 100)), score.counts


def test_the_first_pair_has_nearly_as_many_points_as_later_ones():
    first, *_, last = results_of(crossing(), **AFFINE)
    assert len(first.labels) > 0.8 * len(last.labels)


def test_nothing_moves_before_a_hand_held_camera(data_dir):
    results = list(results_of(Clip.read(data_dir / "moving_objects/static/tum"), model="fundamental"))
    assert [len(result.structures) for result in results] == [1] * 39
    assert not any(map(moving, results))


@pytest.mark.parametrize("distortion", ["", "plumb_bob", "equidistant"])
def test_the_box_in_the_room_through_a_calibrated_lens(distortion):
    scene, pipeline = Scene(size=(400, 300), noise=2.0, distortion=distortion), Pipeline(Config(**AFFINE))
    results = [pipeline.process(*scene.frames(index)) for index in range(14)]
    ids = set()
    for index, result in list(enumerate(results))[6:]:
        room, box = result.structures
        assert (room.moving, box.moving) == (False, True)
        assert np.mean(scene.surface_ids(index, result.points2[result.labels == 2]) > 6) > 0.8
        ids.add((room.id, box.id))
    assert len(ids) == 1


@pytest.mark.parametrize("model", MODELS)
def test_an_object_is_described(model):
    *_, result = results_of(crossing(), model=model)
    (disc,) = moving(result)
    assert disc.velocity == pytest.approx([120, 30], abs=2)
    assert disc.bounding_box == pytest.approx([108, 107, 188, 187], abs=8)
    assert 5 / 30 <= disc.age <= 6.01 / 30
    for label, found in enumerate(result.structures, 1):
        members = result.labels == label
        errors = sampson_distances(model, found.matrix, result.points1[members], result.points2[members])
        assert (found.model, found.inlier_count) == (model, members.sum())
        assert found.matrix[:2, :2].any() == (model == "fundamental")
        assert errors == pytest.approx(result.residuals[members], abs=1e-6)
        assert 0.3 < np.sqrt(np.mean(errors**2)) / found.inlier_scale < 1.5
        assert found.inlier_scale < 0.3


def test_an_object_that_rests_is_not_moving_and_keeps_its_id():
    film = Film([lambda k: (100 + 4 * (min(k, 8) + max(k - 48, 0)), 150, 40)], length=56)
    ids = [[found.id for found in moving(result)] for result in results_of(film.clip(), **AFFINE)]
    assert ids[20:47] == [[]] * 27
    assert len(ids[7]) == 1
    assert ids[-1] == ids[7]


def test_an_object_that_fills_the_first_frames_does_not_stay_the_background():
    film = Film([lambda k: (200 + 2 * k, 150, max(220 * 0.93**k, 70))])
    *_, result = results_of(film.clip(), **AFFINE)
    (disc,) = moving(result)
    assert disc.bounding_box == pytest.approx([176, 80, 316, 220], abs=10)


def test_a_reset_forgets_all_but_the_ids():
    pipeline, rounds = Pipeline(Config(**AFFINE)), []
    for _ in range(2):
        rounds.append([pipeline.process(frame) for frame in crossing().frames()])
        pipeline.reset()
    assert rounds[1][0] is None
    for first, second in zip(rounds[0][1:], rounds[1][1:], strict=True):
        assert np.array_equal(first.labels, second.labels)
        assert np.array_equal(first.residuals, second.residuals)
        assert [found.age for found in first.structures] == [found.age for found in second.structures]
        assert max(found.id for found in first.structures) < min(found.id for found in second.structures)


@pytest.mark.parametrize("matcher", ["auto", "flow", "sift", "orb"])
def test_every_matcher_finds_the_object_in_a_video_and_in_a_pair(matcher):
    images = crossing().images
    *_, last = results_of(crossing(), matcher=matcher, **AFFINE)
    for result in last, process_pair(images[4], images[7], Config(matcher=matcher, **AFFINE)):
        (disc,) = moving(result)
        assert disc.bounding_box == pytest.approx([108, 107, 188, 187], abs=20)


def test_a_masked_object_is_not_seen(tmp_path):
    mask = np.full_like(crossing().images[0], 255)
    mask[80:210, 60:210] = 0
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    *_, result = results_of(crossing(), mask=str(tmp_path / "mask.png"), **AFFINE)
    assert [found.moving for found in result.structures] == [False]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", MODELS)
def test_blank_repeated_and_unrelated_frames_give_no_object_and_do_no_harm(model):
    images = crossing().images
    blank, noise = (
        np.zeros_like(images[0]),
        np.random.default_rng(0).integers(0, 256, images[0].shape, np.uint8),
    )
    odd = [blank, blank, images[0], images[0], images[0], noise, images[0][::-1], blank]
    results = list(results_of(Clip([*odd, *images], []), model=model))
    assert results[0].status is Status.TOO_FEW_MATCHES
    assert [found.moving for found in results[3].structures] == [False]
    assert not any(map(moving, results[: len(odd)]))
    assert len(moving(results[-1])) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (9, 9), (20, 24), (300, 12)])
def test_tiny_images_give_no_object(shape):
    images = [image[: shape[0], : shape[1]] for image in crossing().images]
    assert [moving(result) for result in results_of(Clip(images, []), **AFFINE)] == [[]] * 7


def lettered(image):
    for shade, thickness in (0, 5), (255, 2):
        image = cv2.putText(image.copy(), "2031-04-05 12:30:07", (12, 285), 0, 0.7, shade, thickness)
    return image


def bordered(image):
    rows, columns = np.indices(image.shape)
    return image * (np.hypot(columns - 200, rows - 150) < 215)


@pytest.mark.parametrize("change", [lettered, bordered])
def test_what_is_fixed_to_the_camera_is_no_object_and_hides_none(change):
    clip = replace(FILMS["shaking"], length=10).clip()
    score = scored(partial(ours, **AFFINE), Clip([*map(change, clip.images)], clip.truths))
    assert reaches(score, (85, 100)), score.counts


def test_a_crowd_is_found_and_said_to_exceed_max_structures():
    random = np.random.default_rng(0)
    texture = cv2.resize(
        random.integers(30, 220, (400, 400), np.uint8), None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC
    )
    images = [texture[:480, :640].copy() for _ in range(4)]
    for n, angle in enumerate(random.uniform(0, 2 * np.pi, 20)):
        for k, image in enumerate(images):
            x, y = (
                24 + n % 5 * 128 + k * round(3 * np.cos(angle)),
                20 + n // 5 * 120 + k * round(3 * np.sin(angle)),
            )
            image[y : y + 82, x : x + 82] = texture[600 + n // 10 * 90 :, n % 10 * 90 :][:82, :82]
    clip = Clip(images, [])
    (*_, whole), (*_, limited) = results_of(clip, **AFFINE), results_of(clip, max_structures=8, **AFFINE)
    assert (len(whole.objects) >= 16, whole.doubts) == (True, ())
    assert len(limited.objects) == 7 and "max_structures" in limited.doubts[0]
