"""One surface of the map: the plane that its sightings fuse to, its extent, and its votes."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..vision.frame import Pose
from ..vision.principal_axes import principal_axes
from .extent import Extent
from .meshing import mesh_of
from .sightings import matrix_of

CONFIRMING_VOTES = 2.0  # two reliable sightings from different places, or more of lesser ones
LINGERING_VOTES = (
    5.0  # to publish what was seldom reliable by itself; clutter gets fewer as the camera passes
)
LEAST_AREA = 0.02  # times the square of the least range that it was seen from
SCRAP = 4.0  # times that
LEAST_KEPT = 1 / 3  # of the area that it once had
RECENT_SHARE = 0.6  # of the recent views, that outlasts one more
SHARED_ERROR = (
    0.25  # of a sighting's variance: that of the lens, the rig and the surface, which no view averages
)


def best_plane(information: Floats) -> tuple[Floats, Floats, float]:
    """The plane of least cost, of either sign, with its covariance and that cost."""
    weight = information[3, 3]
    centre = information[3, :3] / weight
    costs, axes = principal_axes(information[:3, :3] - weight * centre[:, None] * centre)
    planes = np.concatenate([axes, -centre[None] @ axes])
    covariance = planes[:, 1:] / costs[1:] @ planes[:, 1:].T
    covariance[3, 3] += 1 / weight
    return planes[:, 0], covariance, float(costs[0])


class Surface:
    def __init__(self, id: int, normal: Floats, centre: Floats, axes: Floats) -> None:
        self.id = id
        self.plane = np.array([*normal, -normal @ centre])
        self.covariance: Floats = np.zeros((4, 4))
        self.information: Floats = np.zeros((4, 4))  # a plane p costs p' information p
        self._recent: Floats = np.zeros((4, 4))  # the same, of the last few views
        self.views = 0.0  # how many independent sightings that is worth
        self.votes = 0.0
        self.reliable_sightings = 0
        self.solid = False  # some sighting found it wide and flat
        self.extent = Extent(centre, axes)
        self.least_range = np.inf
        self.seen_from: Floats | None = None
        self.seen_in = 0  # the number of the last frame that saw it
        self.seen_at = 0.0  # how far the poses may have drifted by then, in all
        self.is_floor = False
        self._mesh: tuple[Floats, Ints, float] | None = None

    @property
    def confirmed(self) -> bool:
        return self.solid and self.votes >= CONFIRMING_VOTES and self.extent.area >= self.least_area

    @property
    def proven(self) -> bool:
        """A heap of fruit gathers votes too, but is seldom a reliable plane by itself."""
        return self.reliable_sightings >= CONFIRMING_VOTES

    @property
    def refuted(self) -> bool:
        """So much of it proved not to be there that the rest, which no view has checked, is not believed."""
        return self.extent.area < LEAST_KEPT * self.extent.greatest_area

    @property
    def least_area(self) -> float:
        return LEAST_AREA * self.least_range**2

    @property
    def centre(self) -> Floats:
        """Where its plane is known best."""
        return self.information[3, :3] / self.information[3, 3]

    def fuse(self, information: Floats, views: float) -> None:
        self.information, self.views = self.information + information, self.views + views
        self._recent = RECENT_SHARE**views * self._recent + information
        plane, covariance, _ = best_plane(self.information)
        self.plane = plane if plane[:3] @ self.plane[:3] > 0 else -plane
        self.covariance = covariance * (1 + SHARED_ERROR * (self.views - 1))
        self.extent.lay_on(self.plane, self.centre)
        self.changed()

    def recent_plane(self) -> tuple[Floats, Floats]:
        """With its covariance. Where a surface bends or poses drift, this fits the place of the robot."""
        plane, covariance, _ = best_plane(self._recent)
        return plane * np.sign(plane[:3] @ self.plane[:3]), covariance + self.covariance

    def doubt(self, variance: float) -> None:
        """The poses may have drifted by this since it was seen, so its old sightings count for less."""
        kept = 1 / (1 + variance * self.information[3, 3])
        self.information, self.views = kept * self.information, 1 + kept * (self.views - 1)

    def misfit(self, other: Surface) -> float:
        """Chi-squared of one plane through both, with each as sure as a single sighting."""
        first, second = self.information / self.views, other.information / other.views
        return best_plane(first + second)[2] - best_plane(first)[2] - best_plane(second)[2]

    def absorb(self, other: Surface) -> bool:
        """False if together they are too large."""
        if not self.extent.make_room(other.extent.corners(), other.least_range):
            return False
        self.extent.add(other.extent)
        recent = self._recent + other._recent
        self.fuse(other.information, other.views)
        self._recent = recent
        self.votes, self.least_range = self.votes + other.votes, min(self.least_range, other.least_range)
        self.reliable_sightings += other.reliable_sightings
        self.is_floor, self.solid = self.is_floor or other.is_floor, self.solid or other.solid
        return True

    def move(self, jump: Pose) -> None:
        matrix, back = matrix_of(jump), matrix_of(jump.inverse())
        self.information, self._recent = matrix @ np.array([self.information, self._recent]) @ matrix.T
        self.plane, self.covariance = self.plane @ back, back.T @ self.covariance @ back
        self.extent.corner = jump.rotation @ self.extent.corner + jump.position
        self.extent.axes = self.extent.axes @ jump.rotation.T
        self.changed()

    def changed(self) -> None:
        self._mesh = None

    def is_fit_to_publish(self) -> bool:
        """A scrap is mostly what overran an edge, unless it was reliable again and again."""
        scrap = 1 if self.reliable_sightings > CONFIRMING_VOTES else SCRAP
        return (self.proven or self.votes >= LINGERING_VOTES) and self.mesh()[2] >= scrap * self.least_area

    def mesh(self) -> tuple[Floats, Ints, float]:
        """Its vertices, triangles and area."""
        if self._mesh is None:
            cells, triangles = mesh_of(self.extent.held)
            (ax, ay), (bx, by) = (cells[triangles[:, 1:]] - cells[triangles[:, :1]]).transpose(1, 2, 0)
            area = float((ay * bx - ax * by).sum()) / 2 * self.extent.cell**2
            triangles.flags.writeable = False  # every copy of the map shares them
            self._mesh = self.extent.places(cells), triangles, area
        return self._mesh
