"""Generated clips: textured discs before a distant scene, each with one thing that cameras or objects do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from imaxfs_ros.arrays import Floats

from .clips import Clip

WIDTH, HEIGHT = 400, 300
GREY, NOISE = 115, 2.0  # grey levels
Place = Callable[[int], tuple[float, float, float]]  # for a frame's number


def _texture(seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    layers = (
        cv2.resize(rng.normal(size=(n, n)), (1024, 1024), interpolation=cv2.INTER_CUBIC)
        for n in (24, 80, 256)
    )
    return (GREY + 20 * sum(layers)).astype(np.float32)


def _shown(texture: Floats, x: float, y: float, scale: float) -> Floats:
    """With the texture's middle at (x, y)."""
    warp = np.array([[scale, 0, x - 512 * scale], [0, scale, y - 512 * scale]])
    return cv2.warpAffine(texture, warp, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)


@dataclass(frozen=True)
class Film:
    discs: Sequence[Place]  # x, y and radius in the image
    camera: Place = lambda k: (0, 0, 1)  # the scene's shift in x and y, and its scale
    gain: Callable[[int], float] = lambda k: 1
    length: int = 24
    contrast: float = 1.0  # of the scene

    def clip(self) -> Clip:
        rng, textures = np.random.default_rng(0), [_texture(seed) for seed in range(len(self.discs) + 1)]
        rows, columns = np.mgrid[:HEIGHT, :WIDTH]
        images, truths = [], []
        for k in range(self.length):
            x, y, scale = self.camera(k)
            image = _shown(textures[0], WIDTH / 2 + x, HEIGHT / 2 + y, scale)
            image += (self.contrast - 1) * (image - GREY)
            truth = np.zeros(image.shape, np.uint8)
            for label, disc in enumerate(self.discs, 1):
                x, y, radius = disc(k)
                inside = np.hypot(columns - x, rows - y) < radius
                image[inside] = _shown(textures[label], x, y, radius / disc(0)[2] / 1.5)[inside]
                truth[inside] = label
            image = self.gain(k) * image + rng.normal(0, NOISE, image.shape)
            images.append(np.clip(np.rint(image), 0, 255).astype(np.uint8))
            truths.append(truth)
        return Clip(images, truths)


def _crossing(k: int) -> tuple[float, float, float]:
    return 120 + 4 * k, 140 + k, 40


def _shaking(k: int) -> tuple[float, float, float]:
    return 9 * np.sin(2.1 * k), 7 * np.cos(2.9 * k), 1


def _convoy(gap: int) -> list[Place]:
    return [lambda k, place=place: (50 + place * (70 + gap) + 2 * k, 150, 35) for place in range(3)]


FILMS = {
    "fixed camera": Film([_crossing]),
    "slow object": Film([lambda k: (200 + 0.4 * k, 150, 40)], length=40),
    "fast object": Film([lambda k: (50 + 25 * k, 150, 40)], length=13),
    "entering": Film([lambda k: (-80 + 8 * k, 150, 45)], length=32),
    "two objects": Film([lambda k: (80 + 5 * k, 105, 40), lambda k: (320 - 5 * k, 190, 40)], length=32),
    "convoy": Film(_convoy(32)),
    "convoy on a faint road": Film(_convoy(16), contrast=0.08),
    "filling the view": Film([lambda k: (140 + 2 * k, 150, 60 * 1.04 ** min(k, 26))], length=36),
    "large from the start": Film([lambda k: (60 + 3 * k, 150, 130)]),
    "panning after it": Film([lambda k: (200, 150, 40)], lambda k: (-8 * k, 0, 1)),
    "zooming": Film([_crossing], lambda k: (0, 0, 1.02**k)),
    "shaking": Film([_crossing], _shaking),
    "still, then panning": Film([_crossing], lambda k: (-7 * max(k - 10, 0), 0, 1)),
    "exposure steps": Film([_crossing], gain=lambda k: (1, 1.6, 0.7)[k // 2 % 3]),
}
