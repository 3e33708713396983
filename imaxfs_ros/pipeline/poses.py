"""The camera's pose at the stamp of a frame."""

from __future__ import annotations

import bisect
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..vision.frame import Pose
from .messages import stamp_ns

MAX_GAP_NS = 500_000_000  # poses further apart say too little about the path between them
CAPACITY = 5000
_OPTICAL_IN_BODY = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])


class PoseHistory:
    """Recent poses. A lookup uses only the two round its stamp, so it does not depend on when they came."""

    def __init__(self, axes: str = "optical") -> None:
        self._optical_in_pose = _OPTICAL_IN_BODY if axes == "body" else np.eye(3)
        self._stamps: list[int] = []
        self._values: list[Floats] = []  # position, then quaternion

    def add(self, message: Any) -> None:
        """Takes an Odometry or a PoseStamped; raises ValueError if it holds no pose."""
        pose = getattr(message.pose, "pose", message.pose)
        at, turn = pose.position, pose.orientation
        values = np.array([at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w], float)
        if not (np.abs(values) < 1e12).all() or abs(np.linalg.norm(values[3:]) - 1) > 0.1:
            raise ValueError("its position is not finite or its orientation is not a unit quaternion")
        stamp = stamp_ns(message)
        # Drops the old timeline after a jump back.
        if self._stamps and stamp < self._stamps[-1]:
            self.clear()
        self._stamps.append(stamp)
        self._values.append(values)
        if len(self._stamps) > 2 * CAPACITY:
            del self._stamps[:CAPACITY], self._values[:CAPACITY]

    def clear(self) -> None:
        self._stamps.clear()
        self._values.clear()

    def follow_jump(self, before: int, after: int) -> None:
        """Frame stamps jumped back: forget the poses, unless they have made that jump already."""
        if self._stamps and abs(self._stamps[-1] - before) < abs(self._stamps[-1] - after):
            self.clear()

    def reaches(self, stamp: int) -> bool:
        """Whether the answer of `at` is final."""
        return bool(self._stamps) and self._stamps[-1] >= stamp

    def at(self, stamp: int) -> Pose | None:
        """The pose of the optical frame, interpolated and never extrapolated."""
        after = bisect.bisect_left(self._stamps, stamp)
        if stamp == 0 or after == len(self._stamps):
            return None
        position, rotation = self._values[after][:3], Rotation.from_quat(self._values[after][3:])
        if self._stamps[after] != stamp:
            gap = self._stamps[after] - self._stamps[after - 1]
            if after == 0 or gap > MAX_GAP_NS:
                return None
            back = (self._stamps[after] - stamp) / gap
            earlier = self._values[after - 1]
            position = position + back * (earlier[:3] - position)
            turn = (rotation.inv() * Rotation.from_quat(earlier[3:])).as_rotvec()
            rotation = rotation * Rotation.from_rotvec(back * turn)
        return Pose(rotation.as_matrix() @ self._optical_in_pose, position)
