"""Textures that repeat, reflections, and a sensor's or a codec's own patterns give no wrong plane."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
import rigs

from benchmarks.planes.stereo_checks import reliable, run
from imaxfs_ros.config import Config
from imaxfs_ros.pipeline.pipeline import Pipeline
from imaxfs_ros.vision.frame import Frame, Header, Pose

LENS, BASELINE = rigs.Lens(320.0, (480, 320)), 0.12
RAYS = np.dstack([*(np.indices((640, 960))[::-1] - 0.5) / 2, np.ones((640, 960))]) @ np.linalg.inv(LENS.k).T
GRAIN = np.float32(
    sum(cv2.resize(np.random.default_rng(n).normal(size=(n, n)), (1024, 1024)) for n in (24, 64, 160, 320))
)


def grain(across, up):
    return 30 * cv2.remap(
        GRAIN, np.float32(across * 200 % 1023), np.float32(up * 200 % 1023), cv2.INTER_LINEAR
    )


PATTERNS = {
    "ribs": lambda x, y: 60 * np.sin(x * 70),
    "tiles": lambda x, y: 50 - 110 * ((x % 0.1 < 0.01) | (y % 0.1 < 0.01)),
    "bricks": lambda x, y: 100 * ((y / 0.05 % 1 < 0.15) | ((x / 0.15 + y // 0.05 / 2) % 1 < 0.06)) - 30,
    "slats": lambda x, y: 90 * (x % 0.07 < 0.045) - 50,
    "fence": lambda x, y: 90 * (((x + y) % 0.12 < 0.015) | ((x - y) % 0.12 < 0.015)) - 30,
    "wallpaper": lambda x, y: grain(x % 0.11, y % 0.11),
}


def seen(paint, inverse, offset):
    """A plane of this normal / distance, from `offset` metres to the right, at twice the resolution."""
    points = RAYS * ((1 - inverse[0] * offset) / (RAYS @ inverse))[..., None] + [offset, 0, 0]
    across = np.cross([0, 1, 0.01], inverse) / np.linalg.norm(np.cross([0, 1, 0.01], inverse))
    return np.float32(paint(points @ across, points @ np.cross(inverse, across) / np.linalg.norm(inverse)))


def frame_of(fine, side, seed=None):
    image = cv2.GaussianBlur(cv2.resize(128 + fine, LENS.size, interpolation=cv2.INTER_AREA), (0, 0), 0.5)
    image = np.random.default_rng(side if seed is None else seed).normal(image, 1.5)
    return Frame(np.rint(image).clip(0, 255).astype(np.uint8), camera_info=LENS.info(side * BASELINE))


def pair_of(paint, inverse):
    return [frame_of(seen(paint, inverse, side * BASELINE), side) for side in (0, 1)]


def errors(result, inverse):
    return [np.linalg.norm(s.plane.normal - s.plane.distance * inverse) for s in reliable(result)]


def wall(distance, degrees):
    return np.array([np.sin(np.radians(degrees)), 0.05, np.cos(np.radians(degrees))]) / distance


@pytest.mark.parametrize(
    "inverse",
    [wall(1.1, 0), wall(1.6, 20), wall(2.1, -5), wall(0.9, 35), wall(2.4, 35)],
    ids=["near", "turned", "far", "near and steep", "far and steep"],
)
@pytest.mark.parametrize("name", PATTERNS)
def test_a_repeating_texture_gives_the_true_plane_or_the_true_cause(name, inverse):
    (result,) = run([pair_of(lambda x, y: PATTERNS[name](x, y) + 0.03 * grain(x, y), inverse)])
    assert max(errors(result, inverse), default=0) < 0.05
    assert reliable(result) or "repeats" in result.calibration
    assert not any("swapped" in doubt or "misaligned" in doubt for doubt in result.doubts)


@pytest.mark.parametrize(("distance", "degrees"), [(2.3, -38), (2.3, 34), (2.6, -42), (2.6, 42), (2.9, 38)])
def test_the_moire_of_far_slats_is_no_plane(distance, degrees):
    inverse = wall(distance, degrees)
    (result,) = run([pair_of(lambda x, y: PATTERNS["slats"](x, y) + 0.03 * grain(x, y), inverse)])
    assert max(errors(result, inverse), default=0) < 0.05
    assert reliable(result) or "repeats" in result.calibration


@pytest.mark.parametrize(
    ("fineness", "normal", "distance"),
    [(1.16, (-0.47, 0.09, 0.88), 0.93), (1.37, (-0.286, 0.573, 0.768), 0.73)],
)
def test_a_ghost_among_many_is_not_cleared_by_a_few_sites(fineness, normal, distance):
    inverse = np.array(normal) / np.linalg.norm(normal) / distance
    (result,) = run([pair_of(lambda x, y: PATTERNS["slats"](fineness * x, y) + 0.03 * grain(x, y), inverse)])
    assert max(errors(result, inverse), default=0) < 0.05
    assert reliable(result) or "repeats" in result.calibration


def test_a_floor_before_a_tiled_wall_is_kept():
    tiled, floor = wall(2.0, 10), np.array([0, 1, 0]) / 0.5
    on_floor = RAYS @ floor > RAYS @ tiled
    fines = (
        np.where(on_floor, seen(grain, floor + 1e-4, x), seen(PATTERNS["tiles"], tiled, x))
        for x in (0, BASELINE)
    )
    (result,) = run([[frame_of(fine, side) for side, fine in enumerate(fines)]])
    assert min(errors(result, floor)) < 0.05
    assert np.minimum(errors(result, floor), errors(result, tiled)).max() < 0.05


def test_a_poster_places_a_tiled_wall():
    inverse = wall(1.5, 10)
    (result,) = run(
        [pair_of(lambda x, y: np.where(abs(x) < 0.5, grain(x, y), PATTERNS["tiles"](x, y)), inverse)]
    )
    assert max(errors(result, inverse)) < 0.05
    assert not result.doubts


@pytest.mark.parametrize("name", ["tiles", "slats"])
def test_one_camera_before_a_repeating_texture(name):
    inverse, pipeline = wall(1.4, 10), Pipeline(Config())
    for index in range(6):
        at, header = np.array([0.02 * index, 0, 0]), Header(index * 10**8)
        fine = seen(lambda x, y: PATTERNS[name](x, y) + 0.1 * grain(x, y), inverse, at[0])
        frame = replace(frame_of(fine, 0, index), header=header, pose=Pose(np.eye(3), at))
        if result := pipeline.process(frame):
            assert max(errors(result, inverse / (1 - inverse @ at)), default=0) < 0.05


@pytest.mark.parametrize("height", [0.6, 1.2])
@pytest.mark.parametrize("gloss", [0, 0.25, 0.35, 0.4])
def test_a_polished_floor_gives_no_plane_under_it(gloss, height):
    floor, mirrored = (np.array([0, 0.6, 0.8]) / each for each in (height, height + 2.4))
    fines = (0.2 * seen(grain, floor, x) + gloss * seen(grain, mirrored, x) for x in (0, BASELINE))
    (result,) = run([[frame_of(fine, side) for side, fine in enumerate(fines)]])
    assert max(errors(result, floor), default=0) < 0.05
    assert gloss or reliable(result)


def test_column_noise_is_taken_out():
    inverse, columns = wall(2, 25), np.random.default_rng(0).normal(0, 2.5, (2, 480))
    frames = pair_of(lambda x, y: 0.12 * grain(x, y), inverse)
    (result,) = run([[replace(f, image=np.uint8(f.image + c)) for f, c in zip(frames, columns, strict=True)]])
    assert max(errors(result, inverse)) < 0.05


@pytest.mark.parametrize("quality", [5, 12, 25, 50, 90])
def test_compression_gives_the_true_plane_or_is_named(quality):
    inverse, flags = wall(2, 25), [cv2.IMWRITE_JPEG_QUALITY, quality]
    frames = pair_of(lambda x, y: 0.25 * grain(x, y), inverse)
    (result,) = run(
        [[replace(f, image=cv2.imdecode(cv2.imencode(".jpg", f.image, flags)[1], 0)) for f in frames]]
    )
    assert max(errors(result, inverse), default=0) < 0.05
    assert reliable(result) or (quality < 50 and "compressed" in result.doubts[0])
