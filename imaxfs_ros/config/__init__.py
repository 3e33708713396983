"""Every parameter, declared once. ROS declarations, YAML files and the reference page derive from here."""

from dataclasses import dataclass

from .fitting import FitConfig
from .parameter import Parameter, ParameterError
from .sequential import SequentialConfig
from .stereo import StereoConfig
from .stream import StreamConfig

__all__ = ["Config", "FitConfig", "Parameter", "ParameterError"]


@dataclass(frozen=True)
class Config(StreamConfig, StereoConfig, SequentialConfig, FitConfig):
    """All parameters, under the flat names that the node and the YAML files use."""
