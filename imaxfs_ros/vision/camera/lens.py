"""How a lens bends rays: K and D of a CameraInfo."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats

WIDEST_ANGLE = np.radians(80.0)  # from the axis; here a pinhole view already stretches a pixel 33 times
_TABLE_SIZE = 4096
_TANGENTIAL_STEPS = 8


@dataclass(frozen=True, eq=False)
class Lens:
    """Slopes are (x / z, y / z) of a ray in the optical frame."""

    model: str
    intrinsics: Floats
    coefficients: Floats  # 4 for equidistant, else 8

    @property
    def reach(self) -> float:
        """The largest slope that can be used. Beyond it the model folds back, or the ray looks sideways."""
        return float(np.tan(self._table[0][-1]))

    def project(self, slopes: Floats) -> Floats:
        x, y = slopes.T
        radius = np.maximum(np.hypot(x, y), 1e-12)
        gain = self._bent(radius) / radius
        across, down = self._tangential(x, y)
        x, y = gain * x + across, gain * y + down
        (fx, skew, cx), (_, fy, cy), _ = self.intrinsics
        return np.column_stack([fx * x + skew * y + cx, fy * y + cy])

    def unproject(self, pixels: Floats) -> Floats:
        """A pixel that is out of reach gets the slope at the rim, which does not project back to it."""
        seen_x, seen_y = self._normalised(pixels)
        x, y = self._straightened(seen_x, seen_y)
        if self.model != "equidistant" and self.coefficients[2:4].any():
            for _ in range(_TANGENTIAL_STEPS):
                across, down = self._tangential(x, y)
                x, y = self._straightened(seen_x - across, seen_y - down)
        return np.column_stack([x, y])

    def reaches(self, pixels: Floats) -> np.ndarray:
        return np.hypot(*self._normalised(pixels)) <= self._table[1][-1]

    def _normalised(self, pixels: Floats) -> tuple[Floats, Floats]:
        (fx, skew, cx), (_, fy, cy), _ = self.intrinsics
        y = (pixels[:, 1] - cy) / fy
        return (pixels[:, 0] - cx - skew * y) / fx, y

    def _bent(self, radius: Floats) -> Floats:
        if self.model == "equidistant":
            angle = np.arctan(radius)
            return angle * np.polyval([*self.coefficients[::-1], 1.0], angle**2)
        k1, k2, _, _, k3, k4, k5, k6 = self.coefficients
        square = radius**2
        return radius * np.polyval([k3, k2, k1, 1.0], square) / np.polyval([k6, k5, k4, 1.0], square)

    def _straightened(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        angles, radii = self._table
        radius = np.maximum(np.hypot(x, y), 1e-12)
        gain = np.tan(np.interp(radius, radii, angles)) / radius
        return gain * x, gain * y

    def _tangential(self, x: Floats, y: Floats) -> tuple[Floats | float, Floats | float]:
        if self.model == "equidistant":
            return 0.0, 0.0
        p1, p2 = self.coefficients[2:4]
        return 2 * p1 * x * y + p2 * (3 * x * x + y * y), 2 * p2 * x * y + p1 * (x * x + 3 * y * y)

    @functools.cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Angles, and how far from the centre they land, for as long as that rises."""
        angles = np.linspace(0.0, WIDEST_ANGLE, _TABLE_SIZE)
        with np.errstate(all="ignore"):
            radii = self._bent(np.tan(angles))
            rising = np.append(np.diff(radii) > 0, False)
        end = int(np.argmin(rising)) + 1
        return angles[:end], radii[:end]
