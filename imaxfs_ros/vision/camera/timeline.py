"""One frame's poses in another, over time."""

from __future__ import annotations

import bisect
from array import array
from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ..frame import Pose

MAX_GAP_NS = 500_000_000  # poses further apart say too little about the path between them
MAX_DISORDER_NS = 500_000_000  # a longer step back in time is a new start
NOT_A_POSE = "its position is not finite or its orientation is not a unit quaternion"

Values = Sequence[float]  # x, y, z, then the quaternion's x, y, z, w


class NoPose(LookupError):
    """Its text is the cause, and holds no figure that changes from frame to frame."""

    def __init__(self, cause: str, pending: bool = False) -> None:
        super().__init__(cause)
        self.pending = pending  # later messages may yet give the pose


def is_pose(values: Values) -> bool:
    return all(abs(value) < 1e12 for value in values) and 0.81 <= sum(q * q for q in values[3:]) <= 1.21


def pose_of(values: Values) -> Pose:
    return Pose(Rotation.from_quat(values[3:]).as_matrix(), np.array(values[:3], float))


class Timeline:
    """A lookup uses only the two poses round its stamp, so it does not depend on when they came."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._stamps, self._values = array("q"), array("d")
        self._former: tuple[array[int], array[float]] | None = None  # from before what may be a jump back
        self._last_stamp = 0  # in the order of arrival
        self._jump_is_due = False

    def add(self, stamp: int, values: Values) -> None:
        former, self._former = self._former, None
        if former and abs(stamp - former[0][-1]) < abs(stamp - self._last_stamp):
            self._stamps, self._values = former  # that was one stray message, and no jump
        elif self._jump_is_due and self._stamps and stamp < self._last_stamp:
            self.clear()
        elif self._stamps and stamp < self._stamps[-1] - MAX_DISORDER_NS:
            self._former = self._stamps, self._values
            self._stamps, self._values = array("q"), array("d")
        self._last_stamp = stamp
        start, end = bisect.bisect_left(self._stamps, stamp), bisect.bisect_right(self._stamps, stamp)
        self._stamps[start:end] = array("q", [stamp])
        self._values[7 * start : 7 * end] = array("d", values)
        if len(self._stamps) > 1.25 * self._capacity:
            del self._stamps[: -self._capacity], self._values[: -7 * self._capacity]

    def clear(self) -> None:
        del self._stamps[:], self._values[:]
        self._former, self._jump_is_due = None, False

    def follow_jump(self, before: int, after: int) -> None:
        """Frame stamps jumped back: forget the poses from before that."""
        if abs(self._last_stamp - before) < abs(self._last_stamp - after):
            self.clear()
            self._jump_is_due = True
        else:
            kept = bisect.bisect_right(self._stamps, self._last_stamp)
            del self._stamps[kept:], self._values[7 * kept :]

    def reaches(self, stamp: int) -> bool:
        return bool(self._stamps) and self._stamps[-1] >= stamp

    def is_near(self, stamp: int) -> bool:
        at = bisect.bisect_left(self._stamps, stamp - MAX_GAP_NS)
        return at < len(self._stamps) and self._stamps[at] <= stamp + MAX_GAP_NS

    def at(self, stamp: int) -> Pose:
        """Interpolated, and never extrapolated. Raises NoPose with words that follow the source's name."""
        stamps, after = self._stamps, bisect.bisect_left(self._stamps, stamp)
        if stamp == 0:
            raise NoPose("cannot be matched to frames whose stamps are zero")
        if not stamps:
            raise NoPose("has sent nothing usable", pending=True)
        if after == len(stamps):
            cause = "ends before the frame's stamp: it is late, has stopped, or runs on another clock"
            raise NoPose(cause, pending=True)
        later = self._values[7 * after : 7 * after + 7]
        if stamps[after] == stamp:
            return pose_of(later)
        if after == 0:
            cause = "begins after the frame's stamp: it started late, or runs on another clock"
            raise NoPose(cause, pending=self._jump_is_due)
        earlier, gap = self._values[7 * after - 7 : 7 * after], stamps[after] - stamps[after - 1]
        if earlier == later:  # such as a fixed mount that is repeated now and then
            return pose_of(later)
        if gap > MAX_GAP_NS:
            raise NoPose(
                f"has a gap of over {MAX_GAP_NS / 1e9:g} s at the frame's stamp; publish it more often"
            )
        back = (stamps[after] - stamp) / gap
        rotation = Rotation.from_quat(later[3:])
        turn = (rotation.inv() * Rotation.from_quat(earlier[3:])).as_rotvec()
        position = np.array(later[:3]) + back * np.subtract(earlier[:3], later[:3])
        return Pose((rotation * Rotation.from_rotvec(back * turn)).as_matrix(), position)
