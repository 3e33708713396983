"""The released place of what `pipeline.drawing` holds."""

from ..pipeline.drawing import colour_of, draw_overlay

__all__ = ["colour_of", "draw_overlay"]
