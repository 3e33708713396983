"""An OpenCV script: corners, Lucas-Kanade there and back, one MAGSAC model, and its outliers clustered."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from .clips import Clip, Seen

LINK = 30.0  # pixels
FEWEST = 8


def clustered_outliers(clip: Clip, planar: bool) -> Iterator[Seen]:
    """The background is a homography if `planar`, and else a fundamental matrix."""
    old_points, old_ids, fresh = np.empty((0, 2)), np.empty(0, int), 2
    for before, after in pairwise(clip.images):
        start = cv2.goodFeaturesToTrack(before, 1500, 0.01, 7)
        end, found, _ = cv2.calcOpticalFlowPyrLK(before, after, start, None)
        back = cv2.calcOpticalFlowPyrLK(after, before, end, None)[0]
        kept = (found.ravel() > 0) & (np.linalg.norm(back - start, axis=2).ravel() < 1)
        start, end = start.reshape(-1, 2)[kept], end.reshape(-1, 2)[kept]
        ids = np.zeros(len(end), int)
        fit, threshold = (cv2.findHomography, 3.0) if planar else (cv2.findFundamentalMat, 1.0)
        inliers = fit(start, end, cv2.USAC_MAGSAC, threshold)[1] if len(end) >= 10 else None
        if inliers is not None:
            ids[inliers.ravel() > 0] = 1
            rest = np.flatnonzero(ids == 0)
            groups = connected_components(cdist(end[rest], end[rest]) < LINK)[1]
            for group, size in Counter(groups).most_common():
                if size >= FEWEST:
                    members = rest[groups == group]
                    near = old_ids[(cdist(old_points, start[members]) < 5).any(axis=1)]
                    votes = Counter(near[(near > 1) & ~np.isin(near, ids)]).most_common(1)
                    ids[members], fresh = (votes[0][0], fresh) if votes else (fresh, fresh + 1)
        old_points, old_ids = end, ids
        yield Seen(end, ids, set(ids[ids > 1].tolist()))
