"""Two calibrated views with a known motion between them, in which a match is one number: its parallax."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ..camera.model import Camera, scaling

INTERPOLATION = 0.06  # pixels; interpolation between two images errs by this much


@dataclass(frozen=True)
class TwoViews:
    """Planes are in the first view. The second is warped so that it differs from it by parallax alone:
    the ideal pixel (x, y, 1) with parallax p lies at (x, y, 1) + p * epipole in it.

    So the parallax of a plane is linear in x and y, for a stereo rig as for a camera that moves.
    """

    camera: Camera  # the first
    epipole: Floats  # scaled so that a unit of parallax is about a pixel
    to_second: Floats  # the homography from the warped view to the second camera's ideal pixels
    at_infinity: float  # the parallax of the horizon
    per_nearness: float  # the parallax that a unit of inverse depth adds
    slack: float = INTERPOLATION  # pixels by which the two images depart from this geometry
    ripple: float = 0.0  # pixels by which that tilts a region, from its middle to one sigma of its extent

    unevenness: float = 0.0018  # the sigma of a real plane, as a share of the depth
    most_uneven: float = 0.6  # pixels, or a floor at a flat angle takes in the foot of what stands on it

    @classmethod
    def of_motion(
        cls, first: Camera, second: Camera, rotation: Floats, travel: Floats, nearness: float
    ) -> TwoViews:
        """A point X is at `rotation` X + `travel` in the second view. At `nearness`, parallax is 0."""
        towards = second.matrix @ travel
        to_second = second.matrix @ rotation @ np.linalg.inv(first.matrix)
        to_second[:, 2] += nearness * towards
        epipole = np.linalg.solve(to_second, towards)
        size = np.array(first.size)
        lever = np.append(epipole[:2] - epipole[2] * size / 2, epipole[2] * size / np.sqrt(6))
        scale = float(np.linalg.norm(lever))
        return cls(first, epipole / scale, to_second, -scale * nearness, scale)

    def levers(self, points: Floats) -> Floats:
        """How a unit of parallax moves each point."""
        return self.epipole[:2] - self.epipole[2] * points

    def warped_points(self, points: Floats, parallax: Floats) -> Floats:
        """Where the matches lie in the warped view."""
        return (points + parallax[:, None] * self.epipole[:2]) / (1 + parallax[:, None] * self.epipole[2])

    def second_points(self, points: Floats, parallax: Floats) -> Floats:
        """Where the matches lie in the second camera's ideal pixels."""
        (x, y), columns = points.T, self.to_second[:, :, None]
        moved = (self.to_second @ self.epipole)[:, None] * parallax
        seen = columns[:, 0] * x + columns[:, 1] * y + columns[:, 2] + moved
        return np.column_stack([seen[0] / seen[2], seen[1] / seen[2]])

    def homographies(self, slants: Floats) -> Floats:
        """From the first view to the second, for each plane whose parallax is slant . (x, y, 1)."""
        return self.to_second @ (np.eye(3) + self.epipole[:, None] * slants[:, None])

    @property
    def to_inverse(self) -> Floats:
        """Takes a slant, less the horizon's, to the plane's normal over its distance."""
        return self.camera.matrix.T / self.per_nearness

    def above_horizon(self, slant: Floats) -> Floats:
        return slant - [0.0, 0.0, self.at_infinity]

    def strengths(self, slants: Floats) -> Floats:
        """The parallax of each plane's nearest point. To lie off a plane by a share of one's depth is to
        differ from its parallax by that share of this."""
        scaled = self.above_horizon(slants) @ self.camera.pinhole
        return np.sqrt((scaled * scaled).sum(axis=-1))

    def points3d(self, points: Floats, parallax: Floats) -> Floats:
        """In the first optical frame; NaN at or beyond infinity."""
        parallax = parallax - self.at_infinity
        depths = self.per_nearness / np.where(parallax > 1e-3, parallax, np.nan)
        return self.camera.rays(points) * depths[:, None]

    def shrunk_epipole(self, factor: int) -> Floats:
        """For images and parallax that are `factor` times smaller."""
        return factor * scaling(1 / factor, 1 / factor) @ self.epipole

    def corrected(self, warp: Floats) -> TwoViews:
        """Where what should lie at x in the warped view is found at `warp` x."""
        return replace(self, to_second=self.to_second @ warp)
