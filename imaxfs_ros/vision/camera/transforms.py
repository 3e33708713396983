"""TF's tree of frames, without ROS."""

from __future__ import annotations

import functools
from collections import OrderedDict
from dataclasses import dataclass

import numpy as np

from ..frame import Pose
from .timeline import NOT_A_POSE, NoPose, Timeline, Values, is_pose, pose_of

MAX_FRAMES = 1000  # beyond this, those that were least recently heard of or asked for are forgotten
MAX_PARENTS = 4
CAPACITY = 2000  # poses of each moving frame


class NotConnected(NoPose):
    """No chain of transforms joins the two frames."""


def frame_name(name: str) -> str:
    """ROS 1 wrote /odom for odom."""
    return name.strip().lstrip("/")


@dataclass
class _Link:
    parent: str
    child: str
    fixed: Pose | None = None
    moving: Timeline | None = None  # wins over `fixed`, which is then a launch file's stand-in
    spoilt: bool = False  # its last message held no pose

    def at(self, stamp: int) -> Pose:
        try:
            if self.moving is not None:
                return self.moving.at(stamp)
            if self.fixed is None:
                raise NoPose("")
            return self.fixed
        except NoPose as fault:
            cause = f"is refused: {NOT_A_POSE}" if self.spoilt else fault
            raise NoPose(f"TF from {self.parent} to {self.child} {cause}", fault.pending) from None


class TransformTree:
    def __init__(self) -> None:
        self._parents: OrderedDict[str, dict[str, _Link]] = OrderedDict()  # by child, then by parent

    def add(self, parent: str, child: str, stamp: int | None, values: Values) -> None:
        """`values` are the child's pose in the parent. Without a stamp, it holds for all time."""
        parent, child = frame_name(parent), frame_name(child)
        if not parent or not child or parent == child:
            return
        links = self._parents.setdefault(child, {})
        self._parents.move_to_end(child)
        link = links.pop(parent, None) or _Link(parent, child)
        link.spoilt = not is_pose(values)
        if stamp is None:
            link.fixed = None if link.spoilt else pose_of(values)
            for former in [name for name, other in links.items() if other.moving is None]:
                del links[former]
        elif not link.spoilt:
            link.moving = link.moving or Timeline(CAPACITY)
            link.moving.add(stamp, values)
        links[parent] = link
        if len(links) > MAX_PARENTS:
            del links[next(iter(links))]
        if len(self._parents) > MAX_FRAMES:
            self._forget_one()

    def __contains__(self, child: str) -> bool:
        return frame_name(child) in self._parents

    def follow_jump(self, before: int, after: int) -> None:
        for links in self._parents.values():
            for link in links.values():
                if link.moving is not None:
                    link.moving.follow_jump(before, after)

    def lookup(self, target: str, source: str, stamp: int) -> Pose:
        """The pose of `source` in `target`, or NoPose with the cause."""
        in_top, target_in_top = (
            functools.reduce(lambda pose, link: link.at(stamp) @ pose, links, Pose(np.eye(3), np.zeros(3)))
            for links in self._route(frame_name(source), frame_name(target), stamp)
        )
        return target_in_top.inverse() @ in_top

    def is_fixed(self, target: str, source: str) -> bool:
        """Whether static transforms alone join the two."""
        try:
            up, down = self._route(frame_name(source), frame_name(target), 0)
        except NoPose:
            return False
        return all(link.fixed is not None and link.moving is None for link in up + down)

    def _route(self, source: str, target: str, stamp: int) -> tuple[list[_Link], list[_Link]]:
        """The links from each of the two up to their nearest common ancestor."""
        (up, obstacle), (down, other_obstacle) = self._ancestry(source, stamp), self._ancestry(target, stamp)
        above_source, above_target = (
            [name, *(each.parent for each in links)] for name, links in ((source, up), (target, down))
        )
        for steps, name in enumerate(above_source):
            if name in above_target:
                return up[:steps], down[: above_target.index(name)]
        if obstacle or other_obstacle:
            raise NoPose(obstacle or other_obstacle)
        raise NotConnected(f"TF does not connect {target} and {source}", pending=True)

    def _ancestry(self, name: str, stamp: int) -> tuple[list[_Link], str]:
        """The links above a frame, and what ended them short of a root."""
        chain: list[_Link] = []
        passed = {name}
        while name in self._parents:
            self._parents.move_to_end(name)
            links = list(self._parents[name].values())
            current = [link for link in links if link.moving is None or link.moving.is_near(stamp)]
            if len(current) > 1:
                parents = " and ".join(sorted(link.parent for link in current))
                return chain, f"TF gives {name} the parents {parents} at once; a frame may have only one"
            link = (current or links)[-1]
            if link.parent in passed:
                return chain, f"TF has a cycle: {link.parent} is its own ancestor, by way of {name}"
            chain.append(link)
            passed.add(name := link.parent)
        return chain, ""

    def _forget_one(self) -> None:
        """A static transform is sent only once, so it outlasts any flood of passing frames."""
        moving = (
            name for name, links in self._parents.items() if any(each.moving for each in links.values())
        )
        oldest = next(moving, None)
        newest = next(reversed(self._parents))
        del self._parents[next(iter(self._parents)) if oldest in (None, newest) else oldest]
