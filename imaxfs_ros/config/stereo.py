"""Parameters of stereo matching and of planes."""

from dataclasses import dataclass

from .parameter import Settings


@dataclass(frozen=True)
class StereoConfig(Settings):
    pass
