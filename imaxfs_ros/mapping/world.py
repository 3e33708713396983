"""The map with what is read from it: which way is down, the ground, and each surface's kind."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..vision.frame import Pose
from ..vision.planes.plane import Plane
from .ground import area_of, ground_among, is_floor, level_of_plane, level_of_surface
from .mapper import Finding, Mapper
from .plane_map import MapPlane
from .surface import Surface
from .trust import MAX_CONFLICT, seen_from
from .upright import Upright

REACH = 10.0  # metres; ground that was last seen further away says nothing of what is underfoot


class World:
    def __init__(self, ids: Iterator[int]) -> None:
        self.mapper = Mapper(ids)
        self._upright = Upright()
        self._origin: Floats | None = None

    def local(self, pose: Pose) -> Pose:
        """From the first position: sums of squares would lose a UTM frame's centimetres."""
        if self._origin is None:
            self._origin = pose.position
        return Pose(pose.rotation, pose.position - self._origin)

    def ground(self, pose: Pose, in_base: Pose | None, seen: Sequence[tuple[Plane, Finding]]) -> Plane | None:
        """`seen` has this frame's planes, as judged."""
        table = self.mapper.surfaces
        near = table.near(pose.position, REACH)
        areas = {table[slot]: table[slot].extent.area for slot in near[table.confirmed[near]].tolist()}
        sightings: dict[Surface, Plane] = {}
        for plane, finding in seen:
            # The ground asks only for a sure height, so it need not wait for the map.
            if finding.surface and plane.solid and finding.conflict <= MAX_CONFLICT:
                sightings.setdefault(finding.surface, plane)
                areas[finding.surface] = max(areas.get(finding.surface, 0.0), area_of(plane))
        normals = np.reshape([surface.plane[:3] for surface in areas], (-1, 3))
        self._upright.update(pose.rotation, in_base, normals, np.array(list(areas.values())))
        levels = [
            level_of_surface(surface, pose, area)
            for surface, area in areas.items()
            if self._upright.kind_of(surface.plane[:3]) == "table" and self.mapper.is_placed(surface)
        ]
        ground = ground_among(levels, self._upright.down @ pose.rotation, in_base)
        if ground is None or ground.surface is None:
            return None
        for level in levels:
            assert level.surface
            level.surface.is_floor = is_floor(level, ground, level.surface.is_floor)
        normal, distance, covariance = seen_from(*ground.surface.recent_plane(), pose)
        carried = replace(ground.plane, normal=normal, distance=distance, centroid=distance * normal)
        covariance = covariance + self.mapper.pose_error(ground.surface, carried)
        own = sightings.get(ground.surface)  # it is free of the pose's error
        return (
            own
            if own and own.reliable and own.covariance[3, 3] < covariance[3, 3]
            else replace(carried, covariance=covariance)
        )

    def expected(self, pose: Pose) -> list[tuple[Surface, Plane]]:
        """The proven surfaces that face the camera, each with its plane in the optical frame."""
        table, found = self.mapper.surfaces, []
        for surface in (table[slot] for slot in table.near(pose.position, REACH).tolist()):
            if not (surface.proven and self.mapper.is_sure(surface) and self.mapper.is_placed(surface)):
                continue
            normal, distance, covariance = seen_from(surface.plane, surface.covariance, pose)
            if distance > 0:
                centre = (surface.centre - pose.position) @ pose.rotation
                covariance = covariance + self.mapper.lasting_error(surface, normal, centre)
                found.append(
                    (surface, Plane(normal, distance, True, True, covariance, centre, np.empty((0, 3)), 0))
                )
        return found

    def planes(self, scale_error: float = 0.0) -> tuple[MapPlane, ...]:
        """`scale_error` is that of all depths alike, as a share of them."""
        confirmed = sorted(filter(self.mapper.is_sure, self.mapper.surfaces), key=lambda each: each.id)
        return tuple(self._plane(each, scale_error) for each in confirmed if each.is_fit_to_publish())

    def _plane(self, surface: Surface, scale_error: float) -> MapPlane:
        assert self._origin is not None
        vertices, triangles, area = surface.mesh()
        normal, covariance = surface.plane[:3].copy(), self.mapper.covariance_of(surface)
        covariance[3, 3] += (scale_error * surface.least_range) ** 2
        kind = "floor" if surface.is_floor else self._upright.kind_of(normal)
        distance = float(normal @ self._origin - surface.plane[3])
        shift = np.eye(4)
        shift[3, :3] = self._origin
        return MapPlane(
            surface.id,
            kind,
            normal,
            distance,
            shift @ covariance @ shift.T,
            vertices + self._origin,
            triangles,
            area,
        )


def ground_of_frame(planes: Sequence[Plane], in_base: Pose | None) -> Plane | None:
    """Without a pose, from one frame's reliable planes."""
    upright, normals = Upright(), np.reshape([plane.normal for plane in planes], (-1, 3))
    upright.update(np.eye(3), in_base, normals, np.array([area_of(plane) for plane in planes]))
    levels = [level_of_plane(plane) for plane in planes if upright.kind_of(plane.normal) == "table"]
    ground = ground_among(levels, upright.down, in_base)
    return ground.plane if ground else None
