"""What ours is measured against."""

import cv2
import numpy as np

from imaxfs_ros.arrays import Floats, Ints, Pixels

from .datasets import Scene

MIN_INLIERS = 20


def sequential_magsac(x1: Floats, x2: Floats, model: str) -> Ints:
    """Fits and removes with OpenCV's USAC_MAGSAC until a structure has under 20 inliers."""
    labels = np.zeros(len(x1), int)
    while (left := np.flatnonzero(labels == 0)).size >= MIN_INLIERS:
        try:
            if model == "homography":
                _, mask = cv2.findHomography(
                    x1[left], x2[left], cv2.USAC_MAGSAC, 3.0, maxIters=10000, confidence=0.999
                )
            else:
                _, mask = cv2.findFundamentalMat(x1[left], x2[left], cv2.USAC_MAGSAC, 2.0, 0.999, 10000)
        except cv2.error:  # raised for some degenerate remainders
            break
        if mask is None or mask.sum() < MIN_INLIERS:
            break
        labels[left[mask.ravel() > 0]] = labels.max() + 1
    return labels


class SiftAndMagsac:
    """OpenCV's defaults, with Lowe's ratio of 0.8. Each frame is described once."""

    def __init__(self) -> None:
        self._sift, self._previous = cv2.SIFT_create(), None

    def process(self, image: Pixels) -> None:
        keypoints, descriptors = self._sift.detectAndCompute(image, None)
        points = cv2.KeyPoint_convert(keypoints)
        if self._previous is not None:
            nearest = cv2.BFMatcher().knnMatch(self._previous[1], descriptors, k=2)
            kept = np.array([(a.queryIdx, a.trainIdx) for a, b in nearest if a.distance < 0.8 * b.distance])
            sequential_magsac(self._previous[0][kept[:, 0]], points[kept[:, 1]], "homography")
        self._previous = points, descriptors


_SGBM = cv2.StereoSGBM_create(minDisparity=0, numDisparities=128, blockSize=5)


def dense_disparity(left: Pixels, right: Pixels) -> Ints:
    return _SGBM.compute(left, right)


def fit_to_true_labels(scene: Scene) -> list[Floats]:
    """A least-squares model for each labelled structure, of homographies or affine fundamental matrices."""
    matrices = []
    for label in np.unique(scene.labels[scene.labels > 0]):
        x1, x2 = scene.x1[scene.labels == label], scene.x2[scene.labels == label]
        if scene.model == "homography":
            matrices.append(np.asarray(cv2.findHomography(x1, x2)[0]))
        else:
            table = np.hstack([x1, x2])
            a, b, c, d = normal = np.linalg.svd(table - table.mean(axis=0))[2][-1]
            matrices.append(np.array([[0, 0, c], [0, 0, d], [a, b, -normal @ table.mean(axis=0)]]))
    return matrices
