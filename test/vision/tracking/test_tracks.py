"""The tracker's kernels against known answers."""

import cv2
import numpy as np
import pytest
from scipy.spatial import cKDTree

from imaxfs_ros import _native
from imaxfs_ros.arrays import median
from imaxfs_ros.vision.odometry.rigid import DepthMatches
from imaxfs_ros.vision.tracking.following import without_border

POINTS = np.mgrid[100:280:12, 40:200:12].reshape(2, -1).T + 0.3
UNKNOWN = np.full(len(POINTS), np.nan)


def pyramid(image):
    return _native.Pyramid(image.clip(0, 255).round().astype(np.uint8))


def texture():
    noise = np.random.default_rng(0).standard_normal((240, 320))
    return 120 + sum(50 * sigma * cv2.GaussianBlur(noise, (0, 0), sigma) for sigma in (1.2, 4))


@pytest.mark.parametrize(("shear", "drop", "gain"), [(0, 0, 1), (0.3, 0, 1), (0, 0.4, 0.6)])
def test_disparities_of_a_slanted_surface_under_other_light(shear, drop, gain):
    right = cv2.warpAffine(
        texture(), np.array([[1, -shear, -17.4], [0, 1, drop]]), (320, 240), flags=cv2.INTER_CUBIC
    )
    found, _ = _native.point_disparities(pyramid(texture()), pyramid(gain * right), POINTS, UNKNOWN, -2, 96).T
    assert np.isfinite(found).mean() > 0.8
    assert np.nanquantile(np.abs(found - 17.4 - shear * POINTS[:, 1]), 0.9) < 0.2


def tiles():
    return np.tile(texture()[:20, :20], (12, 16))


def test_a_pattern_that_repeats_gives_no_disparity():
    found = _native.point_disparities(
        pyramid(tiles()), pyramid(np.roll(tiles(), -7, 1)), POINTS, UNKNOWN, -2, 96
    )
    assert np.isnan(found[:, 0]).all()


def test_on_a_pattern_that_repeats_the_expected_step_wins():
    expected = np.tile([26.5, 0.0], (len(POINTS), 1))
    table = _native.follow_points(
        pyramid(tiles()), pyramid(np.roll(tiles(), 27, 1)), POINTS, 0 * expected, expected
    )
    assert (
        np.abs(table[np.isfinite(table[:, 2]), :2] - POINTS[np.isfinite(table[:, 2])] - [27, 0]).max() < 0.2
    )


def test_a_border_is_masked_only_while_it_has_always_been_black():
    image = np.full((60, 80), 100, np.uint8)
    image[:, :10] = image[25:35, 40:50] = 0
    mask, brightest = without_border(image, None, None)
    assert (mask[30, 15], mask[30, 45]) == (0, 1)
    assert without_border(image + 50, None, brightest)[0] is None


@pytest.mark.parametrize("seed", range(6))
def test_a_rigid_motion_is_refitted_from_rest_past_false_matches(seed):
    random, focal = np.random.default_rng(seed), 400.0
    rotation, travel = cv2.Rodrigues(random.normal(0, 0.15, 3))[0], random.normal(0, 2, 3)
    before = random.uniform((-15, -10, 20), (15, 10, 60), (200, 3))
    seen = [
        focal * np.column_stack([each[:, :2], np.ones(200)]) / each[:, 2:]
        for each in (before, before @ rotation.T + travel)
    ]
    table = np.hstack([*seen, np.full((200, 3), 0.1)])
    table[:, :6] += random.normal(0, 0.1, (200, 6)) * [0, 0, 1, 1, 1, 1]
    table[:50, 3:5] += random.normal(0, 30, (50, 2))
    matches = DepthMatches(table, focal)
    fit = matches.refit(np.arange(200), steps=30)
    assert (fit.motion.rotation, fit.motion.position) == (
        pytest.approx(rotation, abs=1e-3),
        pytest.approx(travel, abs=0.05),
    )
    assert np.mean(matches.errors(fit.motion)[1][50:]) == pytest.approx(3, rel=0.25)


@pytest.mark.parametrize("count", [1, 2, 7, 500])
@pytest.mark.parametrize("levels", [1, 3, 10**6])
def test_order_statistics_are_those_of_a_sort(count, levels):
    random = np.random.default_rng(count)
    values, weights = random.integers(0, levels, count).astype(float), random.random(count)
    order = values.argsort()
    for share in (0.0, 0.25, 0.85):
        rank = weights[order].cumsum().searchsorted(share * weights.sum())
        assert _native.weighted_quantile(values, weights, share) == values[order[rank]]
    assert median(values) == np.median(values)


def test_the_nearest_points_in_place_and_motion_are_those_of_a_tree():
    places, points = np.random.default_rng(0).normal(0, (200, 150, 30, 30), (2, 400, 4))
    assert _native.nearest_points(places, points)[1].tolist() == cKDTree(places).query(points)[1].tolist()
