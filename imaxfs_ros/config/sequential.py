"""Parameters of feature matching and of the choice of reference frame."""

from dataclasses import dataclass

from .parameter import Settings


@dataclass(frozen=True)
class SequentialConfig(Settings):
    pass
