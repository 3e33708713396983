"""Which of a frame's planes to rely on, given what the map says of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..vision.frame import Pose
from ..vision.planes.plane import Plane, inverse_of, is_certain, moved_to
from .mapper import LEAST_SUPPORT, Finding
from .scatter import LASTING_SCATTER
from .sightings import FLIP, matrix_of

MAX_CONFLICT = 0.3  # shares of a plane
AMPLE_SUPPORT = 40  # matches; with fewer, one camera's boundary may be mostly what overruns an edge
LENIENT = 1.5  # times the sigmas that `reliable` allows, for a rig's plane that many views bear out
# A plane needs no second sighting with these shares of the sigmas that `reliable` allows, and of the matches.
PLAIN, LARGE = 0.3, 0.06


def is_plain(plane: Plane, matches: int) -> bool:
    return plane.support > LARGE * matches and is_certain(plane.covariance / PLAIN**2, plane.boundary)


def judged(plane: Plane, finding: Finding, pose: Pose, one_camera: bool, alone: bool) -> Plane:
    """`alone` says that the plane may be reliable with no earlier sighting.

    One camera's depth comes from its poses, so the scatter is the plane's own. A rig's or a sensor's plane is
    right in its own frame whatever the pose, so there the scatter counts against the map.
    """
    rough = one_camera and _spread(finding.scatter, plane) > _spread(plane.covariance, plane)
    # What is plain by itself may reach beyond what the map has seen, as the road ahead does.
    known = finding.support > LEAST_SUPPORT or (plane.reliable and alone)
    if one_camera:
        known &= plane.reliable or plane.support > AMPLE_SUPPORT
        covariance: Floats = plane.covariance + finding.scatter
        plane = replace(
            plane, covariance=covariance, reliable=plane.reliable and is_certain(covariance, plane.boundary)
        )
    if finding.conflict > MAX_CONFLICT:
        return replace(plane, reliable=False)
    surface = finding.surface
    # Views of one texture share their errors, so a plane that is sure by itself gains nothing from the map.
    if surface and surface.confirmed and known and (rough or not plane.reliable):
        normal, distance, covariance = seen_from(surface.plane, surface.covariance, pose)
        covariance = covariance + (LASTING_SCATTER if one_camera else 1) * finding.scatter
        if distance > 0 and (plane.boundary @ normal > 0).all():
            estimate = replace(plane, normal=normal, distance=distance, covariance=covariance)
            mapped = moved_to(plane, *_fused(inverse_of(plane), inverse_of(estimate)))
            if is_certain(mapped.covariance / (1 if one_camera else LENIENT**2), mapped.boundary):
                return replace(mapped, reliable=True, solid=True)
    return plane if alone or finding.witnessed else replace(plane, reliable=False)


def _fused(own: tuple[Floats, Floats], mapped: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Each is an estimate and its covariance. The map has used this sighting, so it is known no better."""
    gain = mapped[1] @ np.linalg.inv(own[1] + mapped[1])
    return mapped[0] + gain @ (own[0] - mapped[0]), mapped[1]


def seen_from(plane: Floats, covariance: Floats, pose: Pose) -> tuple[Floats, float, Floats]:
    """The normal, distance and covariance in the optical frame of a plane in the world."""
    matrix = matrix_of(pose) @ FLIP
    plane = plane @ matrix
    return plane[:3], float(plane[3]), matrix.T @ covariance @ matrix


def _spread(covariance: Floats, plane: Plane) -> float:
    """The sum of the variances across the plane at its corners."""
    corners = np.column_stack([plane.boundary, -np.ones(len(plane.boundary))])
    return float((corners @ covariance * corners).sum())
