"""Parameters of the input streams."""

from dataclasses import dataclass

from .parameter import Settings, parameter


@dataclass(frozen=True)
class StreamConfig(Settings):
    mode: str = parameter(
        "sequential",
        "Pair each frame with an earlier one (sequential) or with the other camera's (stereo).",
        choices=("sequential", "stereo"),
        read_only=True,
    )
