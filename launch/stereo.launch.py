"""The node on a stereo camera."""

from launch import LaunchDescription

from imaxfs_ros.ros import launching


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        [*launching.topic_arguments("left", "right"), *launching.input_arguments("image_transport")],
        lambda values: [launching.imaxfs_node(values, mode="stereo")],
    )
