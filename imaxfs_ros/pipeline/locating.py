"""Where a capture's cameras are, by the pose topic and by TF."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..config.streams import StreamConfig
from ..vision.camera.timeline import NoPose
from ..vision.camera.transforms import NotConnected, TransformTree, frame_name
from ..vision.frame import Header, Pose
from .messages import stamp_ns
from .poses import OPTICAL_IN_BODY, PoseHistory, values_of

_ALONG = 0.7  # of a unit vector's length: within 45 degrees of an axis


@dataclass(frozen=True)
class Located:
    pose: Pose | None = None
    doubt: str = ""
    pending: bool = False  # messages that may yet come would give a better answer
    basis: tuple[str, ...] = ()  # poses can be compared only while this stays the same


def reads_transforms(config: StreamConfig) -> bool:
    if config.world_frame:
        return True
    return not config.side_by_side if config.mode == "stereo" else config.pose_type == "odometry"


class Locator:
    def __init__(self, config: StreamConfig) -> None:
        self._world = frame_name(config.world_frame)
        self._has_topic = config.pose_type != "none"
        self._body_axes = config.pose_axes == "body"
        self._tree = TransformTree()
        self._poses = PoseHistory()
        self._pose_frames = "", ""  # the fixed one and the moving one
        self._given_up: tuple[str, str] | None = None  # frames that TF was once awaited for in vain
        self._last_mounting: tuple[tuple[str, str], Pose] | None = None

    def add_pose(self, message: Any) -> None:
        """Raises ValueError if the message holds no pose."""
        frames = frame_name(message.header.frame_id), frame_name(getattr(message, "child_frame_id", ""))
        if frames != self._pose_frames:
            self._poses.clear()
            self._pose_frames = frames
        self._poses.add(message)

    def add_transforms(self, message: Any, static: bool, only_new: bool = False) -> None:
        """Takes a TFMessage. With `only_new`, frames that have a parent keep their pose."""
        for each in message.transforms:
            if not (only_new and each.child_frame_id in self._tree):
                values = values_of(each.transform.translation, each.transform.rotation)
                self._tree.add(
                    each.header.frame_id, each.child_frame_id, None if static else stamp_ns(each), values
                )

    def follow_jump(self, before: int, after: int) -> None:
        self._poses.follow_jump(before, after)
        self._tree.follow_jump(before, after)

    def needs_moving_frames(self, headers: Sequence[Header], for_mounting: bool) -> bool:
        """Whether /tf matters for such frames, or /tf_static says all."""
        camera, other = frame_name(headers[0].frame_id), self._pose_frames[1]
        if self._world or (self._has_topic and self._pose_frames == ("", "") and len(headers) == 1):
            return True
        if len(headers) == 2:
            other = frame_name(headers[1].frame_id) if for_mounting else ""
        return bool(camera and other) and not self._tree.is_fixed(other, camera)

    def pose(self, header: Header, final: bool) -> Located:
        """Of the optical frame. With `final`, the capture will not wait any longer."""
        camera, stamp = frame_name(header.frame_id), header.stamp_ns
        try:
            if self._world:
                return self._from_transforms(camera, stamp)
            return self._from_topic(camera, stamp, final) if self._has_topic else Located()
        except NoPose as fault:
            return Located(None, f"no pose: {fault}", fault.pending)

    def mounting(self, headers: Sequence[Header], final: bool) -> Located:
        """The right optical frame in the left one."""
        left, right = headers
        frames = frame_name(left.frame_id), frame_name(right.frame_id)
        if not all(frames) or frames[0] == frames[1]:
            return Located()
        try:
            pose = self._tree.lookup(*frames, left.stamp_ns)
        except NoPose as fault:
            if self._last_mounting and self._last_mounting[0] == frames:
                return Located(self._last_mounting[1])  # a rig is rigid
            return Located(None, str(fault), fault.pending and self._is_patient(frames, final))
        # Simulators name an image after its camera's link, whose y axis points to the left.
        x, y, z = pose.position
        if not _is_optical(frames[0]) and -y > max(abs(x), abs(z)):
            pose = OPTICAL_IN_BODY.inverse() @ pose @ OPTICAL_IN_BODY
        self._last_mounting = frames, pose
        return Located(pose)

    def _from_transforms(self, camera: str, stamp: int) -> Located:
        if not camera:
            raise NoPose("the images have no frame_id to look up in TF")
        if camera == self._world:
            raise NoPose(f"world_frame is {camera}, the camera's own frame; name a fixed one, such as odom")
        pose = self._tree.lookup(self._world, camera, stamp)
        return Located(pose @ OPTICAL_IN_BODY if self._body_axes and not _is_optical(camera) else pose)

    def _from_topic(self, camera: str, stamp: int, final: bool) -> Located:
        try:
            pose = self._poses.timeline.at(stamp)
        except NoPose as fault:
            raise NoPose(f"the pose topic {fault}", fault.pending) from None
        child = self._pose_frames[1]
        as_it_is = Located(pose @ OPTICAL_IN_BODY if self._body_axes else pose, basis=self._pose_frames)
        if not child or not camera or child == camera:
            return as_it_is
        try:
            mount = self._tree.lookup(child, camera, stamp)
        except NotConnected:
            doubt = (
                f"the pose is that of {child}, which TF does not connect to the images' frame {camera}, "
                "so it is taken for the camera's own; publish the camera's mount on /tf_static"
            )
            return replace(as_it_is, doubt=doubt, pending=self._is_patient((child, camera), final))
        # pose_axes may have been meant for the child alone. An upright optical frame has its y axis down.
        if self._body_axes and not _is_optical(camera) and mount.rotation[2, 1] > -_ALONG:
            mount = mount @ OPTICAL_IN_BODY
        return Located(pose @ mount, basis=(*self._pose_frames, camera))

    def _is_patient(self, frames: tuple[str, str], final: bool) -> bool:
        """TF may be a moment behind the first frame. On a robot that has none, no later frame waits."""
        if final:
            self._given_up = frames
        return self._given_up != frames


def _is_optical(frame: str) -> bool:
    return "optical" in frame.lower()
