"""The C++ kernels in native/. Their bindings check every argument."""

from typing import Any, TypeAlias

Estimate: TypeAlias = Any
Geometry: TypeAlias = Any
Graph: TypeAlias = Any
Kind: TypeAlias = Any
Pyramid: TypeAlias = Any

def __getattr__(name: str) -> Any: ...
