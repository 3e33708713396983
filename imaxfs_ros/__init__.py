"""Deterministic fitting of planes and moving objects in image pairs."""

from pkgutil import extend_path

# A source checkout finds the built messages and kernels in the install space.
__path__ = extend_path(__path__, __name__)

from .version import __version__

__all__ = ["__version__"]
