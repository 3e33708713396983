"""Holds each frame's planes against earlier ones: their ids, which to trust, the map and the ground."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..config import Config
from ..mapping.mapper import Finding, Shot
from ..mapping.plane_map import PlaneMap
from ..mapping.trust import is_plain, judged
from ..mapping.world import World, ground_of_frame
from ..vision.checks.given_poses import POSE_JUMPS
from ..vision.frame import Header, Pose
from ..vision.planes.carried import carried
from ..vision.planes.plane import Plane
from .identities import Identities
from .map_inputs import MAX_ODOMETRY_ERROR, movers_of, pose_jump, usable_planes, why_no_map
from .recognising import recognised
from .result import PairResult, TrackedStructure

OWN_DRIFT, GIVEN_DRIFT = 0.01, 0.003  # sigmas, as shares of the way
NO_FRAME = "no frame has been analysed yet"
NOT_CONFIRMED = "no surface has yet been seen in the same place by enough frames"
TOO_ROUGH = (
    "sightings of one surface differ too much in depth for a map that is right: "
    "calibrate the lens, give better poses, or use stereo or depth"
)


class MapStep:
    def __init__(self, ids: Iterator[int]) -> None:
        """`ids` gives new ones, and is shared with the objects."""
        self._ids = ids
        self._identities, self._world = Identities(ids), World(ids)
        self._header = Header()
        self._why_empty = NO_FRAME
        self._scale_error = 0.0
        self._first = True
        self._last: PairResult | None = None  # that had a pose
        self._ground: Plane | None = None  # in the robot's base frame it stays put

    def update(self, result: PairResult, config: Config) -> PairResult:
        """`result` is in working pixels. Structures whose id is 0 get one."""
        if not result.stereo and POSE_JUMPS.text in result.doubts:  # one camera cannot tell how far
            self._world.mapper.lose_track()
        if not result.keyframe:  # its planes are those that the map has judged, and add nothing to it
            return self._identities.identify(result, [])[0]
        self._scale_error = config.odometry_error if result.pose and not result.stereo else 0.0
        why, mapped = why_no_map(result, config), dict[int, TrackedStructure]()
        if result.pose is None:
            if result.lost:
                self._world.mapper.lose_track()
        else:
            mapped, result = self._mapped(result, result.pose, usable=not why)
        ground = self._ground_of(result)
        result, witnessed = self._identities.identify(result, [each.id for each in mapped.values()])
        structures = []
        for index, structure in enumerate(result.structures):
            plane = structure.plane
            if (
                plane
                and plane.reliable
                and not (index in mapped or witnessed[index] or self._alone(plane, result))
            ):
                plane = replace(plane, reliable=False)
            plane = plane and _with_scale_error(plane, self._scale_error)
            structures.append(structure if plane is structure.plane else replace(structure, plane=plane))
        result = replace(result, structures=tuple(structures), why_no_map=why)
        if not why:
            self._why_empty = NOT_CONFIRMED
        elif self._why_empty != NOT_CONFIRMED:
            self._why_empty = why
        self._first = False
        return replace(result, ground=ground)

    def plane_map(self) -> PlaneMap:
        planes = self._world.planes(self._scale_error)
        why = TOO_ROUGH if self._world.mapper.is_too_rough else self._why_empty
        return PlaneMap(self._header, planes, "" if planes else why)

    def _alone(self, plane: Plane, result: PairResult) -> bool:
        """Whether it needs no earlier sighting. The first pair stands alone, as a lone one must."""
        return self._first or is_plain(plane, len(result.labels))

    def _mapped(
        self, result: PairResult, pose: Pose, usable: bool
    ) -> tuple[dict[int, TrackedStructure], PairResult]:
        """The structures that the map has judged, by their places, and the result with the ground."""
        last, self._last = self._last, result
        if last and (last.world_frame, last.pose_is_given) != (result.world_frame, result.pose_is_given):
            self._world, last = World(self._ids), None
        pose = self._world.local(pose)
        if last and (before_jump := pose_jump(last, result)):
            self._world.mapper.follow(pose @ self._world.local(before_jump).inverse())
        self._header = Header(result.plane_header.stamp_ns, result.world_frame)
        planes = usable_planes(result) if usable else {}
        movers = movers_of(result, planes)
        static = {index: plane for index, plane in planes.items() if index not in movers}
        sound = usable and not any(
            each.plane.doubted for each in result.structures if each.plane and not static
        )
        shot = Shot(
            pose,
            list(static.values()),
            result.depth if sound else None,
            [planes[index] for index in movers],
            1 if result.stereo else result.reference_age,
            GIVEN_DRIFT if result.pose_is_given else OWN_DRIFT,
            result.travel_error,
        )
        mapped, seen, findings = {}, [], self._world.mapper.update(shot)
        ids = _ids_of(shot.planes, findings)
        for (index, plane), finding, id in zip(static.items(), findings, ids, strict=True):
            plane = judged(plane, finding, pose, not result.stereo, self._alone(plane, result))
            mapped[index] = replace(result.structures[index], id=id, plane=plane)
            seen.append((plane, finding))
        result = _with_structures(result, mapped)
        if not result.stereo and sound:
            mapped |= recognised(result, self._world, pose)
        ground = self._world.ground(pose, result.in_base, seen)
        return mapped, replace(_with_structures(result, mapped), ground=ground)

    def _ground_of(self, result: PairResult) -> Plane | None:
        ground = result.ground and _with_scale_error(result.ground, self._scale_error)
        if result.pose is None:
            planes = usable_planes(result)
            movers = movers_of(result, planes)
            reliable = [plane for index, plane in planes.items() if plane.reliable and index not in movers]
            ground = ground_of_frame(reliable, result.in_base) if reliable else None
        if result.in_base is None:
            return ground
        if ground:
            self._ground = carried(replace(ground, boundary=np.empty((0, 3))), result.in_base)
        return ground or (self._ground and carried(self._ground, result.in_base.inverse()))


def _ids_of(planes: Sequence[Plane], findings: Sequence[Finding]) -> list[int]:
    """They are unique in a frame: of a surface's parts, that which the map knows most of has its id."""
    ids = [0] * len(planes)
    for index in sorted(range(len(planes)), key=lambda k: -planes[k].support * findings[k].support):
        if (surface := findings[index].surface) and surface.id not in ids:
            ids[index] = surface.id
    return ids


def _with_structures(result: PairResult, changed: dict[int, TrackedStructure]) -> PairResult:
    return replace(result, structures=tuple(changed.get(k, each) for k, each in enumerate(result.structures)))


def _with_scale_error(plane: Plane, error: float) -> Plane:
    """Every pair shares this error, so no average lessens it."""
    if not (error and plane.metric):
        return plane
    covariance = plane.covariance.copy()
    covariance[3, 3] += (error * plane.distance) ** 2
    plane = replace(plane, covariance=covariance)
    return plane if error <= MAX_ODOMETRY_ERROR else plane.withheld()
