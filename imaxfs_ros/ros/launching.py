"""What the launch files share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ..config import Config
from .programs import config_file, large_image_environment

Values = Mapping[str, str]

_TOPICS = {"image": "image", "left": "left/image", "right": "right/image", "pose": "pose"}
_PARAMETERS = ("image_transport", "pose_type")


def switch(name: str, default: bool, description: str) -> DeclareLaunchArgument:
    choices = ["true", "false", "True", "False"]
    return argument(name, str(default).lower(), description, choices=choices)


def is_on(values: Values, name: str) -> bool:
    return values[name].lower() == "true"


def argument(name: str, default: str | None, description: str, **options: Any) -> DeclareLaunchArgument:
    return DeclareLaunchArgument(name, default_value=default, description=description, **options)


def mode_argument() -> DeclareLaunchArgument:
    mode = Config.parameters()["mode"]
    return argument("mode", str(mode.default), mode.description, choices=list(mode.choices))


def topic_arguments(*names: str) -> list[DeclareLaunchArgument]:
    return [argument(name, _TOPICS[name], f"Topic to read in place of {_TOPICS[name]}.") for name in names]


def input_arguments(*names: str) -> list[DeclareLaunchArgument]:
    """Parameters that go with the topics. Left empty, the parameter file decides."""
    declared = [Config.parameters()[name] for name in names or _PARAMETERS]
    return [argument(each.name, "", each.description, choices=["", *each.choices]) for each in declared]


def description(
    arguments: list[DeclareLaunchArgument], actions: Callable[[Values], list[Any]], sim_time: bool = False
) -> LaunchDescription:
    """`actions` gets the values of `arguments` and of those that every launch file has."""
    arguments = [
        *arguments,
        argument("namespace", "", "Namespace of the node and of its relative topics."),
        argument("params_file", str(config_file("planes.yaml")), "YAML file of the node's parameters."),
        switch("use_sim_time", sim_time, "Take the time from /clock."),
        switch("large_images", True, "Use the Fast DDS profile for large images, unless a profile is set."),
    ]

    def with_values(context: Any) -> list[Any]:
        return actions({each.name: context.launch_configurations[each.name] for each in arguments})

    return LaunchDescription([*arguments, OpaqueFunction(function=with_values)])


def environment(values: Values) -> dict[str, str]:
    return large_image_environment() if is_on(values, "large_images") else {}


def program(
    executable: str, values: Values, parameters: Mapping[str, object], *files: str, **options: Any
) -> Node:
    # launch_ros would read text as YAML, and a path is not YAML.
    typed = {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in parameters.items()
    }
    return Node(
        package="imaxfs_ros",
        executable=executable,
        namespace=values["namespace"],
        parameters=[*files, typed],
        additional_env=environment(values),
        output="screen",
        **options,
    )


def imaxfs_node(values: Values, **parameters: object) -> Node:
    file = Path(values["params_file"]).expanduser()
    if not file.is_file():  # launch_ros would warn and go on with the defaults
        raise FileNotFoundError(f"params_file: there is no file {file}")
    given = {name: values[name] for name in _PARAMETERS if values.get(name)}
    return program(
        "imaxfs_node",
        values,
        {**given, "use_sim_time": is_on(values, "use_sim_time"), **parameters},
        str(file),
        name="imaxfs",
        remappings=[(topic, values[name]) for name, topic in _TOPICS.items() if name in values],
    )
