"""A bag through the live node, in sim time, with no frame dropped."""

import importlib.util
from pathlib import Path

from launch import Action, LaunchDescription
from launch.actions import ExecuteProcess, Shutdown

from imaxfs_ros.ros import launching


def stop_on_failure(event, _context) -> list[Action]:
    return [Shutdown(reason="the bag could not be played")] if event.returncode > 0 else []


def actions(values: launching.Values) -> list[Action]:
    bag = Path(values["bag"]).expanduser()
    if not bag.exists():
        raise FileNotFoundError(f"bag: there is no {bag}")
    has_rosbag2 = importlib.util.find_spec("ros2bag") is not None
    if values["player"] == "rosbag2" or (values["player"] == "auto" and has_rosbag2 and bag.suffix != ".bag"):
        player = ExecuteProcess(
            # The delay lets the node start.
            cmd=[
                "ros2",
                "bag",
                "play",
                str(bag.resolve()),
                "--rate",
                values["rate"],
                "--delay",
                "4",
                "--clock",
            ],
            additional_env=launching.environment(values),
            output="screen",
            on_exit=stop_on_failure,
        )
    else:
        parameters = {"bag": str(bag), "rate": float(values["rate"])}
        player = launching.program("imaxfs_play", values, parameters, on_exit=stop_on_failure)
    return [launching.imaxfs_node(values, mode=values["mode"], lossless=True), player]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        launching.argument("bag", None, "The recording."),
        launching.argument("rate", "1.0", "Playing speed."),
        launching.argument(
            "player",
            "auto",
            "auto is rosbag2 where that is installed and the bag is not of ROS 1.",
            choices=["auto", "rosbag2", "builtin"],
        ),
        launching.mode_argument(),
        *launching.topic_arguments("image", "left", "right", "pose"),
        *launching.input_arguments(),
    ]
    return launching.description(arguments, actions, sim_time=True)
